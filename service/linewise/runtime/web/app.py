"""The HTTP application. Its own routes need no token, and show no orders."""

import mimetypes
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client.exposition import choose_encoder
from pydantic.json_schema import models_json_schema

from linewise.domain.errors import InputError
from linewise.runtime.intake.decoding import TooLargeError
from linewise.runtime.web import api, desk
from linewise.runtime.web.requests import TheService
from linewise.runtime.web.views import Detail
from linewise.runtime.workers.process import WorkerError
from linewise.runtime.workers.whatifs import BusyError

_PAGE = Path(__file__).with_name("page")
_STATUS_BY_ERROR = {
    TooLargeError: 413,
    BusyError: 429,
    InputError: 400,
    WorkerError: 500,
}

_router = APIRouter()


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        _, requests = models_json_schema(
            [(model, "validation") for model in (*api.REQUEST_MODELS, *desk.REQUEST_MODELS)],
            ref_template="#/components/schemas/{model}",
        )
        document["components"]["schemas"] = requests["$defs"] | document["components"]["schemas"]
        return document


def make_app() -> FastAPI:
    """To serve requests it needs `state.service` and `state.gate`; `openapi()` needs neither."""
    # FastAPI's documentation pages load their scripts from the internet.
    app = _App(title="Linewise", version=version("linewise"), docs_url=None, redoc_url=None)
    app.include_router(_router)
    app.include_router(api.router)
    app.include_router(desk.router)
    mimetypes.add_type("text/javascript", ".js")  # The Windows registry may call it plain text.
    app.mount("/page", StaticFiles(directory=_PAGE, check_dir=False))
    for kind in _STATUS_BY_ERROR:
        app.add_exception_handler(kind, _explain)
    app.add_exception_handler(RequestValidationError, _explain_parameter)
    return app


@_router.get("/", include_in_schema=False)
async def page() -> Response:
    return FileResponse(_PAGE / "index.html")


@_router.get("/line", include_in_schema=False)
async def line_page() -> Response:
    return FileResponse(_PAGE / "line.html")


@_router.get("/healthz", responses={503: {"model": Detail}})
async def healthz(service: TheService, response: Response) -> Detail:
    """Fails only where a restart is the cure."""
    return _probe(service.threads.deaths(), response)


@_router.get("/readyz", responses={503: {"model": Detail}})
async def readyz(service: TheService, response: Response) -> Detail:
    """Passes while the service is subscribed, can store events and has a plan."""
    return _probe([each.text for each in service.problems() if each.is_obstacle], response)


@_router.get("/metrics", response_class=Response)
def metrics(service: TheService, request: Request) -> Response:
    """Prometheus metrics."""
    encode, content_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(service.metrics.registry), headers={"Content-Type": content_type})


def _probe(faults: list[str], response: Response) -> Detail:
    response.status_code = 503 if faults else 200
    return Detail(detail="; ".join(faults) or "ok")


async def _explain(_: Request, error: Exception) -> Response:
    status = next(code for kind, code in _STATUS_BY_ERROR.items() if isinstance(error, kind))
    return JSONResponse({"detail": str(error)}, status)


async def _explain_parameter(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    causes = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
    return await _explain(request, InputError(causes))
