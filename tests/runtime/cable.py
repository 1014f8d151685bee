"""A TCP relay to the broker, which stands for a bad network or a stricter broker."""

import select
import socket
from contextlib import AbstractContextManager, suppress
from threading import Thread

CONNECT, PUBLISH, PUBACK = 1, 3, 4


class Cable(AbstractContextManager):
    def __init__(self, port):
        self.loses_acknowledgements = False
        self.speaks_mqtt_5 = True
        self.most_in_flight = 0
        """The most QoS 1 publications that a client has had unanswered."""
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client = None
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        Thread(target=self._accept, daemon=True).start()

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def cut(self):
        self._client.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                self._client, _ = self._listener.accept()
                self.loses_acknowledgements = False
                Thread(target=self._carry, args=[self._client], daemon=True).start()

    def _carry(self, client):
        with (
            client,
            suppress(OSError),
            socket.create_connection(("127.0.0.1", self._port)) as broker,
        ):
            unread, in_flight = {client: bytearray(), broker: bytearray()}, 0
            while data := (source := select.select(list(unread), [], [])[0][0]).recv(65536):
                unread[source] += data
                for header, body in _packets(unread[source]):
                    if header >> 4 == CONNECT and body[6] == 5 and not self.speaks_mqtt_5:
                        return
                    in_flight += source is client and header >> 4 == PUBLISH and bool(header & 2)
                    in_flight -= source is broker and header >> 4 == PUBACK
                    self.most_in_flight = max(self.most_in_flight, in_flight)
                if source is broker:
                    client.sendall(data)
                elif not self.loses_acknowledgements:
                    broker.sendall(data)


def _packets(unread):
    """Takes each whole packet from the front, and gives its first byte and its body."""
    while last := next((at for at in range(1, min(5, len(unread))) if unread[at] < 128), None):
        end = last + 1 + sum((unread[at] & 127) << 7 * (at - 1) for at in range(1, last + 1))
        if len(unread) < end:
            return
        yield unread[0], unread[last + 1 : end]
        del unread[:end]
