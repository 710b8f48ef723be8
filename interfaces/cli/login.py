"""Finding out who is at the command line. A password is never an argument: other users could read it."""

import getpass
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import AccessDenied, InputError

if TYPE_CHECKING:
    from trialflow.records.roles import Account, Permission
    from trialflow.records.signatures import Signer

THROUGH = "command line"
User = Annotated[str, typer.Option("--user", help="Your account. By default, TRIALFLOW_USER or your login name.")]


def read_password(prompt: str) -> str:
    """From the terminal without an echo, or else the next line of standard input."""
    if sys.stdin and sys.stdin.isatty():
        return getpass.getpass(f"{prompt}: ")
    if line := (sys.stdin.readline(10_000).rstrip("\r\n") if sys.stdin else ""):
        return line
    raise AccessDenied(f"{prompt}: none was given.", "Type it in a terminal, or pipe it in, one password to a line.")


def read_new_password(name: str) -> str:
    password = read_password(f"New password for {name}")
    if sys.stdin.isatty() and read_password("Again") != password:
        raise InputError("the two passwords differ.", "Nothing was changed.")
    return password


def log_in(results: Path, user: str) -> "Account":
    from trialflow.records.accounts import Accounts
    from trialflow.records.runs import current_user

    accounts, name = Accounts(results), user or current_user()
    if not accounts.exist():
        raise InputError("has no accounts.", "Make the first with `trialflow users add`.", file=results)
    return accounts.log_in(name, read_password(f"Password of {name}"), THROUGH)


def identify(results: Path, user: str, permission: "Permission", *study: str) -> str:
    """The name to audit under."""
    from trialflow.records.runs import current_user

    account = identify_account(results, user, permission, *study)
    return account.name if account else user or current_user()


def identify_account(results: Path, user: str, permission: "Permission", *study: str) -> "Account | None":
    """None where there are no accounts. Otherwise it takes a token or a password, and a role."""
    from trialflow.records.accounts import Accounts
    from trialflow.records.studies import study_names
    from trialflow.records.tokens import environment_account

    if not Accounts(results).exist():
        return None
    account = (None if user else environment_account(results)) or log_in(results, user)
    account.require(permission, *(study or study_names(results)))
    return account


def signer(results: Path, name: str) -> "Signer":
    """Where there are accounts, every signature asks for the password."""
    from trialflow.records.accounts import Accounts
    from trialflow.records.signatures import Signer, by_password

    if not name.strip():
        raise InputError("that needs --name.", "It is recorded in the audit trail.")
    if not Accounts(results).exist():
        return Signer(name.strip())
    return by_password(results, name, read_password(f"Password of {name}, to sign"), THROUGH)
