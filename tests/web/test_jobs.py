"""Jobs in their own processes, and the simulation's data."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pandas as pd
import pytest

from tests.accounts import add_accounts, password_of
from tests.processes import wait_for
from tests.web.clients import API, OTHER, STUDY, items, logged_in
from trialflow.interfaces.web import launching
from trialflow.interfaces.web.app import create_app
from trialflow.interfaces.web.worker import _outcome
from trialflow.records.jobs import JobStore
from trialflow.records.runs import load_run, load_runs
from trialflow.sdtm.signoff import verdicts
from trialflow.study_data.feed import feed

pytestmark = pytest.mark.usefixtures("worker_settings")


def ending(client, job):
    """The last of the job's server-sent events."""
    name, data = client.get(f"{API}/jobs/{job}/events").text.split("\n\n")[-2].splitlines()
    assert name == "event: end"
    return json.loads(data.removeprefix("data: "))


def test_a_protocol_is_uploaded_extracted_and_corrected(dan, results):
    assert dan.post(f"{API}/protocols", files={"file": ("p.pdf", b"not a PDF")}).status_code == 400
    upload = dan.post(f"{API}/protocols", files={"file": (results.parent / "demo/protocol.pdf").read_bytes()}).json()
    job = dan.post(f"{API}/protocols/{upload['id']}/extract").json()["id"]
    assert dan.get(f"{API}/jobs/{job}/results").status_code == 409
    ended = ending(dan, job)
    assert ended["status"] == "finished" and ended["flow_run"], ended
    modules = {row["module"]: row["result"] for row in items(dan, f"/jobs/{job}/results")}
    assert modules["eligibility"]["inclusion"] and modules["usdm"]["study"]
    for sponsor in ("First Example", "Second Example"):
        dan.post(f"{API}/jobs/{job}/edits", json={"edits": {"metadata.sponsor": sponsor}, "reason": "Title page."})
    assert dan.get(f"{API}/jobs/{job}/results/metadata").json()["result"]["sponsor"]["text"] == "Second Example"
    last = items(dan, f"/jobs/{job}/edits")[1]
    assert (last["old"], last["new"], last["author"]) == ("First Example", "Second Example", "dan")
    assert "Second Example" in dan.get(f"/jobs/{job}").text
    assert dan.post(f"{API}/jobs/{job}/cancel").status_code == 400


def test_queued_jobs_are_cancelled_before_they_run(app, results):
    ada = logged_in(app, "ada")
    with launching.job_lock(results, "queue"):
        jobs = [ada.post(API + path, json={"study": STUDY}).json()["id"] for path in ("/jobs", "/simulation")]
        assert [ada.post(f"{API}/jobs/{job}/cancel").status_code for job in jobs] == [202, 202]
        ended = [ending(ada, job) for job in jobs]
    assert [(each["status"], each["flow_run"]) for each in ended] == [("cancelled", None)] * 2
    assert ["stay in the study" in each["message"] for each in ended] == [False, True]


def test_a_signature_wakes_the_run_that_waits_for_it(study, server, cheap_passwords):
    from trialflow.flows import build_sdtm

    (study / "study.yaml").write_text("review: {poll_seconds: 1, wait_days: 0.001}")
    results = study / "results"
    add_accounts(results, {"rey": "reviewer"})
    with ThreadPoolExecutor() as pool:
        run = pool.submit(copy_context().run, build_sdtm, study, stage="signoff")
        pause = wait_for(lambda: (state := load_run(results, "sdtm")) and state.pause)
        wait_for(lambda: server.state(pause.flow_run_id) == "PAUSED")
        rey = logged_in(create_app(results), "rey")
        [review] = items(rey, "/reviews")
        verdict = {"action": "approve", "hash": review["hash"], "reason": "Read.", "password": password_of("rey")}
        assert rey.post(f"{API}/studies/{review['study']}/reviews/spec", json=verdict).json()["job"] is None
        assert run.result().spec_hash == review["hash"]
    assert [entry.actor for entry in verdicts(results)] == ["rey"]


def test_a_job_of_several_pipelines_names_them_in_order(own):
    assert _outcome(load_runs(own)).startswith("Ran: Protocol, Eligibility, SDTM, Conformance, ADaM")


def test_a_job_whose_process_is_gone_has_failed(tmp_path, monkeypatch):
    monkeypatch.setattr(launching, "_START_SECONDS", 0)
    job = JobStore(tmp_path).add("run", None, "dan", {})
    with launching.job_lock(tmp_path, job.id):
        assert launching.settled_job(tmp_path, job.id).status == "queued"
    assert launching.settled_job(tmp_path, job.id).status == "failed"


def test_the_simulation_adds_to_the_demo_alone_and_is_marked(app, results):
    ada, demo = logged_in(app, "ada"), results.parent / "demo"
    assert ada.post(f"{API}/simulation", json={"study": OTHER}).status_code == 400
    assert "Simulation." not in ada.get("/").text
    before = pd.read_csv(demo / "raw" / "labs.csv", dtype=str)
    assert [feed(demo, 10, rate) for rate in (0, 1)] == [50, 60]
    after = pd.read_csv(demo / "raw" / "labs.csv", dtype=str)
    assert set(before.itertuples(index=False)) < set(after.itertuples(index=False))
    glucose = after[after["TEST"] == "Glucose"]
    high = glucose["RESULT"].astype(float) / glucose["REF_HIGH"].astype(float)
    usual, anomalous = (high[glucose["SUBJECT"].between(*ids)].median() for ids in (("0041", "0050"), ("0051", "0060")))
    assert anomalous > 3 * usual
    assert "Simulation." in ada.get("/").text
