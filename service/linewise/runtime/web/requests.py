"""What the routes share: the service, a request's body, and how both are described."""

from typing import Annotated, Any, TypeVar

from fastapi import Depends, HTTPException, Request
from pydantic import BaseModel, ValidationError

from linewise.domain.errors import InputError, describe
from linewise.runtime.intake.decoding import TooLargeError, decode
from linewise.runtime.subsystems import Subsystems
from linewise.runtime.web.views import Detail
from linewise.runtime.workers.planner import PackedPlan
from linewise.runtime.workers.whatifs import MAX_REQUEST_BYTES

JSON = "application/json"
BYTES = "application/octet-stream"
_Model = TypeVar("_Model", bound=BaseModel)


async def _service(request: Request) -> Subsystems:
    service: Subsystems = request.app.state.service
    return service


TheService = Annotated[Subsystems, Depends(_service)]


async def _plan(service: TheService) -> PackedPlan:
    if service.plan is None:
        raise HTTPException(503, "there is no plan yet", headers={"Retry-After": "1"})
    return service.plan


ThePlan = Annotated[PackedPlan, Depends(_plan)]


def body(media_type: str, limit_bytes: int) -> Any:
    """A dependency. The body is read only once the caller is admitted, and up to the limit."""

    async def read(request: Request) -> bytes:
        # A page from another site cannot send these types without the browser asking leave first.
        if request.headers.get("content-type", "").split(";")[0].strip().lower() != media_type:
            raise HTTPException(415, f"send the request with Content-Type: {media_type}")
        content = bytearray()
        async for chunk in request.stream():
            content += chunk
            if len(content) > limit_bytes:
                raise TooLargeError(limit_bytes)
        return bytes(content)

    return Depends(read)


JsonBody = Annotated[bytes, body(JSON, MAX_REQUEST_BYTES)]


def parse(model: type[_Model], content: bytes) -> _Model:
    try:
        return model.model_validate(decode(content))
    except ValidationError as error:
        raise InputError(describe(error)) from None


def errors(*codes: int) -> dict[int | str, dict[str, Any]]:
    return {code: {"model": Detail} for code in codes}


def takes(model: type[BaseModel]) -> dict[str, Any]:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {"requestBody": {"required": True, "content": {JSON: {"schema": schema}}}}
