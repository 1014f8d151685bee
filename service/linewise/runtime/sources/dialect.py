"""What a protocol has to provide. Like the rest of a translation, it has no I/O and no clock."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from linewise.runtime.intake.verdicts import Message
from linewise.runtime.sources.floor.scene import Outgoing, Scene
from linewise.runtime.sources.signals import Signal


class Item(NamedTuple):
    """A message, or one part of a batch."""

    subject: str
    """What to call it in a report."""
    signals: Iterable[Signal]
    """Read only if the item is no repeat. It may raise InputError."""
    id: str | None = None


class Dialect(ABC):
    subscriptions: list[str]
    is_persistent = True
    """Whether the broker is to queue messages while the service is away."""
    is_in_order = False
    """Whether the dialect itself sees to the order of messages, so that times need not."""

    @abstractmethod
    def read(self, scene: Scene, message: Message) -> Iterable[Item]:
        """Raises InputError for a message of which nothing can be read."""

    def will(self, stamp: int) -> Outgoing | None:
        """`stamp` is when the connection was begun, in Unix milliseconds."""
        return None

    def connected(self, scene: Scene, stamp: int) -> Iterable[Signal]:
        return ()

    def tick(self, scene: Scene) -> Iterable[Signal]:
        return ()
