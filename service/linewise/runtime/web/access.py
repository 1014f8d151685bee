"""Who may read plan data and ask questions, and who may change the plan."""

from hmac import compare_digest
from ipaddress import ip_address
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from linewise.domain.errors import InputError
from linewise.runtime.monitoring import logs
from linewise.runtime.web.views import Leave

_NO_TOKEN_SET = (
    "beyond loopback the service needs a token: start it with LINEWISE_HTTP_TOKEN set,"
    " or with --http-no-auth to let anyone in"
)
_NO_CHANGE_TOKEN_SET = (
    "beyond loopback, through a proxy, or beside a token for reading, changes need a token of"
    " their own: start the service with LINEWISE_HTTP_CHANGE_TOKEN set"
)
_REFUSALS: dict[Leave, str] = {
    "off": "changes over HTTP are off: start the service with --allow-changes",
    "closed": _NO_CHANGE_TOKEN_SET,
    "needs token": "this needs the token for changes, as Authorization: Bearer TOKEN",
}
_SIGNS_OF_A_PROXY = "forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via"

_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Gate:
    def __init__(
        self,
        token: str | None,
        listening_on: str,
        *,
        no_auth: bool = False,
        allow_changes: bool = False,
        change_token: str | None = None,
    ) -> None:
        if token and token == change_token:
            raise InputError("the token for changes must differ from the one for reading")
        self._token = token
        self._on_loopback = _is_loopback(listening_on)
        self._open = no_auth and not token
        self._allows_changes = allow_changes
        self._change_token = change_token
        if not (token or no_auth or change_token or self._on_loopback):
            logs.warning(f"The page and the API are closed, because {_NO_TOKEN_SET}")
        if allow_changes and not change_token and (token or not self._on_loopback):
            logs.warning(f"Changes are closed, because {_NO_CHANGE_TOKEN_SET}")

    def check(self, presented: str | None, host: str) -> None:
        """Whoever may change the plan may also read it."""
        if _matches(presented, self._token) or _matches(presented, self._change_token):
            return
        # A foreign name for loopback is a proxy, or a web page that has rebound its own name.
        if not self._token and (self._open or (self._on_loopback and _is_loopback(host))):
            return
        reason = "this needs the service's token, as Authorization: Bearer TOKEN"
        has_one = self._token or self._change_token
        raise HTTPException(
            401, reason if has_one else _NO_TOKEN_SET, headers={"WWW-Authenticate": "Bearer"}
        )

    def leave(self, presented: str | None, request: Request) -> Leave:
        if not self._allows_changes:
            return "off"
        if self._change_token:
            return "allowed" if _matches(presented, self._change_token) else "needs token"
        # A token for reading shows that others reach the service, whatever address they seem at.
        is_private = self._on_loopback and not (self._token or self._open)
        return "allowed" if is_private and _is_local(request) else "closed"


async def admit(request: Request, bearer: _Bearer) -> None:
    gate: Gate = request.app.state.gate
    gate.check(bearer.credentials if bearer else None, request.url.hostname or "")


async def leave_to_change(request: Request, bearer: _Bearer) -> Leave:
    gate: Gate = request.app.state.gate
    return gate.leave(bearer.credentials if bearer else None, request)


async def admit_change(leave: Annotated[Leave, Depends(leave_to_change)]) -> None:
    if leave != "allowed":
        raise HTTPException(403, _REFUSALS[leave])


def _matches(presented: str | None, token: str | None) -> bool:
    # Headers arrive decoded as Latin-1.
    return bool(token and compare_digest((presented or "").encode("latin-1"), token.encode()))


def _is_local(request: Request) -> bool:
    """From this machine, and if from a browser, then from the service's own page."""
    headers = request.headers
    if any(name in headers for name in _SIGNS_OF_A_PROXY):
        return False
    own = f"{request.url.scheme}://{request.url.netloc}"
    return (
        _is_loopback(request.url.hostname or "")
        and headers.get("origin", own) == own
        and headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    )


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
