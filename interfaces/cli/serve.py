"""`trialflow serve`."""

import ipaddress
import socket
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import InputError, TrialflowError

if TYPE_CHECKING:
    from trialflow.interfaces.web.service import Service

_STOP_SECONDS = 2


def serve(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A results folder, or its study or portfolio.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="With 0, any free one.")] = 8000,
    host: Annotated[str, typer.Option(help="Beyond this machine, put a proxy with HTTPS before it.")] = "127.0.0.1",
) -> None:
    """Serve the dashboard and the REST API, until Ctrl+C."""
    root, listener = _results_folder(results), _listen(host, port)
    import uvicorn

    from trialflow.interfaces.web.app import create_app
    from trialflow.interfaces.web.oidc import configured_provider

    bound, port = listener.getsockname()[:2]
    shown = "127.0.0.1" if ipaddress.ip_address(bound).is_unspecified else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{port}"

    def announce(link: str) -> None:
        typer.echo(f"There are no accounts yet. This link logs you in, once: {address}{link}")

    app = create_app(root, announce=announce, provider=configured_provider())
    app.state.service.results.now()
    typer.echo(f"The dashboard of {root} is at {address}")
    if not ipaddress.ip_address(bound).is_loopback:
        typer.echo("Other machines can reach it. Without a proxy with HTTPS, passwords travel in the clear.", err=True)
    app.state.service.offer_link()
    threading.Thread(target=_warm_up, args=(app.state.service,), daemon=True).start()
    # There is no access log, because an address can name a subject.
    config = uvicorn.Config(
        app, log_level="warning", access_log=False, ws="none", timeout_graceful_shutdown=_STOP_SECONDS
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _results_folder(folder: Path) -> Path:
    """It need not have a run yet."""
    from trialflow.records.studies import find_results
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.survey import register_folder, require_inputs

    if not folder.is_dir():
        raise InputError("no such folder.", "Give the results folder of a run, or its study.", file=folder)
    with suppress(InputError):
        return find_results(folder)
    if (folder / "studies.json").is_file() or not any(folder.iterdir()):
        return folder.resolve()
    require_inputs(study := open_study(folder))
    register_folder(study)
    return study.results


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"{host}, port {port} cannot be used: {error.strerror}.", "Give another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _warm_up(service: "Service") -> None:
    """Load the tables before the first page asks for them. That page reports any fault."""
    from trialflow.interfaces.web.listing import grouped_rows
    from trialflow.interfaces.web.listings import LISTINGS
    from trialflow.interfaces.web.pages import assets

    assets.prepare()
    with suppress(TrialflowError):
        data = service.results.now()
        data.load_all()
        for listing in (each for each in LISTINGS.values() if each.grouped_by):
            grouped_rows(data, listing)
