"""`trialflow sign`."""

from typing import Annotated, Literal

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.arguments import Out, StudyFolder
from trialflow.interfaces.cli.login import signer
from trialflow.interfaces.cli.terminal import say


def sign(
    study: StudyFolder,
    name: Annotated[str, typer.Option(help="Your account or, where there are none, your name.")],
    reason: Annotated[str, typer.Option(help="What you checked.")] = "",
    meaning: Annotated[Literal["approval", "review", "authorship", "responsibility"], typer.Option()] = "approval",
    code: Annotated[
        Literal["spec", "protocol"] | None,
        typer.Option(help="Instead, print a single-use code for signing that draft in the Prefect UI."),
    ] = None,
    out: Out = None,
) -> None:
    """Sign the submission package, or get a signing code."""
    from trialflow.records.accounts import Accounts
    from trialflow.records.signing_codes import MINUTES, issue_code
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.signing import awaiting_signature, sign_package

    opened = open_study(study, out)
    if not code:
        entry = sign_package(opened, signer(opened.results, name), meaning, reason)
        signed = entry.details["signature"]
        say(f"Package {signed['hash'][:12]}: {meaning} by {signed['full_name']} ({entry.details['identity']}).")
    elif Accounts(opened.results).exist():
        document = awaiting_signature(opened.results, code)
        typer.echo(issue_code(opened.results, signer(opened.results, name), document))
        typer.echo(f"It signs {document.kind} {document.hash[:12]}, once, within {MINUTES} minutes.", err=True)
    else:
        raise InputError("has no accounts, so the form needs no code.", file=opened.results)
