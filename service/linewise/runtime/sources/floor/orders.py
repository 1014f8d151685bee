"""From what an MES says of an order to the events that make Linewise agree."""

from fnmatch import fnmatchcase
from typing import Any

from linewise.domain import orderbook
from linewise.domain.errors import InputError, quote, require
from linewise.domain.events import parse_event
from linewise.runtime.sources.declarations import CfxSource, JsonSource
from linewise.runtime.sources.floor.scene import Scene
from linewise.runtime.sources.memory import Shelf
from linewise.runtime.sources.signals import OrderNews

_SKIPPED = Shelf("skipped", bool, passing=True)
_ENDINGS = {"closed": "order.closed", "cancelled": "order.cancelled"}


def take_news(scene: Scene, source: CfxSource | JsonSource, news: OrderNews) -> str | None:
    """Returns why it was passed over, if it was."""
    name, terms = news.order, dict(news.terms)
    if item := terms.get("board"):
        is_skipped = item not in source.boards and any(
            fnmatchcase(item.casefold(), each.casefold()) for each in source.skip_boards
        )
        scene.memory.put(_SKIPPED, name, value=is_skipped or None)
        terms["board"] = source.boards.get(item, item)
    if scene.memory.get(_SKIPPED, name):
        return "its item is under skip_boards"
    if news.status in _ENDINGS:
        if name not in scene.state.orders:
            return f"order {name!r} is not open"
        scene.emit(_ENDINGS[news.status], news.time, {"order": name})
        return None
    ending = scene.state.closed.get(name)
    if ending and not _reopens(scene, name, terms):
        return f"order {name!r} is already {ending}"
    _set_terms(scene, news, terms)
    order = scene.state.orders.get(name)
    if order is None and not terms:
        raise InputError(f"unknown order {name!r}")
    if order and news.status and order.held != (news.status == "held"):
        scene.emit("order.resumed" if order.held else "order.held", news.time, {"order": name})
    return None


def _reopens(scene: Scene, name: str, terms: dict[str, Any]) -> bool:
    """An MES hears of the end of an order later than the floor, and meanwhile calls it open."""
    quantity = terms.get("quantity")
    is_withdrawn = scene.state.closed[name] == "cancelled" and _is_whole(terms)
    return is_withdrawn or (
        isinstance(quantity, int) and orderbook.asks_for_more(scene.state, name, terms)
    )


def _set_terms(scene: Scene, news: OrderNews, terms: dict[str, Any]) -> None:
    name, state = news.order, scene.state
    was_withdrawn = state.closed.get(name) == "cancelled" and _is_whole(terms)
    old = None if was_withdrawn else state.orders.get(name) or state.ended.get(name)
    if old and terms.get("board", old.board) != old.board:
        require("board", terms["board"], state.plant.board_by_id)
        if old.progress:
            raise InputError(
                f"order {name!r} has begun as board {old.board!r}, and cannot become"
                f" {quote(terms['board'])}"
            )
        terms = old.model_dump(include={"quantity", "due", "release", "priority"}) | terms
        parse_event({"type": "order.created", "order": name} | terms, state.plant.zone)
        scene.emit("order.cancelled", news.time, {"order": name})
        old = None
    if old is None and "board" in terms:
        given = {key: value for key, value in terms.items() if value is not None}
        scene.emit("order.created", news.time, {"order": name} | given)
    elif changes := {
        key: value
        for key, value in terms.items()
        if key != "board" and (old is None or value != getattr(old, key))
    }:
        scene.emit("order.updated", news.time, {"order": name} | changes)


def _is_whole(terms: dict[str, Any]) -> bool:
    return "board" in terms and "quantity" in terms
