"""Listening sockets, bound before anything starts so that a port in use is a clear error."""

import errno
import os
import socket

from linewise.domain.errors import InputError
from linewise.runtime.monitoring import logs
from linewise.runtime.settings import LOOPBACK, Address


def listen(purpose: str, chosen: Address | None, default_port: int) -> socket.socket:
    """Listen where the user chose, or else on loopback: at the default port or a free one."""
    address = chosen or Address(LOOPBACK, default_port)
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        if chosen or error.errno != errno.EADDRINUSE:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
            raise InputError(f"{purpose} cannot listen on {address}: {cause}") from None
        listener = socket.create_server((LOOPBACK, 0))
        logs.warning(
            f"Port {default_port} is in use, so {purpose} takes another",
            address=address_of(listener),
        )
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> Address:
    return Address(*listener.getsockname()[:2])
