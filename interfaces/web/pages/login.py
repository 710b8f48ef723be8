"""Logging in and out."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from trialflow.errors import AccessDenied
from trialflow.interfaces.web.failures import not_found, problem_of
from trialflow.interfaces.web.guard import cookie_name
from trialflow.interfaces.web.oidc import Attempt, Provider
from trialflow.interfaces.web.rendering import page
from trialflow.interfaces.web.service import Anyone, Service
from trialflow.interfaces.web.sessions import same
from trialflow.records.runs import current_user

router = APIRouter()

_OWN_PAGE = re.compile(r"/(?!/)[\w\-.~%/?=&+]*", re.ASCII)
_ATTEMPT_SECONDS = 600
Field = Annotated[str, Form()]


@router.get("/login")
def login_page(request: Request, next: str = "/", once: str = "") -> Response:
    service: Service = request.app.state.service
    if once and not service.accounts and service.sessions.use_link(once):
        service.trail.append("login.succeeded", current_user(), through="one-time link")
        return _enter(request, None, "/")
    service.offer_link()
    return _form(request, next, AccessDenied("that link is used up, or wrong.") if once else None)


@router.post("/login")
def log_in(request: Request, name: Field = "", password: Field = "", next: Field = "/") -> Response:
    if not (accounts := request.app.state.service.accounts):
        return _form(request, next, AccessDenied("there are no accounts yet."))
    try:
        return _enter(request, accounts.log_in(name, password, "dashboard").name, next)
    except AccessDenied as refusal:
        return _form(request, next, refusal)


@router.get("/login/oidc")
def go_to_provider(request: Request) -> Response:
    attempt = Attempt()
    response = RedirectResponse(_provider(request).login_address(attempt, _way_back(request)), 303)
    _set_cookie(request, response, f"{cookie_name(request)}_oidc", attempt.secret, _ATTEMPT_SECONDS)
    return response


@router.get("/login/oidc/callback")
def back_from_provider(request: Request, code: str = "", state: str = "") -> Response:
    """The provider says who it is. The account and its roles have to be here already."""
    provider, cookie = _provider(request), f"{cookie_name(request)}_oidc"
    service: Service = request.app.state.service
    attempt, accounts = Attempt(request.cookies.get(cookie, "")), service.accounts
    trail = accounts.trail if accounts else service.trail
    try:
        if not attempt.secret or not code or not same(state, attempt.state):
            raise AccessDenied("that login was not started here, or the provider refused it.", "Log in again.")
        email = provider.verified_email(attempt, code, _way_back(request))
        known = [each for each in accounts.all() if each.email == email] if accounts else []
        if not known or known[0].disabled or known[0].locked_until:
            raise AccessDenied("no active account has that email address.", "Ask an administrator.")
        trail.append("login.succeeded", known[0].name, through="OpenID Connect")
        response = _enter(request, known[0].name, "/")
    except AccessDenied as refusal:
        trail.append("login.failed", "(unknown)", through="OpenID Connect", cause=refusal.cause)
        response = _form(request, "/", refusal)
    response.delete_cookie(cookie)
    return response


@router.post("/logout", status_code=204)
def log_out(visitor: Anyone, request: Request, response: Response) -> None:
    if visitor.session:
        visitor.service.sessions.close(visitor.session)
        visitor.service.trail.append("logout", visitor.name, through="dashboard")
    response.delete_cookie(cookie_name(request))


def _form(request: Request, wanted: str, refusal: AccessDenied | None) -> Response:
    service: Service = request.app.state.service
    content = {"has_accounts": bool(service.accounts), "provider": service.provider, "next": wanted}
    return page(None, "login.html", 401 if refusal else 200, problem=refusal and problem_of(refusal), **content)


def _enter(request: Request, name: str | None, wanted: str) -> Response:
    service: Service = request.app.state.service
    session = service.sessions.open(name, service.password_mark(name) if name else 0)
    response = RedirectResponse(wanted if _OWN_PAGE.fullmatch(wanted) else "/", 303)
    _set_cookie(request, response, cookie_name(request), session.id)
    return response


def _set_cookie(request: Request, response: Response, name: str, value: str, seconds: int | None = None) -> None:
    response.set_cookie(name, value, seconds, secure=request.url.scheme == "https", httponly=True, samesite="lax")


def _provider(request: Request) -> Provider:
    if not (provider := request.app.state.service.provider):
        raise not_found("login provider")
    return provider


def _way_back(request: Request) -> str:
    return f"{request.base_url}login/oidc/callback"
