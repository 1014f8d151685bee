"""What each incoming MQTT message does, and what it gets in reply."""

from concurrent.futures import Future
from functools import partial

from pydantic import ValidationError

from linewise.domain.errors import InputError, describe
from linewise.runtime.clock import Clock
from linewise.runtime.intake.decoding import decode
from linewise.runtime.intake.ledger import Ledger
from linewise.runtime.intake.verdicts import Message, Verdict
from linewise.runtime.monitoring import logs
from linewise.runtime.mqtt.connection import Publication, payload_room
from linewise.runtime.mqtt.outbox import Outbox
from linewise.runtime.mqtt.payloads import ClockTick, WhatIfRefusal
from linewise.runtime.mqtt.receipts import as_payload, receipt, rejections
from linewise.runtime.mqtt.topics import Topics
from linewise.runtime.workers.whatifs import WhatIfResult, WhatIfs


class Dispatcher:
    def __init__(
        self,
        ledger: Ledger,
        whatifs: WhatIfs,
        followed_clock: Clock | None,
        outbox: Outbox,
    ) -> None:
        self._topics = Topics(ledger.plant.site)
        self._ledger = ledger
        self._whatifs = whatifs
        self._followed_clock = followed_clock
        self._outbox = outbox

    def __call__(self, messages: list[Message]) -> list[list[Publication]]:
        for message in messages:
            if message.topic == self._topics.clock:
                self._set_clock(message)
        # Storing may fail and bring the whole batch back, so it goes before any what-if.
        events = [message for message in messages if self._is_event(message)]
        verdicts = iter(self._ledger.record(events) if events else ())
        for message in messages:
            if message.topic == self._topics.whatif_request and not message.retained:
                request_id, answer = self._whatifs.submit(message.payload)
                answer.add_done_callback(partial(self._send_answer, request_id))
        return [
            self._replies(message, next(verdicts)) if self._is_event(message) else []
            for message in messages
        ]

    def _is_event(self, message: Message) -> bool:
        return f"{message.topic}/".startswith(f"{self._topics.events}/")

    def _replies(self, message: Message, verdicts: list[Verdict]) -> list[Publication]:
        replies = [
            Publication(self._topics.rejected, rejection.model_dump_json())
            for rejection in rejections(verdicts)
        ]
        if topic := self._topics.receipts_for(message.topic):
            room = payload_room(topic, self._outbox.packet_bytes)
            replies.append(
                Publication(topic, as_payload(receipt(message.payload, verdicts), topic, room))
            )
        return replies

    def _set_clock(self, message: Message) -> None:
        if self._followed_clock is None:
            return
        context = {"zone": self._ledger.plant.zone}
        try:
            tick = ClockTick.model_validate(decode(message.payload), context=context)
            self._followed_clock.follow(tick)
        except (InputError, ValidationError) as error:
            reason = describe(error) if isinstance(error, ValidationError) else str(error)
            logs.warning("A clock message was ignored", reason=reason)

    def _send_answer(self, request_id: str | None, answer: Future[WhatIfResult]) -> None:
        error = answer.exception()
        reply = WhatIfRefusal(id=request_id, error=str(error)) if error else answer.result()
        self._outbox.publish(Publication(self._topics.whatif_result, reply.model_dump_json()))
