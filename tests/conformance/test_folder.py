"""Whole folders, as users hand them over."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from trialflow.conformance import validate
from trialflow.conformance.engine import check_folder
from trialflow.errors import InputError
from trialflow.tables.parquet import write_parquet
from trialflow.tables.read import read_tables
from trialflow.tables.xpt import write_xpt

COLUMNS = ["rule", "core_id", "severity", "dataset", "row", "usubjid", "variable", "value", "message", "remedy"]
DM = pd.DataFrame({"STUDYID": "A", "DOMAIN": "DM", "USUBJID": ["S1", "S2"], "RFSTDTC": ["2013-01-23", "2013-02-01"]})
LB = pd.DataFrame(
    [
        ("S1", 1.0, "8.55", 8.549999999999999, "2013-01-23T05:10", "2013-01-23", 1.0),  # sound, despite appearances
        ("S1", 2.0, "<5", None, "2022-03", None, None),  # a partial date is a date
        ("S2", 1.0, "7", 7.0, "20220311", None, None),  # the basic format is not allowed
        ("S2", 2.0, "7", 7.5, "2013-01-31", None, 0.0),  # two numbers, and day 0
    ],
    columns=["USUBJID", "LBSEQ", "LBSTRESC", "LBSTRESN", "LBDTC", "LBENDTC", "LBDY"],
).assign(STUDYID="A", DOMAIN="LB")


def save(frame, path):
    name = path.stem.upper()
    columns = [{"name": n, "dataType": "double" if frame[n].dtype == float else "string"} for n in frame]
    head = {"datasetJSONVersion": "1.1.0", "name": name, "columns": columns}
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    match path.suffix.lower():
        case ".xpt":
            write_xpt(frame, path, name=name)
        case ".parquet":
            write_parquet(frame, path)
        case ".csv":
            frame.to_csv(path, index=False)
        case ".json":
            path.write_text(json.dumps(head | {"rows": rows}))
        case ".ndjson":
            path.write_text("\n".join(map(json.dumps, [head, *rows])))


def folder_of(folder, files):
    for name, frame in files.items():
        save(frame, folder / name)
    return folder


def in_rows(findings):
    return findings.dropna(subset="row")[["rule", "dataset", "row", "usubjid", "variable", "value"]].to_numpy().tolist()


@pytest.mark.parametrize("suffix", ["xpt", "XPT", "parquet", "csv", "json", "ndjson"])
def test_every_format_gives_the_same_findings_and_avoids_the_traps(tmp_path, suffix):
    findings = validate(str(folder_of(tmp_path, {f"dm.{suffix}": DM, f"lb.{suffix}": LB})))
    assert list(findings) == COLUMNS
    assert in_rows(findings) == [
        ["CORE-000529", "LB", 4, "S2", "LBDY", "0"],
        ["CORE-000542", "LB", 4, "S2", "LBSTRESC", "7"],
        ["TF-DATE", "LB", 3, "S2", "LBDTC", "20220311"],
    ]
    assert not findings["message"].str.contains("--[A-Z]").any()


def test_what_cannot_be_decided_is_listed_and_not_reported(tmp_path):
    ae = pd.DataFrame({"USUBJID": ["S1"], "AEDECOD": "Rash", "AELOC": "SOMEWHERE RARE", "EPOCH": "TREATMENT"})
    validation = check_folder(folder_of(tmp_path, {"dm.csv": DM, "ae.csv": ae}))
    reasons = {entry.rule: entry.reason for entry in validation.not_run}
    assert reasons["CORE-000271"] == "Needs the TA dataset (for AE)."
    assert "MedDRA" in reasons["TF-MEDDRA"] and "define.xml" in reasons["CORE-001081"]
    assert "CSV" in reasons["CORE-001082"] and "CSV" in reasons["TF-NO-LABEL"]
    assert "AELOC" in reasons["TF-EXTENSIBLE-CODELIST"]
    assert not set(reasons) & set(validation.findings["rule"])


def test_datasets_are_recognised_by_name_and_content(tmp_path):
    def one(**cells):
        return pd.DataFrame([{"STUDYID": "A", **cells}])

    files = {
        "demog.csv": DM,
        "lbch.csv": LB,
        "ae.csv": one(DOMAIN="EA", AESEQ=1),
        "supplbch.csv": one(RDOMAIN="LB"),
        "apmh.csv": one(DOMAIN="APMH", MHSEQ=1),
        "xp.csv": one(DOMAIN="XP", XPTESTCD="A"),
        "adae.csv": one(DOMAIN="AE", AESEQ=1),
        "sites.csv": one(SITE="1"),
    }
    validation = check_folder(folder_of(tmp_path, files))
    domains = {dataset.name: dataset.domain for dataset in validation.datasets}
    assert domains == {"AE": "AE", "APMH": "APMH", "DEMOG": "DM", "LBCH": "LB", "SUPPLBCH": "SUPPQUAL", "XP": "XP"}
    assert [file.file for file in validation.skipped] == ["adae.csv", "sites.csv"]


def test_a_submission_with_two_formats_is_checked_once(tmp_path):
    alone = validate(folder_of(tmp_path, {"dm.xpt": DM, "lb.xpt": LB}))
    folder_of(tmp_path, {"dm.json": DM, "lb.json": LB})
    for name, text in {"define.xml": "<ODM/>", "DRAFT.txt": "Draft", "meta.json": "{}"}.items():
        (tmp_path / name).write_text(text)
    validation = check_folder(tmp_path)
    pd.testing.assert_frame_equal(validation.findings, alone)
    assert len(validation.skipped) == 5


@pytest.mark.parametrize("name", ["lb.xpt", "lb.parquet", "lb.json", "labs_final.json", "dm.json"])
def test_a_damaged_file_is_an_error(tmp_path, name):
    folder_of(tmp_path, {"dm.xpt": DM, name: LB})
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
    findings = validate(tmp_path).query("rule == 'TF-UNCHECKED-FILE'")
    assert findings[["severity", "value"]].to_numpy().tolist() == [["error", name]]


def test_a_dataset_in_an_unreadable_format_is_an_error_unless_it_is_a_copy(tmp_path):
    for name in ("dm.xlsx", "ae.xpt.gz", "ae.sas"):
        (tmp_path / name).write_text("content")
    findings = validate(folder_of(tmp_path, {"dm.xpt": DM}))
    assert findings.query("rule == 'TF-UNCHECKED-FILE'")["value"].tolist() == ["ae.xpt.gz"]


def test_copies_that_differ_are_an_error(tmp_path):
    findings = validate(folder_of(tmp_path, {"dm.xpt": DM, "dm.json": DM.assign(RFSTDTC="2013")}))
    assert "differs from dm.xpt" in findings.query("rule == 'TF-UNCHECKED-FILE'")["message"].item()


def test_a_folder_without_datasets_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        validate(tmp_path / "absent")
    with pytest.raises(InputError, match="no SDTM dataset"):
        validate(tmp_path)
    (tmp_path / "dm.xpt").write_text("not a transport file")
    with pytest.raises(InputError, match=r"dm\.xpt"):
        validate(tmp_path)


@pytest.mark.parametrize("suffix", ["xpt", "parquet", "json"])
def test_leading_blanks_are_found_but_do_not_break_links(tmp_path, suffix):
    findings = validate(folder_of(tmp_path, {"dm.xpt": DM, f"lb.{suffix}": LB.head(2).assign(USUBJID=["S1", " S1"])}))
    assert in_rows(findings) == [["CORE-000867", "LB", 2, "S1", "USUBJID", "S1"]]


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("rows", [0, 1, 3, 500])
def test_the_compact_reading_of_a_transport_file_equals_the_plain_one(tmp_path, version, rows):
    numbers = np.random.default_rng(1).normal(size=rows) * np.resize([1e-9, np.nan, 0, 1e9], rows)
    frame = pd.DataFrame({"TEXT": pd.array(np.resize(["é", "", " a"], rows), "str"), "NUMBER": numbers})
    pyreadstat.write_xport(frame, tmp_path / "t.xpt", file_format_version=version)
    [plain], [compact] = (read_tables(tmp_path / "t.xpt", typed=True, compact=flag) for flag in (False, True))
    pd.testing.assert_frame_equal(compact.frame.astype({"TEXT": "str"}), plain.frame, check_exact=True)


def test_the_pilot_has_one_wrong_study_day(shared):
    findings = validate(shared / "data/pilot/sdtm")
    days = findings[findings["core_id"].isin(["CORE-000529", "CORE-000552", "CORE-000553"])]
    assert days[["usubjid", "variable", "value"]].to_numpy().tolist() == [["01-716-1063", "AESTDY", "366"]]
