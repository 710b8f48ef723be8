"""Jobs in their own processes, and the simulation's data."""

import json

import pandas as pd
import pytest

from tests.web.clients import API, OTHER, STUDY, items, logged_in
from trialflow.interfaces.web import launching
from trialflow.records.jobs import JobStore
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


def test_a_queued_job_is_cancelled_before_it_runs(dan, results):
    with launching.job_lock(results, "queue"):
        job = dan.post(f"{API}/jobs", json={"study": STUDY}).json()["id"]
        assert dan.post(f"{API}/jobs/{job}/cancel").status_code == 202
        ended = ending(dan, job)
    assert (ended["status"], ended["flow_run"]) == ("cancelled", None)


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
