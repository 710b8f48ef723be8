import os
import shutil

import filelock
import pytest

from tests.accounts import add_accounts, password_of
from tests.web.clients import MARKUP, OTHER, STUDY, logged_in
from trialflow.interfaces.web.app import create_app
from trialflow.study_data.demo import write_demo
from trialflow.study_data.portfolio import write_portfolio
from trialflow.study_data.protocol import write_protocol


@pytest.fixture(scope="session")
def finished_portfolio(request, tmp_path_factory):
    """The first of xdist's workers to ask for it makes it for all."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with filelock.FileLock(shared / "finished-portfolio.lock"):
        if not (shared / "finished-portfolio").exists():
            request.getfixturevalue("server")
            run_portfolio(tmp_path_factory.mktemp("portfolio")).rename(shared / "finished-portfolio")
    return shared / "finished-portfolio"


def run_portfolio(folder):
    """One real run: the demo study as a draft, with markup in its data, and a study that has only reports."""
    from trialflow.flows import run_study

    write_demo(folder / "demo", 40, 5)
    write_protocol(folder / "demo" / "protocol.pdf", 40)
    write_portfolio(folder, studies=1, subjects=40)
    for file, old in (("operations/sites.csv", "Fictitious Clinic 101"), ("raw/adverse_events.csv", "Headache")):
        text = (folder / "demo" / file).read_text(encoding="utf-8")
        assert old in text
        (folder / "demo" / file).write_text(text.replace(old, MARKUP), encoding="utf-8")
    run_study(folder, draft=True)
    return folder


@pytest.fixture
def results(finished_portfolio, tmp_path):
    """A copy to change, without accounts. Its path has what DuckDB would take for a pattern."""
    copy = shutil.copytree(finished_portfolio, tmp_path / "trial's [1]", ignore=shutil.ignore_patterns(".cache"))
    return copy / "results"


@pytest.fixture
def own(results):
    """The demo study's results."""
    return results.parent / "demo" / "results"


@pytest.fixture
def accounts(results, cheap_passwords):
    """Beside the usual four: `una` is an unblinded viewer, `nob` only unblinded, and `oli` has every role for OTHER."""
    accounts = add_accounts(results)
    admin = accounts.get("ada")
    for name, study, roles in (
        ("una", STUDY, ["viewer", "unblinded"]),
        ("nob", "*", ["unblinded"]),
        ("oli", OTHER, ["administrator", "reviewer", "unblinded"]),
    ):
        accounts.add(admin, name, f"{name.title()} Example", password_of(name), roles[0], study, f"{name}@example.org")
        for role in roles[1:]:
            accounts.grant(admin, name, role, study)
    return accounts


@pytest.fixture
def app(results, accounts):
    return create_app(results)


@pytest.fixture
def dan(app):
    return logged_in(app, "dan")


@pytest.fixture
def worker_settings(server, monkeypatch):
    """A job's process uses the suite's Prefect server."""
    monkeypatch.setenv("PREFECT_API_URL", server.api)
    monkeypatch.setenv("PREFECT_HOME", str(server.home))
