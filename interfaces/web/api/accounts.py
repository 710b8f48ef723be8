"""Accounts, roles and tokens. Changing any takes a session: a token cannot."""

from fastapi import APIRouter
from pydantic import Field

from trialflow.errors import InputError
from trialflow.interfaces.web.api.bodies import Body
from trialflow.interfaces.web.service import Administrator, Anyone, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.records import tokens
from trialflow.records.accounts import Accounts
from trialflow.records.roles import EVERY_STUDY, Account, Role

router = APIRouter(tags=["Accounts"])


class Grant(Body):
    role: Role
    study: str = EVERY_STUDY


class NewUser(Grant):
    name: str
    full_name: str
    email: str = ""
    password: str = Field(repr=False)


class RoleChange(Grant):
    held: bool = Field(True, description="False withdraws the role.")


class UserChange(Body):
    enabled: bool | None = None
    password: str | None = Field(None, repr=False)


class OwnPassword(Body):
    current: str = Field(repr=False)
    password: str = Field(repr=False)


class NewToken(Body):
    label: str
    days: float = 90


@router.get("/me", summary="Who you are, your roles, and your session's CSRF token")
def me(visitor: Anyone) -> Row:
    roles = [{"role": role, "study": study} for role, study in visitor.account.roles] if visitor.account else []
    return {"name": visitor.name, "roles": roles, "csrf_token": visitor.session and visitor.session.csrf}


@router.post("/me/password", status_code=204, summary="Change your password, which ends your sessions")
def own_password(visitor: Anyone, body: OwnPassword) -> None:
    accounts, by = _acting(visitor)
    accounts.set_password(accounts.log_in(by.name, body.current, "dashboard"), by.name, body.password)


@router.post("/users", status_code=201, summary="Add an account. The first must administer every study")
def add_user(visitor: Administrator, body: NewUser) -> Account:
    visitor.require_session()
    accounts = visitor.service.accounts or Accounts(visitor.service.root)
    added = accounts.add(visitor.account, body.name, body.full_name, body.password, body.role, body.study, body.email)
    if visitor.session and not visitor.account:
        visitor.session.name = added.name
    return added


@router.patch("/users/{user:name}", status_code=204, summary="Enable or disable an account, or set its password")
def change_user(visitor: Administrator, user: str, body: UserChange) -> None:
    accounts, by = _acting(visitor)
    visitor.require("administer")
    if body.password is not None:
        accounts.set_password(by, user, body.password)
    if body.enabled is not None:
        accounts.set_enabled(by, user, body.enabled)


@router.post("/users/{user:name}/roles", status_code=204, summary="Grant or withdraw a role")
def change_role(visitor: Administrator, user: str, body: RoleChange) -> None:
    accounts, by = _acting(visitor)
    (accounts.grant if body.held else accounts.withdraw)(by, user, body.role, body.study)


@router.post("/tokens", status_code=201, summary="Make a token. It is shown only now")
def issue_token(visitor: Anyone, body: NewToken) -> Row:
    return {"token": tokens.issue(*_acting(visitor), body.label, body.days)}


@router.delete("/tokens/{token}", status_code=204, summary="Revoke a token, by its id")
def revoke_token(visitor: Anyone, token: str) -> None:
    tokens.revoke(*_acting(visitor), token)


def _acting(visitor: Visitor) -> tuple[Accounts, Account]:
    visitor.require_session()
    if not visitor.account or not visitor.service.accounts:
        raise InputError("there are no accounts yet.", "Create the first administrator under Users.")
    return visitor.service.accounts, visitor.account
