"""What runs in the what-if process: every question about the live plan that takes time."""

import io
import json
from datetime import datetime
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple, TypeAlias
from zipfile import ZIP_DEFLATED, ZipFile

from pydantic import JsonValue

from linewise.analysis import Scenario, WhatIf, what_if
from linewise.analysis.previews import Preview, preview
from linewise.analysis.promises import Enquiry, Promise, promise
from linewise.analysis.remedies import Remedies, remedies
from linewise.domain.errors import InputError
from linewise.domain.events import parse_event, without_repeats
from linewise.domain.fields import Model
from linewise.domain.plan import Plan
from linewise.domain.state import State
from linewise.domain.syncing import needs_force
from linewise.files.plant import LoadedPlant
from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES, decode_events

Download: TypeAlias = Literal[
    "schedule.xlsx",
    "schedule.csv",
    "changeovers.xlsx",
    "changeovers.csv",
    "kitting.xlsx",
    "kitting.csv",
    "shortages.xlsx",
    "shortages.csv",
    "sheets.zip",
]

_MOST_ROWS_NAMED = 200


class Live(NamedTuple):
    state: State
    plan: str | None
    now: datetime

    def current(self) -> Plan:
        if self.plan is None:
            raise InputError("there is no plan yet")
        return Plan.model_validate_json(self.plan)


class LeftOutRow(Model):
    line: int
    order: str
    reason: str


class Upload(Model):
    summary: str
    warnings: tuple[str, ...]
    """About how the file was read."""
    left_out: tuple[LeftOutRow, ...]
    """The first 200 orders in the file that are not planned, such as closed ones."""
    event: dict[str, JsonValue]
    """The `orders.synced` to post, with an id of your own."""
    needs_force: bool
    """It cancels so many orders that it must be posted with `force`."""
    preview: Preview


class Analyst:
    def answer(self, live: Live, scenario: Scenario) -> WhatIf:
        return what_if(live.state, live.current() if live.plan else None, live.now, scenario)

    def preview(self, live: Live, message: bytes) -> Preview:
        events = (parse_event(each, live.state.plant.zone) for each in decode_events(message))
        return preview(live.state, live.current(), live.now, list(without_repeats(events)))

    def promise(self, live: Live, enquiry: Enquiry) -> Promise:
        return promise(live.state, live.current(), live.now, enquiry)

    def remedies(self, live: Live, order: str) -> Remedies:
        return remedies(live.state, live.current(), live.now, order)

    def upload(self, live: Live, name: str, content: bytes) -> Upload:
        from linewise.files.orders import read_order_list

        found = read_order_list(
            Path(PurePosixPath(name).name or "orders"), live.state.plant, content
        )
        event = found.as_sync()
        if len((text := event.to_json()).encode()) > MAX_MESSAGE_BYTES:
            raise InputError(f"{found.source}: its {len(found.orders):,} orders are too many")
        forced = event.model_copy(update={"force": True})
        rows = [
            LeftOutRow(line=each.line, order=each.order, reason=each.reason)
            for each in found.left_out
            if each.order is not None
        ]
        result = preview(live.state, live.current(), live.now, [forced])
        listed = {each.order for each in event.orders}
        return Upload(
            summary=found.summary(),
            warnings=tuple(found.warnings),
            left_out=tuple(rows[:_MOST_ROWS_NAMED]),
            event=json.loads(text),
            needs_force=needs_force(len(live.state.orders.keys() - listed), live.state),
            preview=result,
        )

    def export(self, live: Live, files: LoadedPlant, name: Download) -> tuple[int, bytes]:
        """The plan's revision, and the file."""
        from linewise.files.exports.sheets import plan_sheets
        from linewise.files.exports.writers import write_sheets

        plan, (kind, form) = live.current().with_programs(live.state.programs), name.split(".")
        sheets = [each for each in plan_sheets(plan, files) if kind in ("sheets", each.kind)]
        with TemporaryDirectory() as folder:
            forms = ("csv", "xlsx") if form == "zip" else (form,)
            written = write_sheets(sheets, Path(folder), forms, files.plant.zone)
            return plan.revision, _zipped(written) if form == "zip" else written[0].read_bytes()


def _zipped(files: list[Path]) -> bytes:
    content = io.BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
    return content.getvalue()
