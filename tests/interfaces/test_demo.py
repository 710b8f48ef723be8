"""The demo, and what is tried on its results: Prefect's database, the MCP server and the training chapters."""

import asyncio
import json
import os
import re
import shutil
import sqlite3

import pandas as pd
import pytest
from mcp import ClientSession, StdioServerParameters
from mcp.client.stdio import stdio_client
from typer.testing import CliRunner

from tests.flows.test_trace import leaves
from tests.processes import BIN, trialflow, wait_for
from tests.web.clients import API, STUDY, anonymous, with_csrf
from trialflow.errors import InputError, TrialflowError
from trialflow.flows import run_study
from trialflow.interfaces.cli.main import app
from trialflow.interfaces.mcp.server import Tools
from trialflow.interfaces.web.app import create_app
from trialflow.monitoring.analysis import find_sources, load_trial
from trialflow.records.alerts import AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.records.runs import hash_files, load_runs
from trialflow.sdtm.signoff import verdicts
from trialflow.sdtm.study import open_study
from trialflow.study_data.diabetes import true_deviations
from trialflow.tasks.trace import Traces
from trialflow.training.levels import LEVELS
from trialflow.training.material import Material
from trialflow.training.topics import TOPICS

DOMAINS = ["DM", "AE", "CM", "DS", "EX", "LB", "MH", "SV", "VS"]


