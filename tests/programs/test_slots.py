"""Slots on a line that follows reels."""

from hypothesis import given
from hypothesis import strategies as st

from linewise.planning.slots import settled_slots
from tests.programs.plants import plant

SITE = plant()
PLACER = SITE.lines[0].machines[1]  # It has 14 slots.


def test_no_reel_moves_while_there_is_a_gap():
    held = {"a": 2, "b": 6, "c": 14}
    assert settled_slots(SITE, PLACER, held, ["wide"], dict.fromkeys(held, 1) | {"wide": 7}) == held


def test_the_fewest_reels_move_aside_for_a_wide_one():
    held = {"a": 2, "b": 3, "c": 5, "d": 7, "e": 8, "f": 10, "g": 11, "h": 13}
    found = settled_slots(SITE, PLACER, held, ["wide"], dict.fromkeys(held, 1) | {"wide": 3})
    assert [part for part in held if found[part] != held[part]] == ["c"]


@given(st.lists(st.integers(1, 5), min_size=1, max_size=14), st.randoms(use_true_random=False))
def test_reels_that_add_up_to_the_bank_always_find_room_however_the_others_stand(sizes, rng):
    widths = {f"r{n}": size for n, size in enumerate(sizes) if sum(sizes[: n + 1]) <= 14}
    coming, *staying = widths
    row = [*staying, *[None] * (14 - sum(map(widths.get, staying)))]
    rng.shuffle(row)
    held = {
        part: 1 + sum(widths.get(each, 1) for each in row[:n]) for n, part in enumerate(row) if part
    }
    found = settled_slots(SITE, PLACER, held, [coming], widths)
    used = [slot + n for part, slot in found.items() for n in range(widths[part])]
    assert found.keys() == held.keys()
    assert len(used) == len(set(used) & set(range(1, 15)))
    assert "." * widths[coming] in "".join(".#"[slot in used] for slot in range(1, 15))
