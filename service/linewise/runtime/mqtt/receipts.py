"""Telling a sender what became of its message."""

import re
from collections import Counter
from hashlib import sha256

from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.intake.verdicts import Verdict
from linewise.runtime.mqtt.payloads import MessageName, Receipt, Rejection, Remark

# How the first release's `linewise send` names itself. It refuses a receipt with any later field.
_FIRST_SENDER = re.compile(r".*/receipts/[0-9a-f]{32}")
_FIRST_FIELDS = {"accepted", "repeated", "rejected"}


def receipt(payload: bytes, verdicts: list[Verdict]) -> Receipt:
    outcomes = Counter(verdict.outcome for verdict in verdicts)
    return Receipt(
        message=MessageName(
            first_event=verdicts[0].id if verdicts else None,
            last_event=verdicts[-1].id if verdicts else None,
            sha256=sha256(payload).hexdigest() if len(payload) <= MAX_MESSAGE_BYTES else None,
        ),
        accepted=outcomes["accepted"],
        repeated=outcomes["repeated"],
        rejected=rejections(verdicts),
        ignored=tuple(
            Remark(event=each.id, reason=each.reason)
            for each in verdicts
            if each.reason and each.outcome == "ignored"
        ),
        warnings=tuple(
            Remark(event=each.id, reason=each.warning) for each in verdicts if each.warning
        ),
        synced=next((each.synced for each in reversed(verdicts) if each.synced), None),
    )


def as_payload(whole: Receipt, topic: str, room_bytes: int) -> str:
    """As JSON, with its lists cut short if the broker would not take it whole."""
    fields = None
    if _FIRST_SENDER.fullmatch(topic):
        fields = _FIRST_FIELDS
        whole = whole.model_copy(update={"accepted": whole.accepted + len(whole.ignored)})
    while len((text := whole.model_dump_json(include=fields)).encode()) > room_bytes:
        name = next((n for n in ("warnings", "ignored", "rejected") if getattr(whole, n)), None)
        if name is None:
            break
        entries = getattr(whole, name)
        kept = entries[: len(entries) // 2]
        omitted = whole.omitted + len(entries) - len(kept)
        whole = whole.model_copy(update={name: kept, "omitted": omitted})
    return text


def rejections(verdicts: list[Verdict]) -> tuple[Rejection, ...]:
    return tuple(
        Rejection(event=each.id, reason=each.reason)
        for each in verdicts
        if each.reason and each.outcome == "rejected"
    )
