"""`trialflow users`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.arguments import Results
from trialflow.interfaces.cli.login import User, log_in, read_new_password
from trialflow.interfaces.cli.terminal import print_table, say
from trialflow.records.roles import EVERY_STUDY, Role

if TYPE_CHECKING:
    from trialflow.records.accounts import Accounts
    from trialflow.records.roles import Account

app = typer.Typer(
    help="Accounts, roles and API tokens. Passwords are asked for, or read from standard input: yours first.",
    no_args_is_help=True,
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="The account's user name.")]
TheRole = Annotated[
    Role, typer.Argument(metavar="ROLE", help="viewer, data_manager, reviewer, administrator, unblinded")
]
Scope = Annotated[str, typer.Option(help="The study's id or folder name. By default, every study.", show_default=False)]


@app.command()
def add(
    results: Results,
    name: Name,
    full_name: Annotated[str, typer.Option(help="As signatures will show it.")],
    role: Annotated[Role | None, typer.Option(help="By default viewer, or administrator for the first.")] = None,
    study: Scope = EVERY_STUDY,
    email: Annotated[str, typer.Option(help="For logging in through OpenID Connect.")] = "",
    user: User = "",
) -> None:
    """Add an account. From the first one on, signing and exporting need a login."""
    accounts = _accounts(results)
    by = log_in(accounts.trail.results, user) if accounts.exist() else None
    _note_unknown(accounts, study)
    role = role or ("viewer" if by else "administrator")
    added = accounts.add(by, name, full_name, read_new_password(name), role, study, email)
    say(f"Added {added.name}: {_roles(added)}.")


@app.command("list")
def list_users(results: Results, user: User = "") -> None:
    """Show the accounts and their roles."""
    accounts = _accounts(results)
    if not accounts.exist():
        say("There are no accounts, so names are recorded as self-declared.")
        return
    by = log_in(accounts.trail.results, user)
    shown = [each for each in accounts.all() if by.may("administer") or by.may("audit") or each.name == by.name]
    states = ["disabled" if each.disabled else "locked" if each.locked_until else "active" for each in shown]
    rows: list[list[object]] = [[a.name, a.full_name, _roles(a), s] for a, s in zip(shown, states, strict=True)]
    print_table(["Name", "Full name", "Roles", "State"], rows)


@app.command()
def grant(results: Results, name: Name, role: TheRole, study: Scope = EVERY_STUDY, user: User = "") -> None:
    """Give an account a role."""
    accounts, by = _logged_in(results, user)
    _note_unknown(accounts, study)
    accounts.grant(by, name, role, study)
    say(f"{name} has the role {role}.")


@app.command()
def withdraw(results: Results, name: Name, role: TheRole, study: Scope = EVERY_STUDY, user: User = "") -> None:
    """Take a role from an account."""
    accounts, by = _logged_in(results, user)
    accounts.withdraw(by, name, role, study)
    say(f"{name} no longer has the role {role}.")


@app.command()
def disable(results: Results, name: Name, user: User = "") -> None:
    """Stop an account from logging in, and revoke its tokens. Its signatures stand."""
    accounts, by = _logged_in(results, user)
    accounts.set_enabled(by, name, False)
    say(f"{name} is disabled.")


@app.command()
def enable(results: Results, name: Name, user: User = "") -> None:
    """Let a disabled or locked account log in again."""
    accounts, by = _logged_in(results, user)
    accounts.set_enabled(by, name, True)
    say(f"{name} can log in.")


@app.command()
def password(results: Results, name: Name, user: User = "") -> None:
    """Change your own password or, with --user as an administrator, reset someone else's."""
    accounts, by = _logged_in(results, user or name)
    accounts.set_password(by, name, read_new_password(name))
    say(f"The password of {name} is changed.")


@app.command()
def token(
    results: Results,
    label: Annotated[str, typer.Option(help="What it is for.")],
    days: Annotated[int, typer.Option(min=1, max=366, help="How long it lasts.")] = 90,
    user: User = "",
) -> None:
    """Print a new token, for the REST API or TRIALFLOW_TOKEN. It is shown only once."""
    from trialflow.records.tokens import issue

    typer.echo(issue(*_logged_in(results, user), label, days))


@app.command()
def tokens(
    results: Results,
    revoke: Annotated[str, typer.Option(metavar="ID", help="Revoke this token first.")] = "",
    user: User = "",
) -> None:
    """Show your tokens or, for an administrator, everyone's."""
    from trialflow.records import tokens as store

    accounts, by = _logged_in(results, user)
    if revoke:
        store.revoke(accounts, by, revoke)
    rows: list[list[object]] = [[t.id, t.name, t.label, t.expires[:10], t.state] for t in store.listed(accounts, by)]
    print_table(["Id", "Owner", "Label", "Expires", "State"], rows)


def _accounts(folder: Path) -> "Accounts":
    """Accounts can be made before the first run, in a results folder that is still empty."""
    from trialflow.records.accounts import Accounts
    from trialflow.records.studies import find_results

    try:
        return Accounts(find_results(folder))
    except InputError:
        holds_inputs = folder.is_dir() and any(not each.name.startswith(".") for each in folder.iterdir())
        return Accounts(folder / "results" if holds_inputs else folder)


def _logged_in(folder: Path, user: str) -> tuple["Accounts", "Account"]:
    accounts = _accounts(folder)
    return accounts, log_in(accounts.trail.results, user)


def _note_unknown(accounts: "Accounts", study: str) -> None:
    from trialflow.documents import suggest
    from trialflow.records.studies import load_members

    known = [name for member in load_members(accounts.trail.results) for name in member.names]
    if study != EVERY_STUDY and study.casefold() not in map(str.casefold, known):
        say(f"Note: these results have no study {study} yet.{suggest(study, known)}")


def _roles(account: "Account") -> str:
    return ", ".join(f"{role} of {'every study' if s == EVERY_STUDY else s}" for role, s in account.roles) or "none"
