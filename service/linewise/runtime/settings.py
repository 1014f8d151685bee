"""What the service can be told, by flag or by LINEWISE_* variable."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self, TypeAlias, TypeVar
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from linewise.domain.errors import InputError, describe

LOOPBACK = "127.0.0.1"
MQTT_PORT = 1883
HTTP_PORT = 8080
_PORT_BY_SCHEME = {"mqtt": MQTT_PORT, "mqtts": 8883}

LogFormat: TypeAlias = Literal["auto", "text", "json"]
LogLevel: TypeAlias = Literal["debug", "info", "warning", "error"]


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def broker_address(url: str) -> Address:
    # No message quotes the URL, as someone will put a password in it.
    if "@" in url:
        raise ValueError(
            "must not hold credentials; set LINEWISE_BROKER_USERNAME and LINEWISE_BROKER_PASSWORD"
        )
    try:
        parts = urlsplit(url)
        usual_port = _PORT_BY_SCHEME[parts.scheme]
        if parts.hostname and parts.path in ("", "/") and parts.port != 0:
            parts.hostname.encode("idna")  # Raises for a name that could not be looked up.
            return Address(parts.hostname, parts.port or usual_port)
    except (KeyError, ValueError):
        pass
    raise ValueError("must look like mqtt://HOST:PORT or mqtts://HOST:PORT")


def http_address(text: str) -> Address:
    try:
        parts = urlsplit(f"//{text}")
        if parts.hostname and parts.port is not None and not parts.path:
            return Address(parts.hostname, parts.port)
    except ValueError:
        pass
    raise ValueError(f"must be HOST:PORT, such as {LOOPBACK}:{HTTP_PORT}")


BrokerUrl = Annotated[str, AfterValidator(lambda url: broker_address(url) and url)]
_HostAndPort = Annotated[str, AfterValidator(lambda text: http_address(text) and text)]
_AnyCase = BeforeValidator(lambda value: str(value).lower())


class _Environment(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LINEWISE_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )


class BrokerSettings(_Environment):
    broker: BrokerUrl | None = None
    broker_username: str | None = None
    broker_password: SecretStr | None = None
    broker_password_file: FilePath | None = None
    broker_ca_file: FilePath | None = None
    broker_cert_file: FilePath | None = None
    broker_key_file: FilePath | None = None
    broker_max_packet_bytes: int | None = Field(None, ge=2048)

    @property
    def address(self) -> Address:
        """With no broker given, where the embedded one listens by default."""
        return broker_address(self.broker) if self.broker else Address(LOOPBACK, MQTT_PORT)

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.broker or "").scheme == "mqtts"

    def password(self) -> str | None:
        return _secret(self.broker_password, self.broker_password_file)

    @model_validator(mode="after")
    def _nothing_would_be_ignored(self) -> Self:
        if (self.broker_password or self.broker_password_file) and not self.broker_username:
            raise ValueError("a broker password needs LINEWISE_BROKER_USERNAME")
        if self.broker_key_file and not self.broker_cert_file:
            raise ValueError("LINEWISE_BROKER_KEY_FILE needs LINEWISE_BROKER_CERT_FILE")
        if (self.broker_ca_file or self.broker_cert_file) and not self.uses_tls:
            raise ValueError("certificates are set, so the broker's address must start mqtts://")
        return self


class StateSettings(_Environment):
    state: Path = Path("linewise-state")


class Settings(BrokerSettings, StateSettings):
    """docs/settings.md describes each."""

    client_id: str | None = None
    sources: Path | None = None
    embedded_port: int | None = Field(None, ge=0, le=65535)
    http: _HostAndPort | None = None
    http_token: SecretStr | None = None
    http_token_file: FilePath | None = None
    http_no_auth: bool = False
    allow_changes: bool = False
    http_change_token: SecretStr | None = None
    http_change_token_file: FilePath | None = None
    follow_clock: bool = False
    learn: bool = False
    learn_days: float = Field(28, gt=0, le=3650)
    roll_minutes: float = Field(15, gt=0, le=24 * 60)
    flap_seconds: float = Field(5, ge=0, le=3600)
    retention_days: float = Field(90, gt=0, le=36_500)
    retention_events: int = Field(1_000_000, ge=100)
    log_level: Annotated[LogLevel, _AnyCase] = "info"
    log_format: Annotated[LogFormat, _AnyCase] = "auto"

    def token(self) -> str | None:
        return _secret(self.http_token, self.http_token_file)

    def change_token(self) -> str | None:
        return _secret(self.http_change_token, self.http_change_token_file)


_Kind = TypeVar("_Kind", bound=BaseSettings)


def read_settings(kind: type[_Kind], **flags: object) -> _Kind:
    """Settings from the flags that are not None, and from the environment for the rest."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return kind(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        raise InputError(f"settings: {describe(error)}") from None


def _secret(value: SecretStr | None, file: Path | None) -> str | None:
    if file is None:
        return value.get_secret_value() if value else None
    try:
        text = file.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{file}: a secret must be UTF-8 text") from None
    if not text:
        raise InputError(f"{file}: the file is empty")
    return text
