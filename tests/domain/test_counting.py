import pytest

from harness.builders import after, board, effect, event, hours, order, plant
from linewise.domain.errors import RejectedEventError

OPEN = after(plant(), order("A", quantity=500), order("D", "double", 100))


def progress(completed, order="A", **fields):
    return event("order.progress", order=order, line="L1", completed=completed, **fields)


def scrap(scrapped, order="A", **fields):
    return event("order.scrapped", order=order, line="L1", scrapped=scrapped, **fields)


@pytest.mark.parametrize("typo", [progress(50_000), progress(5_000, correction=True)])
def test_a_total_far_above_the_quantity_is_refused(typo):
    with pytest.raises(RejectedEventError, match="far above the quantity of order 'A', 500"):
        after(OPEN, typo)


def test_spares_and_a_full_panel_are_not_far_above_the_quantity():
    assert after(OPEN, progress(560)).closed == {"A": "finished"}
    panelled = plant(boards=[board("a", boards_per_panel=48)])
    assert after(panelled, order("A", quantity=2), progress(48)).closed == {"A": "finished"}


def test_a_correction_reopens_a_finished_order_with_its_terms_and_pin():
    pin = event("order.pinned", order="A", line="L2")
    state = after(OPEN, pin, progress(500), progress(50, correction=True))
    assert (state.orders["A"].remaining, state.orders["A"].pinned_line) == (450, "L2")
    assert not state.closed and not state.ended


def test_a_lower_total_is_ignored_with_a_hint_and_an_equal_one_is_not():
    state = after(OPEN, progress(50))
    assert "send it with correction" in effect(state, progress(40)).ignored
    assert effect(state, progress(50)).ignored is None


def test_the_wrong_count_cannot_come_back_after_its_correction():
    typo, right = progress(400, time=hours(-2)), progress(40, time=hours(-1), correction=True)
    assert after(OPEN, typo, right, typo).orders["A"].completed == 40
    assert after(OPEN, progress(60, time=hours(0)), right).orders["A"].completed == 60


@pytest.mark.parametrize("side", [None, "top"])
def test_a_correction_of_a_two_sided_order_outlasts_the_next_first_pass_report(side):
    passes = progress(90, "D", side="bottom"), progress(90, "D", side="top")
    correction = progress(9, "D", side=side, correction=True)
    state = after(OPEN, *passes, correction, progress(95, "D", side="bottom"))
    built = state.orders["D"].progress["L1"]
    assert (built.boards, built.between_passes) == (9, 86)


def test_a_count_for_the_wrong_order_can_be_taken_back_wholly():
    assert after(OPEN, progress(70), progress(0, correction=True)).orders == OPEN.orders


def test_scrapped_boards_are_built_again_even_after_the_order_has_finished():
    state = after(OPEN, progress(500), scrap(20), scrap(20), scrap(5))
    assert state.orders["A"].remaining == 20
    assert after(state, scrap(5, correction=True)).orders["A"].remaining == 5
    assert after(state, progress(520)).closed == {"A": "finished"}


def test_boards_scrapped_half_built_need_their_first_pass_again():
    state = after(OPEN, progress(100, "D", side="bottom"), scrap(10, "D", side="bottom"))
    assert state.orders["D"].progress["L1"].between_passes == 90
    state = after(state, progress(110, "D", side="bottom"))
    assert state.orders["D"].progress["L1"].between_passes == 100
    assert after(state, progress(100, "D", side="top")).closed == {"D": "finished"}


def test_no_more_can_be_scrapped_than_was_built():
    with pytest.raises(RejectedEventError, match="more than the 30 finished boards"):
        after(OPEN, progress(30), scrap(31))


@pytest.mark.parametrize("ending", ["order.closed", "order.cancelled"])
def test_no_count_reopens_an_order_that_someone_has_ended(ending):
    state = after(OPEN, progress(480), event(ending, order="A"))
    assert "already" in effect(state, progress(490)).ignored
    assert "A" not in after(state, progress(470, correction=True), scrap(3)).orders


def test_an_order_closed_short_reopens_with_its_count_only_when_asked_for_again():
    state = after(OPEN, progress(480), event("order.closed", order="A"))
    with pytest.raises(RejectedEventError, match="already closed short"):
        after(state, event("order.updated", order="A", quantity=500))
    assert (
        after(state, event("order.updated", order="A", quantity=600)).orders["A"].remaining == 120
    )
    assert after(state, order("A", quantity=500)).orders["A"].remaining == 20
