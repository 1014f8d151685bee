"""Two raw problems, small enough to solve by hand."""

import json

ALLOCATION = {
    "problem": "component-allocation",
    "unit_time": [[0.5, None], [1.5, 4]],
    "setup_time": [2, 2],
    "quantity": [20, 1],
    "feeder_slots": [4, 4],
}
ASSIGNMENT = {
    "problem": "line-assignment",
    "unit_time": [[1, 1], [1, 1]],
    "unit_cost": [[1, 2], [3, 3]],
    "capacity": [5, 2],
    "demand": [5, 3],
    "shortfall_cost": [10, 10],
}


def written(folder, document, name="problem.json"):
    path = folder / name
    path.write_text(json.dumps(document))
    return path
