"""The SDTM flow on a real Prefect server."""

import json
import shutil
import sqlite3

import pandas as pd
import pyarrow.parquet as pq
import pyreadstat
import pytest

from tests.pipeline import published, replace_in, write_files
from tests.processes import BIN, running, trialflow, wait_for
from trialflow.errors import CheckFailed, InputError
from trialflow.flows import build_sdtm
from trialflow.records.audit import AuditTrail
from trialflow.records.runs import changed_outputs, exclusive, load_manifest, load_run
from trialflow.sdtm.study import open_study
from trialflow.study_data.demo import sign_off

pytestmark = pytest.mark.usefixtures("server")


def test_a_draft_gives_labelled_datasets_that_say_they_are_drafts(study, server):
    result = build_sdtm(study, draft=True)

    results = study / "results"
    assert result.datasets == {"DM": 3, "SUPPDM": 1, "AE": 2, "EX": 3}
    ae = pd.read_parquet(results / "sdtm/ae.parquet")
    assert ae[["USUBJID", "AESTDTC", "AESTDY", "AEENDTC"]].astype(object).fillna("").to_numpy().tolist() == [
        ["TINY-01-Q7001", "2021-02-27", -1, "2021-02-28"],
        ["TINY-01-Q7002", "2021-02", "", ""],
    ]
    schema = pq.read_schema(results / "sdtm/ae.parquet")
    assert schema.field("AETERM").metadata[b"label"] == b"Reported Term for the Adverse Event"
    assert schema.metadata[b"status"] == b"draft"
    transport, about = pyreadstat.read_xport(results / "submission/ae.xpt")
    assert (about.file_label, transport["AETERM"][0]) == ("DRAFT Adverse Events", "Zorbitis ± itch")
    assert about.variable_storage_width["AETERM"] == len("Zorbitis ± itch") + 1
    for name in (
        "programs/production.py",
        "programs/qc.sql",
        "report/index.html",
        "report/sdtm.html",
        "sdtm/DRAFT.txt",
        "submission/DRAFT.txt",
    ):
        assert "DRAFT" in (results / name).read_text(encoding="utf-8")
    problems = pd.read_csv(results / "qc/problems.csv")
    assert problems[["file", "line", "column", "value"]].to_numpy().tolist() == [["ae.csv", 3, "AEENDAT", "2021-02-60"]]
    manifest = load_manifest(results, "sdtm")
    assert (manifest.draft, sorted(manifest.inputs)) == (True, ["raw/ae.csv", "raw/dm.csv", "raw/ex.csv"])
    assert changed_outputs(results, manifest) == []
    assert AuditTrail(results).verify((manifest.audit_entry, manifest.audit_hash)) == []
    artifacts = server.post("/artifacts/filter", artifacts={"key": {"any_": ["sdtm-summary"]}})
    assert any("| AE | 2 |" in each["data"] for each in artifacts if manifest.run in each["description"])


def test_a_change_reruns_exactly_what_depends_on_it(study):
    build_sdtm(study, draft=True)
    results, first = study / "results", published(study / "results")
    assert build_sdtm(study, draft=True).executed == []

    (results / "qc/independent/ae.parquet").unlink()
    (results / "sdtm/dm.parquet").write_text("damaged")
    assert build_sdtm(study, draft=True).executed == ["run QC"]
    assert published(results) == first

    with (results / "programs/production.py").open("a") as program:
        program.write("# a remark\n")
    assert build_sdtm(study, draft=True).executed == ["run production", "completion report"]
    assert AuditTrail(results).entries("program.edited")[0].details["program"] == "production.py"

    replace_in(study / "raw/ae.csv", "Zorbitis ± itch", "Zorbitis")
    assert build_sdtm(study, draft=True).executed == [
        *("ingest ae.csv", "gate ae", "draft spec", "review spec", "run production", "run QC"),
        *("compare AE", "account for rows", "write ae.parquet", "conformance", "define", "package AE"),
        *("agreement", "completion report"),
    ]
    assert any(path.read_bytes() == first["sdtm/ae.parquet"] for path in results.glob("history/*/sdtm*/ae.parquet"))

    (study / "decisions.yaml").write_text("partial_dates: first\n")
    executed = build_sdtm(study, draft=True).executed
    assert executed[:4] == ["draft spec", "review spec", "run production", "run QC"]
    assert pd.read_parquet(results / "sdtm/ae.parquet")["AESTDTC"][1] == "2021-02-01"
    assert "# a remark" in next((results / "programs").glob("production.edited-*.py")).read_text(encoding="utf-8")


def test_a_mismatch_blocks_the_output_and_keeps_the_earlier_one(study):
    build_sdtm(study, draft=True)
    results, earlier = study / "results", published(study / "results")
    replace_in(results / "programs/production.py", "days + (days >= 0)", "days + 1")

    with pytest.raises(CheckFailed, match="AE: AESTDY, in 1 record"):
        build_sdtm(study, draft=True)

    assert published(results) == earlier
    assert "TINY-01-Q7001, AESEQ 1 (ae, line 2)" in (results / "report/sdtm.html").read_text(encoding="utf-8")


