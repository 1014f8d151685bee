"""The test plant, with losses."""

from harness.builders import MODELS, plant

LOSSES = {
    "mtbf_hours": 4,
    "mttr_minutes": 20,
    "pick_retry_rate": 0.01,
    "parts_per_reel": 20_000,
    "reel_change_seconds": 60,
}
LOSSY_MODELS = {name: model | LOSSES for name, model in MODELS.items()}


def lossy_plant(**fields):
    return plant(machine_models=LOSSY_MODELS, **fields)
