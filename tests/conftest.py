import uuid
from pathlib import Path

import pytest
from hypothesis import settings

import trialflow  # noqa: F401  (switches telemetry off before any test imports Prefect)
from tests.pipeline import SMALL_STUDY, write_files
from tests.postgres import postgresql_server
from tests.processes import prefect_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public reference data and scorers beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public reference data is not beside this checkout, in ../shared")
    return folder


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real Prefect server, with its UI, for the whole suite. Flows called in this process use it too."""
    from prefect.settings import PREFECT_API_URL, PREFECT_HOME, temporary_settings

    with (
        prefect_server(tmp_path_factory.mktemp("prefect")) as running,
        temporary_settings({PREFECT_API_URL: running.api, PREFECT_HOME: running.home}),
    ):
        yield running
        # Otherwise Prefect's background threads are still sending when the server stops.
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all()
        EventsWorker.drain_all()


@pytest.fixture(scope="session")
def postgresql():
    """The URL of one real PostgreSQL server for the whole suite."""
    with postgresql_server() as url:
        yield url


@pytest.fixture(scope="session", autouse=True)
def user_keys(tmp_path_factory):
    """Keeps the tests away from the keys, accounts and database of whoever runs them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TRIALFLOW_KEYS", str(tmp_path_factory.mktemp("keys")))
        for name in ("TRIALFLOW_RECORDS_URL", "TRIALFLOW_TOKEN"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(autouse=True)
def user_standards(tmp_path_factory, monkeypatch):
    """Keeps the tests away from the standards of whoever runs them."""
    folder = tmp_path_factory.getbasetemp() / f"standards-{uuid.uuid4().hex}"
    monkeypatch.setenv("TRIALFLOW_STANDARDS", str(folder))
    return folder


@pytest.fixture
def study(tmp_path):
    """A small study with three domains and four decisions."""
    return write_files(tmp_path / "study", SMALL_STUDY)


@pytest.fixture
def cheap_passwords(monkeypatch):
    """Real Argon2 at its lowest cost. A stored hash or key names its cost, so other processes can use it."""
    import argon2

    from trialflow.records import passwords

    monkeypatch.setattr(passwords, "_HASHER", argon2.PasswordHasher(1, 32, 1))
    monkeypatch.setattr(passwords, "_PASSES", 1)
    monkeypatch.setattr(passwords, "_KIBIBYTES", 32)
