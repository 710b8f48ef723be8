"""`trialflow up` leaves nothing running, however it is ended."""

import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import psutil

from tests.processes import BIN, environment, free_ports, running, wait_for


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def first_part(process):
    """Once it and its tether run. A failing test does not leave it behind either."""

    def started():
        assert process.poll() is None
        children = psutil.Process(process.pid).children()
        return len(children) == 2 and next((each for each in children if "-c" not in each.cmdline()[:2]), None)

    part = wait_for(started)
    try:
        yield part
    finally:
        with suppress(psutil.NoSuchProcess):
            part.kill()


def test_closing_the_terminal_stops_the_parts_and_they_log_what_they_do(study, tmp_path):
    port, prefect_port = map(str, free_ports(2))
    command = [BIN / "trialflow", "up", study, "--port", port, "--prefect-port", prefect_port]
    with ExitStack() as stack:
        # The tests may themselves run under nohup, which a child inherits.
        stack.callback(signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, signal.SIG_DFL))
        up = stack.enter_context(running(command, environment(tmp_path / "home"), tmp_path / "up.log"))
        server = stack.enter_context(first_part(up))
        assert server.environ()["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] == "INFO"
        up.send_signal(signal.SIGHUP)
        assert (up.wait(60), is_alive(server)) == (0, False)


def test_a_part_ends_when_up_is_killed_outright():
    script = "from trialflow.interfaces.cli.up import _running\nwith _running(['sleep', '600'], None, None): input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as up, first_part(up) as part:
        up.kill()
        wait_for(lambda: not is_alive(part))