def test_a_failed_review_stops_the_flow_unless_forced(study):
    build_sdtm(study, draft=True, stage="spec")
    results = study / "results"
    assert not (results / "programs").exists()
    spec = json.loads((results / "spec/spec.json").read_text(encoding="utf-8"))
    for part, key in (("variables", "name"), ("mappings", "variable")):
        spec["datasets"][0][part] = [entry for entry in spec["datasets"][0][part] if entry[key] != "SEX"]
    (study / "spec.json").write_text(json.dumps(spec))

    with pytest.raises(CheckFailed, match=r"DM\.SEX: is required"):
        build_sdtm(study, draft=True)
    assert not (results / "sdtm").exists()
    build_sdtm(study, draft=True, force=True)

    assert "SEX" not in pd.read_parquet(results / "sdtm/dm.parquet")
    assert "DM.SEX" in str(AuditTrail(results).entries("spec.review_forced")[0].details["findings"])


def test_a_stage_stops_the_run_and_resume_finishes_it(study):
    stopped = build_sdtm(study, draft=True, stage="production")
    run = load_run(study / "results", "sdtm").id
    assert (stopped.status, stopped.executed[-1]) == ("stopped", "run production")

    resumed = build_sdtm(study, resume=True)

    assert (resumed.status, resumed.draft, resumed.executed[0]) == ("finished", True, "run QC")
    assert load_manifest(study / "results", "sdtm").run == run


def test_a_strict_gate_stops_the_run(study):
    (study / "study.yaml").write_text("gates: {mode: strict}")
    with pytest.raises(CheckFailed, match=r"ae.csv: 'The end date is a real date' fails in 1 row.*line 3"):
        build_sdtm(study, draft=True)
    assert not (study / "results/spec").exists()


def test_a_draft_with_what_xpt_cannot_hold_gets_no_package(study):
    replace_in(study / "raw/ae.csv", "Zorbitis ± itch", "±" * 101)
    assert build_sdtm(study, draft=True).conformance_errors == 1
    assert not (study / "results/submission").exists()


def test_a_conformance_error_withdraws_the_package_until_it_is_waived(study, server):
    results = study / "results"
    build_sdtm(study, stage="review")
    sign_off(open_study(study))
    build_sdtm(study)
    replace_in(study / "raw/ae.csv", "27-Feb-2021,28 Feb 2021", "27-Feb-2021,26 Feb 2021")

    with pytest.raises(CheckFailed, match="conformance errors block the submission package") as blocked:
        build_sdtm(study)

    assert pd.read_parquet(results / "sdtm/ae.parquet")["AEENDTC"][0] == "2021-02-26"
    assert not (results / "submission").exists()
    assert list(results.glob("history/*/submission/define.xml"))
    assert changed_outputs(results, load_manifest(results, "sdtm")) == []
    assert trialflow("validate", study).returncode == 1
    for rule, *_ in map(str.split, blocked.value.cause.splitlines()[1:]):
        waived = trialflow("waive", results / "sdtm", rule, "--name", "Ann Example", "--reason", "As in the source")
    assert "0 error(s)" in waived.stdout, waived.stderr
    assert build_sdtm(study).conformance_errors == 0
    assert "As in the source" in (results / "submission/completion.html").read_text(encoding="utf-8")


def test_two_runs_never_share_a_results_folder(study):
    with exclusive(study / "results"), pytest.raises(InputError, match="another run"):
        build_sdtm(study, draft=True)


def test_a_killed_run_resumes_to_identical_files(study, server, tmp_path):
    whole = shutil.copytree(study, tmp_path / "whole")
    build_sdtm(whole, draft=True)

    with running([BIN / "trialflow", "sdtm", study, "--draft"], server.environment, tmp_path / "log") as process:
        wait_for((study / "results/qc/production").exists)
        process.kill()
    assert published(study / "results") == {}
    resumed = trialflow("sdtm", study, "--resume", env=server.environment)

    assert resumed.returncode == 0, resumed.stderr
    assert published(study / "results") == published(whole / "results") != {}
    entries = AuditTrail(study / "results").entries()
    assert [entry.action for entry in entries if entry.details.get("pipeline") == "sdtm"] == [
        "run.started",
        "run.resumed",
        "run.finished",
    ]


def test_no_subject_data_reaches_prefect(study, server):
    write_files(study, {"cm.csv": "SUBJECT,CMTRT,CMSTDAT\nQ7009,Xyzzymycin,never"})
    build_sdtm(study, draft=True)
    with (study / "results/programs/production.py").open("a") as program:
        program.write("raise ValueError(final['USUBJID'].tolist())\n")
    with pytest.raises(CheckFailed, match="production program failed"):
        build_sdtm(study, draft=True)
    assert "Q7001" in (study / "results/qc/production.log").read_text(encoding="utf-8")

    def stored():
        with sqlite3.connect(server.home / "prefect.db", timeout=60) as database:
            text = "\n".join(database.iterdump())
        return text if f"{study}/results/qc/production.log" in text else None

    everything = wait_for(stored)
    for secret in ("Q7001", "Q7009", "Zorbitis", "Xyzzymycin", "Martian", "1960-02-29", "2021-02-60"):
        assert secret not in everything
