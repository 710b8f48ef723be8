"""The flow and its command, on a real Prefect server."""

import json
import shutil

import pytest

from tests.processes import BIN, running, trialflow, wait_for
from trialflow.errors import CheckFailed
from trialflow.flows import extract_protocol
from trialflow.protocol import signoff
from trialflow.protocol.extraction import READERS, load_extraction
from trialflow.records.runs import load_run
from trialflow.records.studies import load_members


def test_a_broken_module_spoils_no_other_and_alone_runs_again(server, demo_protocol, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(READERS, "laboratory", lambda document: 1 / 0)
        with pytest.raises(CheckFailed, match="the laboratory module failed"):
            extract_protocol(demo_protocol, tmp_path)
    assert len(load_extraction(tmp_path).eligibility.exclusion) == 7

    result = extract_protocol(demo_protocol, tmp_path)

    assert (result.executed, len(result.reused), result.draft) == (["extract laboratory"], len(READERS), True)
    assert [member.folder for member in load_members(tmp_path)] == [demo_protocol.parent]
    assert 'href="../trial_design/"' in (tmp_path / "report/index.html").read_text(encoding="utf-8")


def test_a_run_writes_its_draft_then_waits_for_the_form_or_the_command(server, demo_protocol, tmp_path):
    protocol, results = shutil.copy(demo_protocol, tmp_path), tmp_path / "results"
    (tmp_path / "study.yaml").write_text("review: {poll_seconds: 1}")

    def paused(number):
        assert process.poll() is None, (tmp_path / "log").read_text()
        pause = (state := load_run(results, "protocol")) and state.pause
        forms = pause and server.post(f"/flow_runs/{pause.flow_run_id}/input/filter", prefix=f"paused-{number}-schema")
        return forms and server.state(pause.flow_run_id) == "PAUSED" and pause.flow_run_id

    with running([BIN / "trialflow", "protocol", protocol, "--wait"], server.environment, tmp_path / "log") as process:
        flow_run = wait_for(lambda: paused(1))
        assert (results / "protocol/usdm.json").is_file()
        form = {"verdict": "reject", "reviewer": "Ann Example", "reason": "No", "edits": ["metadata.acronym=FICT"]}
        server.post(f"/flow_runs/{flow_run}/resume", run_input=form)
        wait_for(lambda: paused(2))
        signed = ["--name", "Bo Example", "--reason", "Now right", "--set", "design.planned_size=250"]
        review = trialflow("review", protocol, "--approve", *signed, env=server.environment)
        assert (review.returncode, process.wait(120)) == (0, 0), review.stderr

    found = load_extraction(results)
    assert (found.metadata.acronym.text, found.design.planned_size.term) == ("FICT", "250")
    assert [entry.action for entry in signoff.verdicts(results)] == [signoff.REJECTED, signoff.APPROVED]
    assert json.loads((results / "manifests/protocol.json").read_bytes())["draft"] is False


def test_bad_input_exits_2_and_writes_nothing(tmp_path):
    (tmp_path / "p.pdf").write_text("%PDF-1.7 and no more")
    refused = trialflow("protocol", tmp_path / "p.pdf")
    assert (refused.returncode, "is damaged" in refused.stderr) == (2, True)
    assert not (tmp_path / "results").exists()
