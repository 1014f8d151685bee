import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from linewise.domain.errors import InputError
from linewise.files.problems import read_problem, read_warm_start
from tests.solvers.examples import ALLOCATION, ASSIGNMENT, written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_problem_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(ALLOCATION, indent=1), encoding, newline="\r\n")
    problem = read_problem(path)
    assert problem.unit_time.tolist() == [[0.5, np.inf], [1.5, 4]]
    assert problem.quantity.tolist() == [20, 1]


def test_a_null_in_any_matrix_forbids_the_cell(tmp_path):
    problem = read_problem(written(tmp_path, ASSIGNMENT | {"unit_cost": [[1, None], [3, 3]]}))
    assert np.isinf(problem.unit_time).tolist() == [[False, True], [False, False]]


def test_a_null_leaves_out_an_optional_field_or_a_deadline(tmp_path):
    problem = read_problem(
        written(tmp_path, ASSIGNMENT | {"shortfall_cost": None, "due": [5, None]})
    )
    assert problem.shortfall_cost is None
    assert problem.due.tolist() == [5, np.inf]


def test_a_note_in_the_file_gets_a_warning_only(tmp_path):
    warnings = []
    read_problem(written(tmp_path, ALLOCATION | {"comment": "Monday"}), warnings.append)
    assert "ignored the unknown field 'comment'" in warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"problem": None}, '"problem" must be'),
        ({"problem": "component_allocation"}, "did you mean 'component-allocation'"),
        ({"quantity": None}, "'quantity' is missing"),
        ({"feeder_slot": [1, 1]}, "did you mean 'feeder_slots'"),
        ({"due": [1, 1]}, "has no field 'due'"),
        ({"quantity": 3}, "quantity must be a list of numbers, not 3"),
        ({"quantity": [1]}, r"unit_time has shape \(2, 2\)"),
        ({"quantity": [1, -2]}, r"quantity\[1\] is -2"),
        ({"quantity": [1, 2.5]}, r"quantity\[1\] is 2.5, not a whole number"),
        ({"quantity": [1, "2"]}, r"quantity\[1\] is '2'"),
        ({"quantity": [True, 2]}, r"quantity\[0\] is true"),
        ({"quantity": [1, 10**400]}, r"quantity\[1\] is inf"),
        ({"setup_time": [1, None]}, r"setup_time\[1\] is null"),
        ({"feeder_slots": [1]}, "feeder_slots has shape"),
        ({"unit_time": [1, 2]}, r"unit_time\[0\] must be a list"),
        ({"unit_time": {"a": 1}}, "unit_time must be a list of rows, not an object"),
        ({"unit_time": [[1, 2], [3]]}, r"unit_time\[1\] has 1 values"),
        ({"unit_time": [[1, 2], [3, float("nan")]]}, r"unit_time\[1\]\[1\] is nan"),
        ({"unit_time": [[1, -2], [3, 4]]}, r"unit_time\[0\]\[1\] is -2"),
    ],
)
def test_a_bad_field_is_named_with_its_cause(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"problem.json: .*{cause}"):
        read_problem(written(tmp_path, ALLOCATION | change))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid JSON"),
        ('{\n"problem": }', "line 2, column 12"),
        ("[1]", "expected a JSON object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"demand": [1], "demand": [2]}', "'demand' is given twice"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_problem_at_all_is_refused(tmp_path, text, cause):
    path = tmp_path / "problem.json"
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        read_problem(path)


values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=2), st.lists, max_leaves=8
)


@given(field=st.sampled_from([*ASSIGNMENT, "due", "changeover_time"]), value=values)
def test_any_value_in_any_field_is_read_or_refused_with_the_files_name(
    tmp_path_factory, field, value
):
    path = written(tmp_path_factory.getbasetemp(), ASSIGNMENT | {field: value})
    try:
        assert read_problem(path).unit_time.shape == (2, 2)
    except InputError as error:
        assert str(path) in str(error)


def test_a_warm_start_need_not_be_feasible(tmp_path):
    problem = read_problem(written(tmp_path, ALLOCATION))
    start = written(tmp_path, {"x": [[0, 9.0], [0, 0]], "status": "feasible"}, "start.json")
    assert read_warm_start(start, problem).tolist() == [[0, 9], [0, 0]]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({}, 'an "x" field'),
        ({"x": [[1, 1]]}, r"x has shape \(1, 2\), but the problem has \(2, 2\)"),
        ({"x": [[1, 1], [1, -1]]}, r"x\[1\]\[1\] is -1"),
        ({"x": [[1, 0.5], [1, 1]]}, r"x\[0\]\[1\] is 0.5"),
        ({"x": [[1, None], [1, 1]]}, r"x\[0\]\[1\] is null"),
    ],
)
def test_a_bad_warm_start_is_named_with_its_cause(tmp_path, document, cause):
    problem = read_problem(written(tmp_path, ALLOCATION))
    with pytest.raises(InputError, match=f"start.json: .*{cause}"):
        read_warm_start(written(tmp_path, document, "start.json"), problem)
