"""Ways to call a dashboard: in this process, or over a socket on loopback."""

import socket
import threading
import time
from contextlib import contextmanager

import uvicorn
from fastapi.testclient import TestClient

from tests.accounts import password_of

API, STUDY, OTHER = "/api/v1", "FICT-DM-301", "STUDY_01"
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def anonymous(app):
    return TestClient(app, follow_redirects=False)


def logged_in(app, name):
    client = anonymous(app)
    assert client.post("/login", data={"name": name, "password": password_of(name)}).status_code == 303
    return with_csrf(client)


def with_csrf(client):
    client.headers["X-CSRF-Token"] = client.get(f"{API}/me").json()["csrf_token"]
    return client


def items(client, path, **parameters):
    response = client.get(API + path, params=parameters)
    assert response.status_code == 200, response.text
    return response.json()["items"]


@contextmanager
def serving(app):
    """Yields the address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=1))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        while not server.started and thread.is_alive():
            time.sleep(0.01)
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
