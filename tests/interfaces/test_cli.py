import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.pipeline import draft, map_study, write_files
from tests.processes import BIN, trialflow
from trialflow.flows import build_sdtm
from trialflow.sdtm.signoff import verdicts
from trialflow.sdtm.spec import load_spec, save_spec
from trialflow.study_data.demo import write_demo


def test_help_profile_and_validate_do_not_load_prefect(study):
    loaded = "from trialflow.interfaces.cli.main import app\ntry: app({})\nfinally: import sys; print(*sys.modules)"
    for arguments, heavy in (
        (["--help"], {"prefect", "pandas", "pydantic"}),
        (["profile", str(study / "raw/ae.csv")], {"prefect"}),
        (["validate", str(write_files(study / "sdtm", {"dm.tsv": "STUDYID\tUSUBJID\nS\t1"}))], {"prefect"}),
    ):
        done = subprocess.run([sys.executable, "-c", loaded.format(arguments)], capture_output=True, text=True)
        assert re.search("Usage|AESEV|Report: ", done.stdout), done.stderr
        assert not heavy & set(done.stdout.splitlines()[-1].split())


def test_profile(study):
    (table,) = json.loads(trialflow("profile", study / "raw/ae.csv", "--json").stdout)["tables"]
    columns = {column["name"]: column for column in table["columns"]}
    assert (table["rows"], columns["AESEV"]["distinct"], columns["AESEV"]["likely_codelists"]) == (2, 2, ["AESEV"])
    assert columns["AESTDAT"]["date_spellings"] == {"DD-MON-YYYY": 1, "UN-MON-YYYY": 1}
    assert re.search(r"AESEV +text +2 +0 +AESEV +Mild \(1\)", trialflow("profile", study / "raw/ae.csv").stdout)


def test_what_init_writes_is_valid_as_it_is_and_uncommented(tmp_path):
    write_demo(tmp_path, subjects=30, sites=2)
    (tmp_path / "study.yaml").unlink()
    expected = map_study(tmp_path)
    before = {dataset.name: expected[dataset.name] for dataset in expected.spec.submitted}

    assert "vitals.csv: VS" in trialflow("init", tmp_path, "--suites").stdout
    assert (tmp_path / "expectations/ae.json").exists()
    assert draft(tmp_path).spec.hash == expected.spec.hash
    head, tail = (tmp_path / "study.yaml").read_text().split("  # visits:")
    (tmp_path / "study.yaml").write_text(head + "  visits:" + re.sub(r"(?m)^  # (tables:|  )", r"  \1", tail))
    pinned = map_study(tmp_path)
    assert pinned.study.settings.sdtm.tables
    for name, frame in before.items():
        pd.testing.assert_frame_equal(pinned[name], frame)
    assert "left as it is" in trialflow("init", tmp_path).stdout


@pytest.mark.parametrize(
    ("arguments", "files", "message"),
    [
        (["sdtm", "{}/nowhere"], {}, "no such study folder"),
        (["sdtm", "{}/raw"], {}, "holds no export"),
        (["sdtm", "{}"], {"study.yaml": "gate: {}"}, "Did you mean gates?"),
        (["sdtm", "{}", "--out", "{}/raw/out"], {}, "cannot hold the results"),
        (["sdtm", "{}", "--stage", "finish"], {}, "finish"),
        (["sdtm", "{}", "--draft"], {"raw/lb.xlsx": "PK\x03\x04 cut off"}, "lb.xlsx"),
        (["sdtm", "{}", "--draft"], {"raw/dm.tsv": "SUBJECT\tSEX\n1\tM"}, "would both be the table dm"),
        (["review", "{}"], {}, "holds no spec to review"),
        (["profile", "{}/absent.csv"], {}, "absent.csv"),
        (["demo", "--study", "{}"], {}, "other files than the demo's"),
    ],
)
def test_a_mistake_exits_2_without_a_traceback(study, server, arguments, files, message):
    write_files(study, files)
    done = trialflow(*(argument.format(study) for argument in arguments), env=server.environment)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False), done.stderr


def test_the_review_asks_in_a_terminal(study, server):
    build_sdtm(study, stage="review")
    answers = [
        answer.replace("keep", "first") for answer in load_spec(study / "results/spec/spec.json").answers.values()
    ]
    screen, terminal = pty.openpty()
    with subprocess.Popen([BIN / "trialflow", "review", study, "--no-run"], stdin=terminal, stdout=terminal) as process:
        os.close(terminal)
        os.write(screen, "\n".join(["no such option", *answers, "approve", "Ann Example", "Read it", ""]).encode())
        try:
            while os.read(screen, 4096):
                pass
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(screen)
    (verdict,) = verdicts(study / "results")
    assert (process.returncode, verdict.actor, verdict.details["decisions"]["partial_dates"]) == (
        0,
        "Ann Example",
        "first",
    )


def test_a_spec_converts_to_a_workbook_and_back(study, tmp_path):
    spec = draft(study).spec
    trialflow("spec", "convert", save_spec(spec, tmp_path / "a.json"), tmp_path / "b.xlsx")
    trialflow("spec", "convert", tmp_path / "b.xlsx", tmp_path / "c.json")
    assert load_spec(tmp_path / "c.json").hash == spec.hash
    assert re.search(r"study_day +date, reference", trialflow("spec", "verbs").stdout)


def test_users_text_stays_text_in_the_report(study, server):
    write_files(
        study,
        {
            "cm.csv": "SUBJECT,CMTRT,CMSTDAT,<img src=x>\n"
            "Q7001,Aspirin,<script>alert(1)</script>,1\nQ7002,Statin,2021-01-01,2"
        },
    )
    page = build_sdtm(study, draft=True).report.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "&lt;img src=x&gt;" in page
    assert not re.search("<script|<img", page)


@pytest.mark.parametrize(("configured", "least"), [(True, 0.999), (False, 0.85)])
def test_the_cdisc_pilot(shared, server, tmp_path, configured, least):
    if configured:
        shutil.copytree(
            Path(__file__).parents[2] / "study_data/examples/cdisc_pilot",
            tmp_path,
            dirs_exist_ok=True,
            ignore=shutil.ignore_patterns("raw", "results"),
        )
    (tmp_path / "raw").mkdir()
    for file in (shared / "data/pilot/raw").iterdir():
        shutil.copyfile(file, tmp_path / "raw" / file.name)
    assert trialflow("init", tmp_path).returncode == 0
    # The pilot has 36 events that meet a seriousness criterion and are not serious. Its study.yaml waives them.
    assert build_sdtm(tmp_path, draft=True).conformance_errors == (0 if configured else 36)
    assert (tmp_path / "results/submission/define.xml").exists() == configured
    scorer = [sys.executable, shared / "tools/score_sdtm.py", tmp_path / "results/sdtm", shared / "data/pilot/sdtm"]
    scored = subprocess.run([*scorer, "--pilot", "--min", str(least)], capture_output=True, text=True)
    assert scored.returncode == 0, scored.stdout + scored.stderr
