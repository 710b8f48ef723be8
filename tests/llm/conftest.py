import os
import threading

import pytest

from tests.llm.providers import Providers
from trialflow.llm.client import Assistant
from trialflow.settings.models import ModelSettings


@pytest.fixture
def providers(monkeypatch):
    """Both SDKs reach only this server, and see none of the keys or settings of whoever runs the tests."""
    for name in list(os.environ):
        if name.upper().startswith(("ANTHROPIC", "CLAUDE", "GOOGLE", "GEMINI")) or name.upper().endswith("_PROXY"):
            monkeypatch.delenv(name)
    with Providers() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for name in ("ANTHROPIC_BASE_URL", "GOOGLE_GEMINI_BASE_URL"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("ANTHROPIC_API_KEY", "fictitious-claude-key")
        monkeypatch.setenv("GEMINI_API_KEY", "fictitious-gemini-key")
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def assistant(providers, tmp_path):
    def make(results=tmp_path, run="", **settings):
        return Assistant(ModelSettings(**{"mode": "live", "backoff_seconds": 0} | settings), results, "test", run)

    return make
