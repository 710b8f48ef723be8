"""The FastAPI application."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

import trialflow
from trialflow.errors import TrialflowError
from trialflow.interfaces.web.addresses import API
from trialflow.interfaces.web.api import accounts, exports, follow_up, jobs, lists, results, reviews, uploads
from trialflow.interfaces.web.failures import ErrorBody, Refusal
from trialflow.interfaces.web.guard import Guard
from trialflow.interfaces.web.oidc import Provider
from trialflow.interfaces.web.pages import assets, login, portfolio, protocol, study, work
from trialflow.interfaces.web.rendering import error_response
from trialflow.interfaces.web.service import Limits, Service

PAGE_ROUTERS = [pages.router for pages in (login, assets, portfolio, study, protocol, work)]
_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": ErrorBody, "description": "Refused, with cause and remedy"}
}


def create_app(
    root: Path, limits: Limits | None = None, announce: Callable[[str], None] = print, provider: Provider | None = None
) -> FastAPI:
    # FastAPI's own documentation pages come from a CDN.
    app = FastAPI(
        title="trialflow",
        version=trialflow.__version__,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # An address can name a subject, so none goes to an OpenTelemetry collector that the environment names.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    app.state.service = Service(root.resolve(), limits or Limits(), announce, provider)
    for routes in (results, lists, follow_up, exports, uploads, jobs, reviews, accounts):
        app.include_router(routes.router, prefix=API, responses=_ERRORS)
    for pages in PAGE_ROUTERS:
        app.include_router(pages, include_in_schema=False)
    for kind in (TrialflowError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _answer)
    app.add_middleware(Guard, service=app.state.service)
    _declare_tokens(app)
    return app


def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        # What was sent is not repeated: it may be a password.
        faults = (f"`{'.'.join(map(str, each['loc'][1:])) or 'body'}`: {each['msg']}" for each in error.errors()[:5])
        cause = "; ".join(faults).encode(errors="replace").decode()
        error = Refusal(422, f"{cause}.", f"{API}/openapi.json describes each request.")
    elif isinstance(error, HTTPException):
        cause = "there is nothing at this address." if error.status_code == 404 else error.detail
        error = Refusal(error.status_code, cause, headers=dict(error.headers or {}))
    assert isinstance(error, TrialflowError)
    return error_response(request, error)


def _declare_tokens(app: FastAPI) -> None:
    """The guard checks them before any route, so FastAPI does not know of them."""
    generate = app.openapi

    def described() -> dict[str, Any]:
        schema = generate()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return schema | {"security": [{"token": []}]}

    app.openapi = described  # type: ignore[method-assign]
