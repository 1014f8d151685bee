"""Which measured figures should replace the plant's, and the plant that results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from linewise.analysis.calibration.results import BoardRate, Figure, LineFigures, Suggestion
from linewise.domain.plant import Plant

# Smaller differences are not worth a new plan.
_LEAST_RATE_CHANGE, _LEAST_TIME_CHANGE = 0.02, 0.1
# A board bears out a change to its line if it shows this much of it.
_LEAST_SHARE_OF_CHANGE = 0.25
_CREDIBLE_EFFICIENCY = 0.3, 1.7


def suggestions(
    plant: Plant,
    lines: Iterable[LineFigures],
    rates: Sequence[BoardRate],
    models: Mapping[str, Mapping[str, Figure]],
) -> Iterator[Suggestion]:
    """A board gets a figure of its own only where that of its line would be wrong for it."""
    by_line = {line.id: line.efficiency for line in plant.lines}
    for each in lines:
        old, where = by_line[each.line], {"section": "lines", "id": each.line}
        own = [rate.efficiency for rate in rates if rate.line == each.line]
        if (new := _efficiency(each.efficiency, old)) and _is_general(own, old, new):
            by_line[each.line] = new
            yield Suggestion.model_validate(where | {"key": "efficiency", "old": old, "new": new})
        changeover = each.changeover_minutes
        # The journal does not say how many reels each changeover mounted.
        follows_reels = plant.line_by_id[each.line].feeder_mount_minutes
        if not follows_reels and _belies(changeover, changeover.planned, _LEAST_TIME_CHANGE):
            yield _time(where, "changeover_minutes", changeover)
    for rate in rates:
        old = plant.board_by_id[rate.board].efficiency.get(rate.line, by_line[rate.line])
        if new := _efficiency(rate.efficiency, old):
            yield Suggestion(
                section="boards", id=rate.board, key="efficiency", line=rate.line, old=old, new=new
            )
    for name, figures in models.items():
        wrong = [key for key, f in figures.items() if _belies(f, f.planned, _LEAST_TIME_CHANGE)]
        # A model has both figures or neither.
        if plant.machine_models[name].mtbf_hours or len(wrong) == len(figures):
            where = {"section": "machine_models", "id": name}
            yield from (_time(where, key, figures[key]) for key in wrong)


def with_changes(plant: Plant, changes: Iterable[Suggestion]) -> Plant:
    """Those that no longer fit the plant are left out."""
    sections = _sections(plant)
    fitting = [
        each
        for each in changes
        if each.id in sections[each.section] and each.line in (None, *plant.line_by_id)
    ]
    for each in fitting:
        item = sections[each.section][each.id]
        value = item.efficiency | {each.line: each.new} if each.line else each.new
        sections[each.section][each.id] = item.model_copy(update={each.key: value})
    models = {
        name: plant.machine_models[name]
        if (new.mtbf_hours is None) != (new.mttr_minutes is None)
        else new
        for name, new in sections["machine_models"].items()
    }
    lines, boards = (tuple(sections[name].values()) for name in ("lines", "boards"))
    return plant.changed(lines=lines, boards=boards, machine_models=models) if fitting else plant


def planned_value(plant: Plant, change: Suggestion) -> float | None:
    """What the plant has in the place that a change is for."""
    value = getattr(_sections(plant)[change.section].get(change.id), change.key, None)
    return value.get(change.line) if isinstance(value, dict) else value


def is_credible(efficiency: Figure) -> bool:
    """Further out, a station more likely counts panels for boards, or both sides of each."""
    least, most = _CREDIBLE_EFFICIENCY
    return efficiency.actual is None or least <= efficiency.actual <= most


def _sections(plant: Plant) -> dict[str, dict[str, Any]]:
    return {
        "lines": dict(plant.line_by_id),
        "boards": dict(plant.board_by_id),
        "machine_models": dict(plant.machine_models),
    }


def _is_general(boards: Sequence[Figure], old: float, new: float) -> bool:
    """What is true of one board may be no more than a wrong guess at its parts."""
    actuals = [each.actual for each in boards if each.actual]
    agreeing = sum((each - old) / (new - old) > _LEAST_SHARE_OF_CHANGE for each in actuals)
    return agreeing > max(1, len(actuals) / 2)


def _belies(figure: Figure, value: float | None, least_change: float) -> bool:
    if not figure.enough or figure.actual is None or figure.low is None or figure.high is None:
        return False
    return value is None or (
        not figure.low <= value <= figure.high and abs(figure.actual - value) > least_change * value
    )


def _efficiency(figure: Figure, value: float) -> float | None:
    if figure.actual and _belies(figure, value, _LEAST_RATE_CHANGE):
        return round(figure.actual, 3) if is_credible(figure) else None
    return None


def _time(where: dict[str, str], key: str, figure: Figure) -> Suggestion:
    new = max(round(figure.actual or 0, 1), 0.1)
    return Suggestion.model_validate(where | {"key": key, "old": figure.planned, "new": new})
