"""What every request passes before any route sees it: login, rate, CSRF and size. And the security headers."""

import logging
import time
from urllib.parse import quote, unquote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trialflow.errors import AccessDenied, TrialflowError
from trialflow.interfaces.web import SLASH
from trialflow.interfaces.web.addresses import API
from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.rendering import error_response
from trialflow.interfaces.web.service import Service, Visitor
from trialflow.interfaces.web.sessions import same
from trialflow.records import tokens

PUBLIC = (f"{API}/health", "/login", "/login/oidc", "/login/oidc/callback")
_UPLOADS = (f"{API}/ingest", f"{API}/protocols")
_SAFE = ("GET", "HEAD")
# Plotly styles its elements inline, and makes images of plots from blobs.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    b"content-security-policy": _POLICY.encode(),
    b"x-content-type-options": b"nosniff",
    b"x-frame-options": b"DENY",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
log = logging.getLogger("uvicorn.error")


def cookie_name(request: Request) -> str:
    """Browsers share cookies between the ports of a host, where several dashboards may run."""
    return f"trialflow_{(request.scope.get('server') or ('', ''))[1]}"


class Guard:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self.app, self.service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        written = scope["raw_path"].decode("latin-1").partition("?")[0]
        scope["path"] = "/".join(unquote(part).replace("/", SLASH) for part in written.split("/"))
        request, started = Request(scope), False

        async def sending(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started, own = True, dict(message["headers"])
                message["headers"] = [*message["headers"], *(each for each in _HEADERS.items() if each[0] not in own)]
            await send(message)

        try:
            await run_in_threadpool(self._admit, request)
            return await self.app(scope, self._bounded(request, receive), sending)
        except Exception as error:
            if started:
                raise
            return await _refused(request, error)(scope, receive, sending)

    def _admit(self, request: Request) -> None:
        path, address = request.scope["path"], f"address {request.client and request.client.host}"
        if request.method not in _SAFE and not _same_origin(request):
            raise AccessDenied("the request came from another site.", "Use the dashboard's own pages.")
        if path in PUBLIC or path.startswith("/static/"):
            if path.startswith("/login"):
                self.service.rate.count(address)
            return
        try:
            visitor = self._identify(request)
        except AccessDenied as error:
            self.service.rate.count(address)
            raise Refusal(401, error.cause, error.remedy, {"WWW-Authenticate": "Bearer"}) from None
        self.service.rate.count(f"user {visitor.name}")
        session, given = visitor.session, request.headers.get("x-csrf-token", "")
        if session and request.method not in _SAFE and not same(given, session.csrf):
            raise AccessDenied("the CSRF token is missing or wrong.", f"Reload the page, or take it from {API}/me.")
        _ = visitor.data  # Read here, in a thread, and not on the event loop.
        request.state.visitor = visitor

    def _identify(self, request: Request) -> Visitor:
        service, accounts = self.service, self.service.accounts
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if accounts and scheme.lower() == "bearer":
            # With the minute in the key, a token that expires is refused although the records have not changed.
            key = ("token", token, time.time() // 60)
            owner = service.remembered(accounts.trail.results, key, lambda: tokens.owner_of(accounts, token))
            return Visitor(service, owner, None)
        active = "x-background" not in request.headers
        session = service.sessions.find(request.cookies.get(cookie_name(request), ""), active)
        if session and not session.name and not accounts:
            return Visitor(service, None, session)
        if session and accounts and (name := session.name):
            account, password = service.remembered(
                accounts.trail.results, ("user", name), lambda: (accounts.get(name), service.password_mark(name))
            )
            if account and not account.disabled and password == session.password:
                return Visitor(service, account, session)
            service.sessions.close(session)
        raise AccessDenied("you are not logged in.", "Log in, or send a token as `Authorization: Bearer TOKEN`.")

    def _bounded(self, request: Request, receive: Receive) -> Receive:
        limits = self.service.limits
        most, received = limits.upload_bytes if request.scope["path"] in _UPLOADS else limits.body_bytes, 0
        too_large = f"the request is larger than {most / 1e6:g} MB."
        stated = request.headers.get("content-length", "")
        if stated.isdecimal() and int(stated) > most:
            raise Refusal(413, too_large, "Send it in parts.")

        async def receiving() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > most:
                raise HTTPException(413, too_large)  # FastAPI would turn any other error into a 400.
            return message

        return receiving


def _same_origin(request: Request) -> bool:
    """A script sends neither header."""
    if site := request.headers.get("sec-fetch-site"):
        return site in ("same-origin", "none")
    origin = request.headers.get("origin")
    return not origin or urlsplit(origin).netloc == request.headers.get("host")


def _refused(request: Request, error: Exception) -> Response:
    if not isinstance(error, TrialflowError):
        log.error("%s failed", request.method, exc_info=error)
        error = Refusal(500, "the dashboard failed on this request.", "The server's output has the details.")
    if isinstance(error, Refusal) and error.status == 401 and not request.scope["path"].startswith("/api/"):
        wanted = b"?".join(filter(None, (request.scope["raw_path"], request.scope["query_string"])))
        return RedirectResponse("/login" if wanted == b"/" else f"/login?next={quote(wanted, safe='')}", 303)
    return error_response(request, error)
