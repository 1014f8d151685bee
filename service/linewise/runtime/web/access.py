"""Who may read plan data and ask what-ifs."""

from hmac import compare_digest
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from linewise.runtime.monitoring import logs

_NO_TOKEN_SET = (
    "beyond loopback the service needs a token: start it with LINEWISE_HTTP_TOKEN set,"
    " or with --http-no-auth to let anyone in"
)


class Gate:
    def __init__(self, token: str | None, listening_on: str, *, no_auth: bool = False) -> None:
        self._token = token
        self._on_loopback = _is_loopback(listening_on)
        self._open = no_auth and not token
        if not (token or no_auth or self._on_loopback):
            logs.warning(f"The page and the API are closed, because {_NO_TOKEN_SET}")

    def check(self, presented: str | None, host: str) -> None:
        if self._token:
            # Headers arrive decoded as Latin-1.
            if not compare_digest((presented or "").encode("latin-1"), self._token.encode()):
                raise _refusal("this needs the service's token, as Authorization: Bearer TOKEN")
        # A foreign name for loopback is a proxy, or a web page that has rebound its own name.
        elif not self._open and not (self._on_loopback and _is_loopback(host)):
            raise _refusal(_NO_TOKEN_SET)


async def admit(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> None:
    gate: Gate = request.app.state.gate
    gate.check(bearer.credentials if bearer else None, request.url.hostname or "")


def _refusal(reason: str) -> HTTPException:
    return HTTPException(401, reason, headers={"WWW-Authenticate": "Bearer"})


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