@pytest.fixture(scope="module")
def demo(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = trialflow("demo", "--study", folder, "--subjects", 40, "--sites", 4, env=server.environment)
    assert done.returncode == 0, done.stderr
    assert f"Open {folder / 'results/report/index.html'}" in done.stdout
    return folder


def test_the_demo_runs_every_pipeline_on_a_signed_spec(demo):
    results = demo / "results"
    ran = {"study", "protocol", "eligibility", "sdtm", "validation", "adam", "monitoring", "quality"}
    assert {name: state.status for name, state in load_runs(results).items()} == dict.fromkeys(ran, "finished")
    assert {path.stem for path in (results / "sdtm").iterdir()} >= {*(name.lower() for name in DOMAINS), "suppdm"}
    assert [entry.actor for entry in verdicts(results)] == ["Demo Reviewer (fictitious)"]
    assert not re.search(
        r"(src|href)=\"(?!#|\.\./)|<script", (results / "report/sdtm.html").read_text(encoding="utf-8")
    )
    found = pd.read_parquet(results / "monitoring/deviations.parquet").query("source == 'protocol'")
    assert set(found["subject"].str[-4:]) <= set(true_deviations(40, 4)["subject"])
    assert found["category"].nunique() >= 4


def test_a_death_is_traced_to_its_raw_cell_although_the_reports_name_the_subject_otherwise(demo):
    (alert,) = (each for each in AlertStore(demo / "results").alerts() if each.kind == "fatal_sae")
    (cell,) = Traces(open_study(demo)).alert(alert.id)[0].behind
    assert (cell.value, f"{STUDY}-{alert.site}-{alert.subject}," in cell.place) == ("FATAL", True)
    assert re.fullmatch(r"raw/adverse_events.csv, row \d+, column AEOUT", cell.behind[0].behind[0].place)


def test_a_flagged_kri_is_traced_to_the_raw_rows_that_it_counted(demo):
    kris = pd.read_parquet(demo / "results/monitoring/kri.parquet").query("status == 'red' and numerator > 0")
    flags = [flag for site in kris["site"].unique() for flag in Traces(open_study(demo)).site(site)]
    flags = [flag for flag in flags if flag.place.startswith("KRI")]
    assert flags
    assert all(leaves(flag.behind) or leaves(flag.behind, "protocol") for flag in flags)


def test_every_serious_alert_and_major_deviation_is_traced_to_its_own_rows(demo):
    traces, alerts = Traces(open_study(demo)), AlertStore(demo / "results").alerts()
    for alert in (each for each in alerts if each.kind in ("qtl_breach", "pending_sae", "fatal_sae")):
        places = [place for place, _ in leaves(traces.alert(alert.id))]
        assert places
        assert alert.kind != "pending_sae" or all("SAE" in place for place in places)
    safety = next(each for each in alerts if (each.study, each.key) == (STUDY, "safety"))
    assert all(re.search("SAE|adverse_events", place) for place, _ in leaves(traces.alert(safety.id)))
    major = pd.read_parquet(demo / "results/monitoring/deviations.parquet").query("source == 'protocol' and major")
    raw = {place.split(", ")[-1] for subject in major["subject"] for place, _ in leaves(traces.subject(subject))}
    assert raw >= {"column RESULT", "column COLLECTION_DATE", "column ICDAT"}


def test_a_subject_is_traced_by_either_name_and_an_unknown_one_is_no_all_clear(demo):
    traces = Traces(open_study(demo))
    (death,) = (each for each in AlertStore(demo / "results").alerts() if each.kind == "fatal_sae")
    by_report, by_sdtm = traces.subject(death.subject), traces.subject(f"{STUDY}-{death.site}-{death.subject}")
    assert by_report == by_sdtm
    assert "FATAL" in [link.value for link in by_sdtm]
    with pytest.raises(InputError, match="no subject NOSUCH"):
        traces.subject("NOSUCH")
    with pytest.raises(InputError, match="no site 999"):
        traces.site("999")


def test_a_protocol_that_was_replaced_is_no_longer_checked_against(demo, tmp_path):
    study = open_study(shutil.copytree(demo, tmp_path / "copy"))
    assert find_sources(study).protocol
    (study.folder / "protocol.pdf").write_text("An amendment that cannot be read.")
    trial = load_trial(find_sources(study))
    assert "protocol" not in set(trial.tables["deviations"]["source"])
    assert "changed or gone" in trial.protocol_matches["how"].item()


def test_the_dashboard_calls_the_funnel_an_upper_bound_and_signs_the_package(demo, tmp_path):
    results, links = shutil.copytree(demo, tmp_path / "copy") / "results", []
    client = anonymous(create_app(results, announce=links.append))
    client.get("/login")
    client.get(links[0])
    eligible = pd.read_csv(results / "eligibility/funnel.csv")["remaining"].iloc[-1]
    page = client.get(f"/studies/{STUDY}/protocol").text
    assert re.search(f"{eligible:,} of 5,000 persons qualify .* That is an upper bound", page)
    path = f"{API}/studies/{STUDY}/reviews/package"
    verdict = {"action": "approve", "hash": client.get(path).json()["hash"], "reason": "Read.", "name": "Rey Example"}
    assert with_csrf(client).post(path, json=verdict).status_code == 200
    signed = AuditTrail(results).entries()[-1]
    assert (signed.actor, verdict["hash"] in json.dumps(signed.details)) == ("Rey Example", True)


def test_doctor_finds_a_changed_result(demo, server, tmp_path):
    copy = shutil.copytree(demo, tmp_path / "copy")
    assert trialflow("doctor", copy, env=server.environment).returncode == 0
    (copy / "results/submission/ae.xpt").write_bytes(b"")
    doctor = trialflow("doctor", copy, env=server.environment)
    assert (doctor.returncode, "submission/ae.xpt no longer matches" in doctor.stdout) == (1, True)


def test_prefect_holds_no_subject_data_after_a_full_run_and_a_failing_one(demo, server, tmp_path):
    dm, ae, cm = (pd.read_parquet(demo / f"results/sdtm/{name}.parquet") for name in ("dm", "ae", "cm"))
    (tmp_path / "sdtm").mkdir()
    dm.assign(SITEID=None).to_parquet(tmp_path / "sdtm/dm.parquet")
    ae.assign(AESTDTC=ae["AETERM"]).to_parquet(tmp_path / "sdtm/ae.parquet")
    with pytest.raises(TrialflowError, match="monitoring"):
        run_study(tmp_path)

    def stored():
        with sqlite3.connect(server.home / "prefect.db", timeout=60) as database:
            text = "\n".join(database.iterdump())
        return f"{tmp_path.name}, monitoring" in text and text + (server.home / "server.log").read_text()

    everything = wait_for(stored)
    assert "Central monitoring" in everything
    scored = pd.read_parquet(demo / "results/quality/subjects.parquet")["subject"]
    secrets = {*dm["USUBJID"], *dm["BRTHDTC"].dropna(), *ae["AETERM"], *cm["CMTRT"], *scored}
    assert [secret for secret in secrets if len(secret) > 6 and secret in everything] == []


def call(folder, *calls):
    async def talk():
        server = StdioServerParameters(command=str(BIN / "trialflow"), args=["mcp", str(folder)], env=dict(os.environ))
        with open(os.devnull, "w") as quiet:  # noqa: PTH123
            async with stdio_client(server, quiet) as streams, ClientSession(*streams) as session:
                await session.initialize()
                return (await session.list_tools()).tools, [await session.call_tool(*each) for each in calls]

    return asyncio.run(talk())


def test_a_client_calls_every_tool_and_gets_no_subject_data(demo, tmp_path):
    (tmp_path / "outside.csv").write_text("A,B\n1,2\n")
    (demo / "link.csv").symlink_to(tmp_path / "outside.csv")
    before = hash_files(demo, [path for path in demo.rglob("*") if path.is_file()])
    good = [
        ("sdtm_variable_lookup", {"domain": "ae", "variable": "aesev"}),
        ("ct_lookup", {"codelist_code": "C66731"}),
        ("query_function_registry", {"function_name": "study_day"}),
        ("site_risk_summary", {}),
        ("findings_summary", {}),
        *(("read_spec", {"domain": name, "approved": True}) for name in ("DM", "AE", "CM", "LB")),
        *(("profile_raw_data", {"csv_path": f"raw/{path.name}"}) for path in sorted((demo / "raw").iterdir())),
    ]
    paths = (str(tmp_path / "outside.csv"), f"../{tmp_path.name}/outside.csv", "link.csv", "absent.csv", "a\0b")
    bad = [
        ("read_spec", {"domain": "XX"}),
        ("sdtm_variable_lookup", {"domain": "DM", "variable": "NOPE"}),
        *(("profile_raw_data", {"csv_path": path}) for path in paths),
    ]
    tools, results = call(demo, *good, *bad)
    assert {tool.name for tool in tools} == {name for name, _ in good}
    assert [result.is_error for result in results] == [False] * len(good) + [True] * len(bad)
    assert "no dataset XX" in results[len(good)].content[0].text
    variable, codelist, verb, sites, findings, *_ = answers = [
        json.loads(r.content[0].text) for r in results[: len(good)]
    ]
    assert (variable["label"], codelist["terms"]["F"], sites["total"]) == ("Severity/Intensity", "C16576", 4)
    assert ("date" in verb["parameters"]["properties"], findings["total"] > 0) == (True, True)
    told = json.dumps(answers[3:], ensure_ascii=False)
    dm, ae = (pd.read_parquet(demo / f"results/sdtm/{name}.parquet") for name in ("dm", "ae"))
    rare_terms = [term for term, count in ae["AETERM"].value_counts().items() if count < 5]
    assert [
        value for value in (*dm["USUBJID"], *(f'"{each}"' for each in (*dm["SUBJID"], *rare_terms))) if value in told
    ] == []
    assert not re.search(r"(19|202)\d+-\d\d-\d\d|\d\d[- ][A-Z][a-z]{2}[- ]\d{4}", told)
    assert '"categories"' in told
    assert hash_files(demo, [path for path in demo.rglob("*") if path.is_file()]) == before
    (demo / "link.csv").unlink()


@pytest.mark.parametrize("domain", DOMAINS)
def test_every_lesson_has_content_and_answered_exercises(demo, domain):
    material = Material(open_study(demo), domain)
    for name, make in (LEVELS | TOPICS).items():
        lesson = make(material)
        assert lesson.exercises, name
        assert all(each.question and each.answer for each in lesson.exercises), name
        assert not [part for part in lesson.parts if "\n\n````" in part], name


def test_a_draft_is_not_given_as_the_approved_spec(demo, tmp_path):
    shutil.copytree(demo / "results/spec", tmp_path / "results/spec")
    assert Tools(open_study(tmp_path)).read_spec("DM")["approved"] is False
    with pytest.raises(InputError, match="not signed off"):
        Tools(open_study(tmp_path)).read_spec("DM", approved=True)


def test_a_chapter_keeps_its_answers_in_the_guide_and_they_are_the_studys(demo, study, tmp_path):
    def write(*options):
        arguments = ["training", "--domain", "ae", "--out", str(tmp_path), *map(str, options)]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    write("--study", demo, "--topic", "Partial dates")
    handout, exercises, guide = (
        (tmp_path / f"training/ae-consumer-dates/{name}.md").read_text()
        for name in ("handout", "exercises", "instructor")
    )
    ae = pd.read_parquet(demo / "results/sdtm/ae.parquet")
    assert f"it has {len(ae)} records" in handout
    assert f"have a record?\n\n    {ae['USUBJID'].nunique()}\n" in guide
    assert ("What is AESTDY?" in exercises, "study\\_day" in exercises, "study\\_day" in guide) == (True, False, True)
    for options, cause in ((["--study", study], "not the demo study"), (["--topic", "knitting"], "no topic fits")):
        with pytest.raises(InputError, match=cause):
            write(*options)
