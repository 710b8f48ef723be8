"""Getting Prefect ready for a command that runs a flow."""

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.terminal import show_progress


def server_problem() -> str | None:
    """Why the configured Prefect server cannot be used. None if it can, or if none is configured."""
    from prefect import get_client
    from prefect.settings import get_current_settings

    if not (url := get_current_settings().api.url):
        return None
    with_fault = get_client(sync_client=True).api_healthcheck()
    return f"the Prefect server at {url} does not answer." if with_fault else None


def require_server() -> None:
    """Also shows the flow's progress. Call it after the checks that need no Prefect, which takes seconds to load."""
    from prefect.settings import get_current_settings

    from trialflow.tasks.steps import log

    if not get_current_settings().api.url and not log.handlers:
        typer.echo("No Prefect server is set, so a temporary one is used.", err=True)
    if problem := server_problem():
        raise InputError(problem, "Start it with `prefect server start`, or unset PREFECT_API_URL to run without one.")
    show_progress(log)
