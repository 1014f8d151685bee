"""Telling a sender what became of its message."""

from collections import Counter
from hashlib import sha256

from linewise.runtime.intake.decoding import MAX_MESSAGE_BYTES
from linewise.runtime.intake.verdicts import Verdict
from linewise.runtime.mqtt.payloads import MessageName, Receipt, Rejection, Remark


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


def rejections(verdicts: list[Verdict]) -> tuple[Rejection, ...]:
    return tuple(
        Rejection(event=each.id, reason=each.reason)
        for each in verdicts
        if each.reason and each.outcome == "rejected"
    )
