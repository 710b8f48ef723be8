"""Accounts, signatures and qualification, as their users meet them."""

import json
import sqlite3

import pypdfium2
import pytest
from typer.testing import CliRunner

from tests.accounts import add_accounts, password_of
from tests.processes import BIN, running, wait_for
from trialflow.errors import AccessDenied, CheckFailed
from trialflow.interfaces.cli.main import app
from trialflow.interfaces.qualification import checks, operation
from trialflow.records.audit import AuditTrail
from trialflow.records.runs import load_run
from trialflow.tasks.pipeline_run import pipeline_run

pytestmark = pytest.mark.usefixtures("cheap_passwords")


def run(*arguments, passwords=""):
    typed = "".join(f"{password_of(name)}\n" for name in passwords.split())
    return CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False).stdout


def test_accounts_and_tokens_by_command(study, monkeypatch):
    assert "self-declared" in run("users", "list", study)
    with pytest.raises(AccessDenied, match="none was given"):
        run("users", "add", study, "ada", "--full-name", "Ada Example")
    run("users", "add", study, "ada", "--full-name", "Ada Example", passwords="ada")
    run("users", "add", study, "dan", "--full-name", "Dan Example", "--user", "ada", passwords="ada dan")
    monkeypatch.setenv(
        "TRIALFLOW_TOKEN", run("users", "token", study, "--label", "x", "--user", "dan", passwords="dan")
    )
    with pytest.raises(AccessDenied, match="dan has not got it"), pipeline_run("sdtm", study / "results"):
        pass
    run("users", "grant", study, "dan", "data_manager", "--user", "ada", passwords="ada")
    with pipeline_run("sdtm", study / "results") as started:
        assert started.actor == "dan"
    run("users", "password", study, "dan", passwords="dan other")
    run("users", "disable", study, "dan", "--user", "ada", passwords="ada")
    assert "revoked" in run("users", "tokens", study, "--user", "ada", passwords="ada")
    assert "disabled" in run("users", "list", study, "--user", "ada", passwords="ada")
    assert "are intact" in run("audit", "verify", study)


def test_a_prefect_form_signs_with_a_code_and_prefect_never_sees_a_password(study, server, tmp_path):
    results = study / "results"
    add_accounts(results)
    (study / "study.yaml").write_text("review: {poll_seconds: 1}")

    def answer(number, code):
        def paused():
            state = load_run(results, "sdtm")
            waiting = (
                state and state.pause and server.state(state.pause.flow_run_id) == "PAUSED" and state.pause.flow_run_id
            )
            return (
                waiting
                and server.post(f"/flow_runs/{waiting}/input/filter", prefix=f"paused-{number}-schema")
                and waiting
            )

        flow_run = wait_for(paused)
        form = {"verdict": "approve", "reviewer": "rey", "reason": "Read it", "signing_code": code()}
        server.post(f"/flow_runs/{flow_run}/resume", run_input=form)

    with running([BIN / "trialflow", "sdtm", study], server.environment, tmp_path / "log") as process:
        answer(1, lambda: "")
        answer(2, lambda: run("sign", study, "--code", "spec", "--name", "rey", passwords="rey").strip())
        assert process.wait(180) == 0
    assert [entry.actor for entry in AuditTrail(results).entries("login.failed", "spec.approved")] == ["rey", "rey"]
    assert "Rey Example (signed electronically as rey)" in (results / "submission/completion.html").read_text()
    with sqlite3.connect(server.home / "prefect.db", timeout=60) as database:
        assert password_of("rey") not in "\n".join(database.iterdump())

    run("sign", study, "--name", "rey", "--reason", "Complete", passwords="rey")
    assert run("audit", "signatures", study).count(" valid") == 2
    (results / "submission/ae.xpt").write_text("other")
    assert "VOID: the package has changed" in run("audit", "signatures", study)
    with pytest.raises(CheckFailed, match=r"ae\.xpt is not as its run made it"):
        run("sign", study, "--name", "rey", "--reason", "Complete", passwords="rey")


def test_qualification_passes_but_for_a_wrong_answer_and_says_so_in_its_pdf(server, tmp_path, monkeypatch):
    monkeypatch.setitem(operation._ANSWERS["ae"], "AEENDY", [4, ""])
    monkeypatch.setattr(checks.Performance, "concurrent_records", lambda self: 1 / 0)
    with pytest.raises(CheckFailed, match="2 check"):
        run("qualify", "--out", tmp_path, "--subjects", 30)
    outcomes = json.loads((tmp_path / "qualification/checks.json").read_text())["checks"]
    assert {each["id"]: each["observed"] for each in outcomes if each["status"] == "FAILED"} == {
        "OQ-2": "AEENDY is [3.0, ''], and should be [4, ''].",
        "PQ-3": "ZeroDivisionError('division by zero')",
    }
    text = pypdfium2.PdfDocument(tmp_path / "qualification/report.pdf")[0].get_textpage().get_text_range()
    assert "and 2 failed" in text
