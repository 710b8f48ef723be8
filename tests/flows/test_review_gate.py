"""The human gate, in the Prefect UI, through its API and on the command line."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.pipeline import replace_in
from tests.processes import BIN, environment, running, trialflow, wait_for
from trialflow.errors import AwaitingReview
from trialflow.flows import build_sdtm
from trialflow.records.runs import load_run
from trialflow.sdtm.signoff import verdicts
from trialflow.sdtm.spec import load_spec


@pytest.fixture
def paused(study, server, tmp_path):
    """Start `trialflow sdtm`, and give the process and a function that waits for its nth pause."""
    (study / "study.yaml").write_text("review: {poll_seconds: 1}")
    log = tmp_path / "run.log"

    def pause(number=1):
        def flow_run():
            assert process.poll() is None, log.read_text()
            state = load_run(study / "results", "sdtm")
            if state and state.pause and server.state(state.pause.flow_run_id) == "PAUSED":
                forms = server.post(
                    f"/flow_runs/{state.pause.flow_run_id}/input/filter", prefix=f"paused-{number}-schema"
                )
                return forms and state.pause.flow_run_id
            return None

        return wait_for(flow_run)

    with running([BIN / "trialflow", "sdtm", study], server.environment, log) as process:
        yield process, pause


def answer(server, flow_run, **form):
    return server.post(
        f"/flow_runs/{flow_run}/resume", run_input={"reviewer": "Ann Example", "reason": "Read it"} | form
    )["status"]


@contextmanager
def browser_page(server):
    with sync_playwright() as playwright:
        installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        path = next(installed, playwright.chromium.executable_path)
        if not Path(path).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(90_000)
        page.route(lambda url: not url.startswith(server.url), lambda route: route.abort())
        yield page
        browser.close()


def test_a_run_pauses_is_approved_in_chromium_and_finishes(study, server, paused):
    process, pause = paused
    flow_run = pause()
    assert load_spec(study / "results/spec/spec.json").state == "reviewed"
    assert not (study / "results/sdtm").exists()

    with browser_page(server) as page:
        page.goto(f"{server.url}/v2/runs/flow-run/{flow_run}")
        page.get_by_role("button", name="Open menu").first.click()
        page.get_by_role("menuitem", name="Resume").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_text("Invents data in SDTM").wait_for()
        dialog.get_by_role("button", name="Select Verdict").click()
        page.get_by_role("option", name="approve", exact=True).click()
        dialog.get_by_label("Your name").fill("Ann Example")
        dialog.get_by_label("Reason or comments").fill("Checked against the CRF")
        dialog.get_by_role("button", name="Resume").click()
        page.get_by_text("Flow run resumed").wait_for()
        assert process.wait(180) == 0
        page.reload()
        page.get_by_text("Completed").first.wait_for()

    spec, (verdict,) = load_spec(study / "results/spec/spec.json"), verdicts(study / "results")
    assert (verdict.action, verdict.actor, verdict.details["reason"]) == (
        "spec.approved",
        "Ann Example",
        "Checked against the CRF",
    )
    assert (spec.state, spec.hash) == ("finalized", verdict.details["spec_hash"])
    assert sorted(path.name for path in (study / "results/submission").glob("*.xpt")) == [
        "ae.xpt",
        "dm.xpt",
        "ex.xpt",
        "suppdm.xpt",
    ]


def test_a_rejection_returns_to_the_builder_and_the_command_line_resumes_the_run(study, server, paused):
    process, pause = paused
    flow_run = pause()
    assert answer(server, flow_run, verdict="approve", partial_dates="invented") == "REJECT"
    assert answer(server, flow_run, verdict="approve", partial_dates="blank") == "ACCEPT"
    pause(2)  # A plain approval with a change is refused.
    assert verdicts(study / "results") == []

    answer(server, flow_run, verdict="reject", reason="Count from consent", rfstdtc="consent")
    pause(3)
    assert load_spec(study / "results/spec/spec.json").answers["rfstdtc"] == "consent"
    signed = ["--name", "Bo Example", "--reason", "Now right", "--decide", "partial_dates=first"]
    review = trialflow("review", study, "--approve", *signed, env=server.environment)

    assert (review.returncode, process.wait(180)) == (0, 0), review.stderr
    assert [(each.action, each.actor) for each in verdicts(study / "results")] == [
        ("spec.rejected", "Ann Example"),
        ("spec.approved", "Bo Example"),
    ]
    ae = pd.read_parquet(study / "results/sdtm/ae.parquet")
    assert ae[["AESTDTC", "AESTDY"]].to_numpy().tolist() == [["2021-02-27", 8], ["2021-02-01", -20]]


def test_an_answer_given_after_the_process_was_killed_is_not_lost(study, server, paused):
    process, pause = paused
    flow_run = pause()
    process.kill()
    process.wait()
    answer(server, flow_run, verdict="approve with changes", race_other="closest")

    result = build_sdtm(study, resume=True)

    assert (result.status, result.draft, server.state(flow_run)) == ("finished", False, "CANCELLED")
    assert verdicts(study / "results")[0].details["changed_decisions"] == {
        "race_other": {"old": "other_supp", "new": "closest"}
    }


def test_without_a_server_the_run_exits_3_and_a_sign_off_covers_new_data(study, server, tmp_path):
    waiting = trialflow("sdtm", study, env=environment(tmp_path / "home"))
    assert waiting.returncode == 3
    assert f"trialflow review {study} --approve" in waiting.stderr
    assert "Traceback" not in waiting.stderr
    shown = trialflow("review", study)
    assert shown.returncode == 3
    assert re.search(
        r"partial_dates: .* Rows affected: 1\.\n  keep: .*recommended.*\n +For: .* Against: ", shown.stdout
    )

    review = trialflow(
        "review", study, "--approve", "--name", "Ann Example", "--reason", "Read it", env=server.environment
    )
    assert (review.returncode, "Signed-off SDTM" in review.stdout) == (0, True), review.stderr

    with (study / "raw/ae.csv").open("a") as export:
        export.write("Q7003,Rash,Rash,Moderate,03-Mar-2021,\n")
    assert build_sdtm(study).datasets["AE"] == 3
    assert pd.read_parquet(study / "results/sdtm/ae.parquet")["AESEV"][2] == "MODERATE"
    assert len(verdicts(study / "results")) == 1

    replace_in(study / "raw/ae.csv", "AESEV", "SEVERITY")
    (study / "study.yaml").write_text("review: {wait_days: 0.00001, poll_seconds: 1}")
    with pytest.raises(AwaitingReview, match="Nobody answered"):
        build_sdtm(study)
