"""`trialflow up`."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import CheckFailed, InputError
from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.terminal import say

_HOST = "127.0.0.1"
_START_SECONDS, _STOP_SECONDS = 180, 30


def up(
    study: Annotated[Path, typer.Argument(metavar="[STUDY]", help="A study folder, or a folder of them.")] = Path(),
    out: Out = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The dashboard's.")] = 8000,
    prefect_port: Annotated[int, typer.Option(min=1, max=65535)] = 4200,
) -> None:
    """Start a Prefect server, the folder's schedules and the dashboard on this machine, until Ctrl+C."""
    from trialflow.deployments.serve import deployments
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.survey import register_folder, require_inputs

    root = open_study(study, out)
    require_inputs(root)
    deployments(root.folder, root.results)  # A wrong schedule is told before anything starts.
    for each in (port, prefect_port):
        _require_free(each)
    register_folder(root)
    address, logs = f"http://{_HOST}:{prefect_port}", root.results / "logs"
    environment = os.environ | {"PREFECT_API_URL": f"{address}/api"}
    # Commands keep Prefect's messages off the terminal. In a log they are what is wanted.
    verbose = environment | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    _stop_on_signals()
    with suppress(KeyboardInterrupt), ExitStack() as started:

        def start(name: str, module: str, *arguments: object, log: bool = True) -> tuple[str, subprocess.Popen]:
            command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
            part = _running(command, verbose, logs / f"{name}.log") if log else _running(command, environment, None)
            return name, started.enter_context(part)

        say("Starting the Prefect server")
        parts = [start("prefect", "prefect", "server", "start", "--host", _HOST, "--port", prefect_port)]
        _watch(parts, logs, until=f"{address}/api/health")
        parts.append(start("schedules", "trialflow.deployments.serve", root.folder, root.results))
        # Its output stays on the terminal, because that is where a one-time link belongs.
        parts.append(start("dashboard", "trialflow.interfaces.cli", "serve", root.results, "--port", port, log=False))
        _watch(parts, logs, until=f"http://{_HOST}:{port}/api/v1/health")
        say(f"Dashboard:  http://{_HOST}:{port}")
        say(f"Prefect UI: {address}")
        say(f"For commands in another terminal: export PREFECT_API_URL={address}/api")
        say(f"Logs are in {logs}. Ctrl+C stops everything.")
        _watch(parts, logs)
    with suppress(OSError):  # The terminal may have been closed.
        say("Stopped.")


def _stop_on_signals() -> None:
    """As on Ctrl+C. Under `nohup`, a closed terminal is still ignored."""

    def hang_up(number: int, frame: object) -> None:
        # Both the shell and the terminal send it, and the second must not cut the stopping short.
        signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, hang_up)


def _require_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        raise InputError(f"port {port} cannot be used: {error.strerror}.", "Give --port or --prefect-port.") from None


@contextmanager
def _running(command: list[str], environment: dict[str, str], log: Path | None) -> Iterator[subprocess.Popen]:
    """In a session of its own, so that Ctrl+C reaches only us, and the parts stop in order."""
    with ExitStack() as files:
        if log:
            log.parent.mkdir(parents=True, exist_ok=True)
        output = files.enter_context(log.open("ab")) if log else None
        process = subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
        )
    try:
        with _tethered(process):
            yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            process.wait(_STOP_SECONDS)
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # Whatever it started, too.
        process.kill()
        process.wait()


@contextmanager
def _tethered(process: subprocess.Popen) -> Iterator[None]:
    """Ends the part if we are killed outright. That closes our end of a pipe, for which a shell waits."""
    if os.name != "posix":
        yield
        return
    # The schedules would go on trying to reach a server that has stopped before them.
    script = f"read line; kill -s TERM -- -{process.pid} && sleep {_STOP_SECONDS} && kill -s KILL -- -{process.pid}"
    command = ["/bin/sh", "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True) as shell:
        try:
            yield
        finally:
            shell.kill()


def _watch(parts: list[tuple[str, subprocess.Popen]], logs: Path, until: str | None = None) -> None:
    """Until that address answers, or else for ever. A part that ends takes the others with it."""
    import httpx

    deadline = time.monotonic() + _START_SECONDS
    while not (ended := [name for name, process in parts if process.poll() is not None]):
        with suppress(httpx.TransportError):
            if until and httpx.get(until, trust_env=False).is_success:
                return
        if until and time.monotonic() > deadline:
            raise CheckFailed(f"{until} did not answer within {_START_SECONDS} seconds.", f"The logs are in {logs}.")
        time.sleep(0.3)
    raise CheckFailed(f"the part '{ended[0]}' has ended, so all are stopped.", f"The logs are in {logs}.")
