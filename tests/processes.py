"""Real processes for the tests: a Prefect server on loopback, and the command line."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

BIN = Path(sys.executable).parent


@dataclass
class Server:
    url: str
    home: Path

    @property
    def api(self):
        return f"{self.url}/api"

    @property
    def environment(self):
        return environment(self.home) | {"PREFECT_API_URL": self.api}

    def post(self, path, **body):
        return self.ask("POST", path, body).json()

    def ask(self, method, path, body=None):
        """While its SQLite is locked the server answers 503, and Prefect's own client asks again too."""

        def answered():
            response = httpx.request(method, f"{self.api}{path}", json=body, timeout=60)
            return response.status_code != 503 and response

        return wait_for(answered).raise_for_status()

    def state(self, flow_run_id):
        return self.ask("GET", f"/flow_runs/{flow_run_id}").json()["state"]["type"]


def environment(home):
    """The test's own, without any Prefect server or profile of the person who runs it."""
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_API", "PREFECT_PROFILE"))
    }
    return inherited | {"PREFECT_HOME": str(home)}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


@contextmanager
def running(command, env, log):
    with log.open("ab") as output:
        process = subprocess.Popen(command, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.socket()) for _ in range(count)]
        for probe in probes:
            probe.bind(("127.0.0.1", 0))
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def prefect_server(home):
    [port] = free_ports(1)
    server = Server(f"http://127.0.0.1:{port}", home)
    env = server.environment | {"PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui")}
    with running(
        [BIN / "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)], env, home / "server.log"
    ) as process:

        def answers():
            assert process.poll() is None, (home / "server.log").read_text()
            try:
                return httpx.get(f"{server.api}/health").is_success
            except httpx.TransportError:
                return False

        wait_for(answers, 180)
        yield server


def trialflow(*arguments, env=None):
    command = [BIN / "trialflow", *map(str, arguments)]
    return subprocess.run(command, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600)
