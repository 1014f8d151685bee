"""One service to a site: the holder answers whoever asks, and a newcomer asks before it connects.

The retained claim only says whether to wait for an answer. It is the answer that counts, so a
holder that has died keeps nobody out.
"""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from uuid import uuid4

from linewise.domain.errors import InputError
from linewise.runtime.monitoring import logs
from linewise.runtime.monitoring.health import Problem
from linewise.runtime.mqtt.connection import (
    Connection,
    Heard,
    Publication,
    RefusedError,
    Session,
    connect,
)
from linewise.runtime.mqtt.payloads import Holder, Question
from linewise.runtime.mqtt.topics import Topics

_ECHO_SECONDS = 2
# A holder with this host and folder has died, as this service has the lock, unless it is a clone.
# Any other may be between two of its attempts to reconnect.
_OWN_FOLDER_ANSWER_SECONDS = 1
_ANSWER_SECONDS = 7
_TELLING_HANG_UPS = 3
_BEAT_SECONDS = 5
_DEAF_SECONDS = 15


class RivalError(InputError):
    """Another service plans this site."""


class Claim:
    def __init__(self, topics: Topics, folder: Path) -> None:
        self._topics = topics
        self._me = Holder(
            token=uuid4().hex,
            host=socket.gethostname(),
            pid=os.getpid(),
            state=str(folder.resolve()),
        )
        self._holder = self._me.model_dump_json()
        self._question = Question(token=uuid4().hex).model_dump_json()
        self._is_allowed = True
        self._heard_at: float | None = time.monotonic()
        self._asked_at = 0.0
        self._hang_ups = 0

    @property
    def is_unheard(self) -> bool:
        heard_at = self._heard_at
        return self._is_allowed and (
            heard_at is None or time.monotonic() - heard_at > _DEAF_SECONDS
        )

    @property
    def subscriptions(self) -> dict[str, int]:
        return {self._topics.claim_question: 0} if self._is_allowed else {}

    def contest(self, session: Session) -> None:
        """Raises RivalError if another service answers, and OSError if the broker does not."""
        topics = self._topics.claim, self._topics.claim_question
        # It is persistent because a broker may give all of a user's connections one client id,
        # and a clean start would then discard the events that wait for the service.
        probe = session._replace(
            client_id=f"{session.client_id}-probe",
            subscriptions=dict.fromkeys(topics, 0),
            will=None,
        )
        try:
            with closing(connect(probe)) as connection:
                self._is_allowed = self._ask(connection)
                connection.disconnect()
        except RefusedError:
            self._is_allowed = False

    def take(self, connection: Connection) -> None:
        if self._is_allowed:
            connection.publish(Publication(self._topics.claim, self._holder, True), urgent=True)
        else:
            logs.warning(
                "The broker's ACL keeps this service from noticing a second one for the site",
                needs=f"read and write on {self._topics.claim}/#",
            )

    def give_up(self, connection: Connection) -> None:
        if self._is_allowed:
            connection.publish(Publication(self._topics.claim, "", retain=True))

    def hear(self, message: Heard, connection: Connection) -> bool:
        """Says whether the message was for this alone."""
        self._heard_at = time.monotonic()
        if message.topic != self._topics.claim_question:
            return False
        if message.payload != self._question.encode():
            connection.signal(self._topics.claim, self._holder)
        return True

    def beat(self, connection: Connection) -> None:
        """Over MQTT 3.1.1, only a missing echo shows that the broker drops what it is sent."""
        if self._is_allowed and time.monotonic() - self._asked_at >= _BEAT_SECONDS:
            self._asked_at = time.monotonic()
            connection.signal(self._topics.claim_question, self._question)

    def problems(self) -> Iterator[Problem]:
        if self.is_unheard:
            yield Problem(
                "access_denied",
                f"the service's own messages on {self._topics.claim_question} do not come back;"
                " the broker's ACL may be dropping its events and plans too",
                is_obstacle=True,
            )

    def _ask(self, connection: Connection) -> bool:
        """Says whether the broker lets this service ask."""
        retained: dict[str, bytes] = {}
        self._heard_at = None

        def listen() -> None:
            for message in connection.heard():
                topic, payload = message.topic, message.payload
                if message.retain:
                    retained[topic] = payload
                elif topic == self._topics.claim_question and payload == self._question.encode():
                    self._heard_at = time.monotonic()  # All that was retained came before it.
                elif topic == self._topics.claim and self._is_foreign(payload):
                    raise RivalError(self._complaint(payload))

        question = connection.publish(Publication(self._topics.claim_question, self._question))

        def is_settled() -> bool:
            listen()
            return bool(self._heard_at or question.refusal)

        try:
            connection.wait_for(is_settled, _ECHO_SECONDS)
        except ConnectionError:  # Some brokers hang up on what their ACL forbids.
            self._hang_ups += 1
            if self._hang_ups < _TELLING_HANG_UPS:
                raise
            return False
        self._hang_ups = 0
        if self._is_foreign(claim := retained.get(self._topics.claim, b"")):
            last = _read(claim)
            is_own = last and (last.host, last.state) == (self._me.host, self._me.state)
            connection.wait_for(listen, _OWN_FOLDER_ANSWER_SECONDS if is_own else _ANSWER_SECONDS)
        return not question.refusal

    def _is_foreign(self, claim: bytes) -> bool:
        return claim not in (b"", self._holder.encode())

    def _complaint(self, claim: bytes) -> str:
        where = ""
        if holder := _read(claim):
            where = f" (process {holder.pid} on {holder.host}, with its state in {holder.state})"
        return (
            f"another Linewise service is already running for the site {self._topics.site!r} on"
            f" this broker{where}. Two would split the orders between them: stop that one first,"
            " or give this plant another site"
        )


def _read(claim: bytes) -> Holder | None:
    with suppress(ValueError):
        return Holder.model_validate_json(claim)
    return None
