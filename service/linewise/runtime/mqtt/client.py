"""MQTT clients made from the broker settings."""

import socket
import ssl
from typing import Any, NoReturn

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from linewise.domain.errors import InputError
from linewise.runtime.settings import BrokerSettings

KEEPALIVE_SECONDS = 20
# OpenSSL's verdicts on missing key identifiers, basic constraints and key usage.
_STRICT_VERDICTS = 85, 86, 89, 92
_STRICT_REMEDY = (
    ". From 3.13 on, Python checks certificates strictly. Issue the authority's again with the same"
    " key and name, adding -addext keyUsage=critical,keyCertSign,cRLSign and"
    " -addext basicConstraints=critical,CA:TRUE to `openssl req -x509`; the broker's needs"
    " subjectAltName and authorityKeyIdentifier"
)


def make_client(settings: BrokerSettings, client_id: str = "") -> Client:
    """An MQTT 3.1.1 client with a clean session. It connects once its loop is started."""
    client = configured_client(settings, client_id=client_id)
    client.reconnect_delay_set(max_delay=5)
    client.connect_async(*settings.address, keepalive=KEEPALIVE_SECONDS)
    return client


def configured_client(settings: BrokerSettings, **options: Any) -> Client:
    """A client with TLS and credentials set. Files are read now, so renewed ones are taken up."""
    client = Client(CallbackAPIVersion.VERSION2, **options)
    if settings.broker_username:
        client.username_pw_set(settings.broker_username, settings.password())
    if settings.uses_tls:
        client.tls_set_context(_tls_context(settings))
    client.on_socket_open = _send_without_delay
    return client


def explain(error: Exception) -> str:
    """Why a connection failed, and what to do where that is not plain."""
    if isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _STRICT_VERDICTS:
        return f"certificate verify failed: {error.verify_message}{_STRICT_REMEDY}"
    return getattr(error, "strerror", None) or str(error)


def _send_without_delay(_client: Client, _userdata: object, connection: Any) -> None:
    # Nagle's algorithm would add 40 ms to each hop.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.broker_ca_file)
    except OSError as error:
        raise InputError(f"{settings.broker_ca_file}: no usable PEM certificate: {error}") from None
    if certificate := settings.broker_cert_file:
        try:
            context.load_cert_chain(certificate, settings.broker_key_file, _refuse_passphrase)
        except OSError as error:
            raise InputError(f"{certificate}: no usable PEM certificate and key: {error}") from None
    return context


def _refuse_passphrase() -> NoReturn:
    """OpenSSL would otherwise wait for one at a terminal that a service does not have."""
    raise InputError("the client certificate's key must not be protected by a passphrase")
