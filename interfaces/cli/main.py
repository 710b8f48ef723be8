"""The `trialflow` command."""

import io
import os
import sys
from typing import Annotated

import typer

import trialflow
from trialflow.errors import TrialflowError
from trialflow.interfaces.cli import (
    adam,
    alerts,
    audit,
    doctor,
    eligibility,
    export,
    mcp,
    models,
    monitor,
    profile,
    protocol,
    qualify,
    review,
    run,
    score,
    sdtm,
    serve,
    sign,
    spec,
    standards,
    study,
    trace,
    training,
    up,
    users,
    validate,
)

app = typer.Typer(
    help="A clinical trial's protocol, exports and reports to USDM, SDTM and what needs attention.\n\n"
    "Exit codes: 0 done, 1 a gate or check failed, 2 bad input or usage, 3 waiting for review.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    study.demo,
    study.init,
    run.run,
    profile.profile,
    protocol.protocol,
    eligibility.eligibility,
    sdtm.sdtm,
    review.review,
    validate.validate,
    validate.waive,
    sign.sign,
    adam.adam,
    export.export,
    trace.trace,
    score.score,
    monitor.monitor,
    standards.lookup,
    serve.serve,
    up.up,
    models.compare_models,
    mcp.mcp,
    training.training,
    doctor.doctor,
    qualify.qualify,
):
    app.command()(command)
app.add_typer(alerts.app, name="alerts")
app.add_typer(audit.app, name="audit")
app.add_typer(users.app, name="users")
app.add_typer(spec.app, name="spec")
app.add_typer(standards.app, name="standards")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"trialflow {trialflow.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Prefect's own messages stay in its UI. On the terminal they would repeat each error as a traceback.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A terminal may lack a character that the data has.
    try:
        app()
    except TrialflowError as error:
        typer.echo(f"trialflow: {error}", err=True)
        sys.exit(error.exit_code)
    except OSError as error:
        typer.echo(f"trialflow: {error.filename or 'error'}: {error.strerror or error}.", err=True)
        sys.exit(2)
