"""A whole study or portfolio, its notifications, and its deployments under a real worker."""

import json
import shutil
import socketserver
import subprocess
import threading
import uuid
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import psutil
import pytest
import yaml
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

from tests.pipeline import SMALL_STUDY, published, write_files
from tests.processes import BIN, running, wait_for
from trialflow.deployments.serve import deployments, drop_stale_schedules
from trialflow.errors import AwaitingReview, CheckFailed, InputError
from trialflow.flows import monitor_study, run_study
from trialflow.flows.scheduled import monitor_folder, score_folder
from trialflow.interfaces.cli.review import review
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.runs import exclusive, load_run, load_runs
from trialflow.records.verification import verify_results
from trialflow.study_data.portfolio import write_portfolio
from trialflow.tasks.notifications import SmtpEmail, notify
from trialflow.tasks.pipeline_run import pipeline_run
from trialflow.tasks.steps import log

ROOT = Path(__file__).parents[2]


def statuses(results):
    return {pipeline: state.status for pipeline, state in load_runs(results).items()}


@contextmanager
def serving(server):
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with server:
        yield server.server_address[1]
        server.shutdown()


@pytest.fixture
def webhook(server):
    """The name of a block that posts to loopback, and the messages that arrive."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(204)
            self.end_headers()

    with serving(ThreadingHTTPServer(("127.0.0.1", 0), Handler)) as port:
        text = {"text": "{{subject}}\n{{body}}"}
        block = CustomWebhookNotificationBlock(name="t", url=f"http://127.0.0.1:{port}", json_data=text)
        block.save(name := f"test-{uuid.uuid4().hex}")
        yield f"custom-webhook/{name}", received


def test_a_wait_or_a_failure_stops_only_what_needs_it_and_is_told_once(tmp_path, webhook):
    block, received = webhook
    [scored] = write_portfolio(tmp_path, studies=1, subjects=20)
    write_files(scored.folder, SMALL_STUDY)
    write_files(tmp_path / "broken", SMALL_STUDY | {"study.yaml": "studi_id: X"})
    (tmp_path / "study.yaml").write_text(f"notifications: {{blocks: [{block}]}}")
    for _ in range(2):
        with pytest.raises(InputError, match=r"(?s)waiting for a review.*studi_id|studi_id.*waiting for a review"):
            run_study(tmp_path)
    assert statuses(scored.folder / "results") == {"sdtm": "waiting", "study": "waiting"}
    assert statuses(tmp_path / "results")["quality"] == "finished"
    assert "it needs the SDTM" in (tmp_path / "results/report/index.html").read_text()
    [message] = received
    assert ("sdtm is waiting for a review" in message, "broken: study failed: study.yaml" in message) == (True, True)

    # While those stand, a run fails before it begins, another is killed, and a third finds its folder in use.
    killed = FlowRun(flow_id=uuid.uuid4(), parameters={"study": str(tmp_path)})
    for _ in range(2):
        with pytest.raises(InputError, match="holds no SDTM"):
            monitor_study(scored.folder)
        run_study.on_crashed_hooks[0](run_study, killed, Crashed())
        with exclusive(tmp_path / "results"), pytest.raises(InputError, match="another run"):
            score_folder(tmp_path)
    titles, told = zip(*(each.splitlines()[:2] for each in received[1:]), strict=True)
    assert set(titles) == {f"trialflow: 1 notice(s) for {tmp_path.name}"}
    assert [line.partition(": ")[2] for line in told] == [
        f"monitoring failed: {scored.folder.name}: holds no SDTM.",
        "study failed: the run ended as Crashed.",
        "quality failed: results: another run is using this results folder.",
    ]


def test_a_folder_that_has_gone_is_told_of_and_not_made_again(tmp_path, webhook, monkeypatch):
    block, received = webhook
    monkeypatch.setenv("TRIALFLOW_NOTIFY", block)
    with pytest.raises(InputError):
        monitor_folder(tmp_path / "unmounted")
    assert (["no such study folder" in each for each in received], list(tmp_path.iterdir())) == ([True], [])


def test_a_sign_off_finishes_the_run_and_supplied_sdtm_is_read_once(study, tmp_path, server, monkeypatch):
    monkeypatch.setattr(log, "handlers", [])  # The command adds one.
    with pytest.raises(AwaitingReview):
        run_study(study, stage="adam")
    for scheduled in (monitor_folder, score_folder):  # There is no SDTM yet, and there are no reports.
        scheduled(study)
    review(study, approve=True, name="Ann Example", reason="Read it")
    assert statuses(study / "results") == dict.fromkeys(["adam", "sdtm", "study", "validation"], "finished")
    shutil.copytree(study / "results/sdtm", tmp_path / "supplied/sdtm")
    first, again = (run_study(tmp_path / "supplied").outcomes for _ in range(2))
    assert [each.pipeline for each in first if each.status == "finished"] == ["validation", "adam", "monitoring"]
    assert (sum(each.executed for each in first), sum(each.executed for each in again)) == (3, 0)
    runs = {name: state.id for name, state in load_runs(tmp_path / "supplied/results").items()}
    (tmp_path / "supplied/results/adam/adsl.parquet").unlink()
    run_study(tmp_path / "supplied")
    assert [name for name, state in load_runs(tmp_path / "supplied/results").items() if state.id != runs[name]] == [
        "adam",
        "study",
    ]
    (tmp_path / "supplied/sdtm/ae.parquet").unlink()
    assert sum(each.executed for each in run_study(tmp_path / "supplied").outcomes) == 3
    with exclusive(tmp_path / "supplied/results"), pytest.raises(InputError, match="another run is using"):
        run_study(tmp_path / "supplied")
    assert statuses(tmp_path / "supplied/results")["adam"] == "finished"


def test_a_portfolio_on_dask_with_postgresql_gives_the_same_files_as_on_threads(
    tmp_path, server, postgresql, monkeypatch
):
    for name in "AB":
        write_files(tmp_path / "portfolio" / name, SMALL_STUDY | {"study.yaml": f"study_id: {name}"})
    run_study(tmp_path / "portfolio", tmp_path / "threads", draft=True)
    write_files(tmp_path / "portfolio/0-broken", SMALL_STUDY | {"study.yaml": "studi_id: X"})
    nightly = load_run(tmp_path / "threads/studies/B", "monitoring").id
    with pytest.raises(InputError, match=r"^1 pipeline.*\n0-broken, monitoring"):
        monitor_folder(tmp_path / "portfolio", tmp_path / "threads")
    assert load_run(tmp_path / "threads/studies/B", "monitoring").id != nightly
    assert "studi_id" in (tmp_path / "threads/report/index.html").read_text()
    shutil.rmtree(tmp_path / "portfolio/0-broken")
    (tmp_path / "portfolio/study.yaml").write_text("execution: {runner: dask, workers: 2}")
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql)
    run_study(tmp_path / "portfolio", tmp_path / "dask", draft=True)
    for name in "AB":
        threads, dask = (tmp_path / runner / "studies" / name for runner in ("threads", "dask"))
        assert published(dask) == published(threads) != {}
        for file in ("adam/adsl.parquet", "monitoring/kri.parquet", "validation/findings.parquet"):
            assert (dask / file).read_bytes() == (threads / file).read_bytes()
        assert ((dask / "records.json").exists(), verify_results(dask).problems) == (True, [])


@pytest.mark.filterwarnings("error:Logger .* without a flow run id")
def test_an_email_names_no_subject_and_is_sent_again_only_if_it_was_not_delivered(tmp_path, server):
    mails, refusing = [], [True]

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"554 no\r\n" if refusing else b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    mails.append(b"".join(iter(self.rfile.readline, b".\r\n")).decode().replace("=\r\n", ""))
                self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")

    death = Alert("quality", "S", "fatal_sae", "CRITICAL", "Q7001 died.", "Site 17", "Q7001")
    breach = Alert("quality", "S", "qtl_breach", "CRITICAL", "Lost to follow-up: 20%.")
    AlertStore(tmp_path / "results").sync(
        "quality", "run", [death, breach, Alert("quality", "S", "x", "HIGH", "Minor")]
    )
    with serving(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Smtp)) as port:
        people = {"sender": "trialflow@example.org", "recipients": ["ann@example.org"]}
        SmtpEmail(host="127.0.0.1", port=port, security="none", **people).save(name := f"test-{uuid.uuid4().hex}")
        (tmp_path / "study.yaml").write_text(f"notifications: {{blocks: [smtp-email/{name}]}}")
        for _ in range(3):
            notify(tmp_path, tmp_path / "results")
            refusing.clear()
        [mail] = mails
        assert "S, Site 17: CRITICAL" in mail
        assert [text in mail for text in ("fatal sae", "Lost to follow-up", "Q7001", "Minor")] == [
            True,
            True,
            False,
            False,
        ]
        for fails in (True, True, False, True):
            with suppress(CheckFailed), pipeline_run("adam", tmp_path / "results") as run:
                run.finish({}, [], {})
                if fails:
                    raise CheckFailed("it broke.", file=tmp_path / "raw/lb.csv", row=3)
            notify(tmp_path, tmp_path / "results")
    assert [("adam failed: lb.csv, row 3: it broke." in mail) for mail in mails] == [False, True, True]
    assert "lb.csv, row 3: it broke." in (tmp_path / "results/report/index.html").read_text()


def test_serving_offers_what_prefect_yaml_does(study):
    [scored] = write_portfolio(study.parent / "portfolio", studies=1, subjects=20)
    write_files(scored.folder, SMALL_STUDY)
    listed = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    served = deployments(scored.folder)
    assert {
        (d.name, d.entrypoint.rpartition(":")[2], *(s.schedule.cron for s in d.schedules or [])) for d in served
    } == {(d["name"], d["entrypoint"].rpartition(".")[2], *(s["cron"] for s in d.get("schedules", []))) for d in listed}
    (study / "study.yaml").write_text("schedules: {nightly: at night}")
    with pytest.raises(InputError, match="no schedule"):
        deployments(study)


def test_a_worker_runs_a_schedule_is_freed_by_a_review_and_can_be_killed_without_loss(study, server, tmp_path):
    results = study / "results"
    env = server.environment | {"TRIALFLOW_FOLDER": str(study), "PREFECT_WORKER_QUERY_SECONDS": "0.5"}
    shutil.copy(ROOT / "prefect.yaml", tmp_path)
    server.post("/work_pools/", name="local", type="process")
    # As `trialflow up` leaves it when it stops.
    served = deployments(study)[0]
    server.ask("POST", f"/deployments/{served.apply()}/pause_deployment")
    deploy = [BIN / "prefect", "--no-prompt", "deploy", "--name", "nightly"]
    subprocess.run(deploy, env=env, cwd=tmp_path, check=True, capture_output=True)
    deployment = server.ask("GET", "/deployments/name/study/nightly").json()
    assert ([each["schedule"]["cron"] for each in deployment["schedules"]], deployment["paused"]) == (
        ["0 2 * * *"],
        False,
    )
    soon = (pd.Timestamp.now("UTC") + pd.Timedelta(seconds=8)).strftime("%Y%m%dT%H%M%SZ")
    schedules = f"/deployments/{deployment['id']}/schedules"
    server.ask("POST", schedules, [{"schedule": {"rrule": f"DTSTART:{soon}\nRRULE:FREQ=YEARLY"}}])
    server.post(f"/deployments/{deployment['id']}/schedule", max_runs=1)
    worker = [BIN / "prefect", "worker", "start", "--pool", "local"]

    def suspended():
        state = load_run(results, "sdtm")
        forms = (
            state
            and state.pause
            and server.post(f"/flow_runs/{state.pause.flow_run_id}/input/filter", prefix="suspended-")
        )
        return forms and state.pause.flow_run_id

    with running(worker, env, tmp_path / "worker.log") as process:
        flow_run = wait_for(suspended, 180)
        wait_for(lambda: not psutil.Process(process.pid).children())
        form = {"verdict": "approve", "reviewer": "Ann Example", "reason": "Read it"}
        server.post(f"/flow_runs/{flow_run}/resume", run_input=form)
        wait_for((results / "programs/production.py").exists, 180)
        for each in [process, *psutil.Process(process.pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                each.kill()
    assert statuses(results)["study"] == "running"

    again = server.post(f"/deployments/{deployment['id']}/create_flow_run")["id"]
    with running(worker, env, tmp_path / "worker.log"):
        wait_for(lambda: server.state(again) not in ("SCHEDULED", "PENDING", "RUNNING"), 180)
    assert (server.state(again), set(statuses(results).values())) == ("COMPLETED", {"finished"})
    assert ((results / "sdtm/DRAFT.txt").exists(), verify_results(results).problems) == (False, [])

    # And the other way round, with the schedule switched off.
    (study / "study.yaml").write_text("schedules: {nightly: 'off'}")
    served = deployments(study)[0]
    drop_stale_schedules([served])
    deployment = server.ask("GET", f"/deployments/{served.apply()}").json()
    slugs = [each["slug"] for each in deployment["schedules"] if each["slug"]]
    assert (slugs, deployment["work_pool_name"]) == ([], None)
