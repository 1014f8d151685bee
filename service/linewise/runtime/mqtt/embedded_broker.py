"""A broker inside the process, for trying Linewise out. It keeps nothing across a restart."""

import asyncio
import logging
import socket
from contextlib import suppress
from functools import partial
from threading import Event
from typing import Any

from amqtt.broker import Broker

_CONFIGURATION = {
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_SHUTDOWN_SECONDS = 1


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        """amqtt calls this, for a client that has just connected, with everyone's subscriptions."""
        if any(each is session for each, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


def run_broker(listener: socket.socket, stopping: Event) -> None:
    # amqtt logs a traceback for each client that merely hangs up.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    asyncio.run(_serve(listener, stopping))


async def _serve(listener: socket.socket, stopping: Event) -> None:
    broker = _Broker(dict(_CONFIGURATION))
    await broker.start()
    server = await asyncio.start_server(partial(_serve_client, broker), sock=listener)
    while not stopping.is_set():
        await asyncio.sleep(0.05)
    server.close()
    with suppress(TimeoutError):
        await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_SECONDS)


async def _serve_client(
    broker: Broker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    try:
        with suppress(asyncio.CancelledError, OSError):
            await broker.stream_connected(reader, writer, listener_name="default")
    finally:
        writer.close()
