import json
import re
import subprocess

import openpyxl
import pandas as pd
import pytest

from tests.accounts import add_accounts, password_of
from tests.processes import BIN
from trialflow.errors import CheckFailed
from trialflow.privacy.aggregates import aggregate
from trialflow.records.audit import AuditTrail
from trialflow.records.verification import verify_results
from trialflow.settings.privacy import PrivacySettings
from trialflow.tables.read import read_tables
from trialflow.tasks.export import Request, export, find_source


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data").mkdir()
    subjects = [f"T-01-{number:04}" for number in range(400)]
    dm = {
        "STUDYID": "T",
        "USUBJID": subjects,
        "SEX": ["F", "F", "F", "M"] * 100,
        "AGE": [40, 200] * 200,
        "ARM": "Active",
    }
    ae = {"USUBJID": subjects[:4], "AEDECOD": ["=1+1", "<b>Rash</b>", "-Fall", "@Cough"], "AESTDY": -3, "AESER": "Y"}
    pd.DataFrame(dm).to_csv(tmp_path / "data/dm.csv", index=False)
    pd.DataFrame(ae | {"<i>X": 1}).to_csv(tmp_path / "data/ae.csv", index=False)
    return tmp_path / "data"


def run(folder, level, out=None, kind="csv", recipient="", **settings):
    source, results = find_source(folder, out)
    export(source, results, Request(level, "Ann Example", PrivacySettings(**settings), kind, recipient))
    return results / "export"


def read(exported, name):
    return pd.read_csv(exported / f"{name}.csv", dtype=str, keep_default_na=False)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "xpt", "parquet"])
def test_each_format_holds_the_records_and_no_formula(folder, kind):
    exported = run(folder, "basic", kind=kind)
    [ae] = read_tables(exported / f"ae.{kind}")
    mark = "'" if kind == "csv" else ""
    assert set(ae.frame["AEDECOD"]) == {f"{mark}=1+1", "<b>Rash</b>", f"{mark}-Fall", f"{mark}@Cough"}
    assert set(ae.frame["AESTDY"]) == {"-3"}
    if kind == "xlsx":
        assert "f" not in {c.data_type for row in openpyxl.load_workbook(exported / "ae.xlsx").active for c in row}
    assert "<I>X" not in (exported / "certificate.html").read_text()
    assert verify_results(exported.parent).problems == []


def test_levels_and_recipients_cannot_be_joined_but_a_repeat_can(folder):
    runs = [("basic", ""), ("basic", ""), ("basic", "Partner"), ("intermediate", "")]
    first, again, *others = (set(read(run(folder, level, recipient=to), "dm")["USUBJID"]) for level, to in runs)
    assert first == again
    assert not any(first & other for other in others)


def test_the_budget_is_spent_whatever_the_output_folder_and_a_refusal_keeps_the_last_export(folder, tmp_path):
    exported = run(folder, "research", epsilon=3)
    before = (exported / "counts.csv").read_bytes()
    for out in (None, tmp_path / "elsewhere"):
        with pytest.raises(CheckFailed, match="of a budget of 5, 3 is spent"):
            run(folder, "research", out, epsilon=3)
    assert (exported / "counts.csv").read_bytes() == before
    assert sorted(path.stem for path in exported.iterdir()) == ["certificate", "certificate", "counts", "means"]
    assert "records" not in json.loads((exported / "certificate.json").read_text())


def test_aggregates_are_near_the_truth_within_bounds_noisy_and_spend_exactly_epsilon():
    dm = pd.DataFrame(
        {"USUBJID": [f"S{n}" for n in range(400)], "SEX": ["F", "F", "F", "M"] * 100, "AGE": [40.0, 200] * 200}
    )
    ae = pd.DataFrame({"USUBJID": list(dm["USUBJID"][:100]) * 8, "AEDECOD": sorted("ABCD" * 200)})
    tables, queries = aggregate({"DM": dm, "AE": ae}, PrivacySettings(epsilon=100, terms={"AE.AEDECOD": list("ABCD")}))
    counts = tables["COUNTS"].set_index("CATEGORY")["SUBJECTS"]
    # A subject counts once for a term, and for three terms at most.
    assert counts[["M", "90+", "A", "C", "D"]].tolist() == pytest.approx([100, 200, 100, 100, 0], abs=5)
    assert tables["MEANS"]["MEAN"][0] == pytest.approx((40 + 90) / 2, abs=1)
    assert 99.9 < sum(query.epsilon for query in queries) <= 100
    assert [query.scale * query.epsilon for query in queries] == pytest.approx([1, 1, 3, 1, 45])
    noisy = (aggregate({"DM": dm}, PrivacySettings(epsilon=0.05, bounds={}))[0]["COUNTS"] for _ in range(2))
    assert not next(noisy).equals(next(noisy))


@pytest.mark.usefixtures("cheap_passwords")
def test_with_accounts_an_export_takes_a_role_and_is_blinded_without_one(folder, tmp_path):
    add_accounts(folder / "results")

    def as_user(name):
        command = [BIN / "trialflow", "export", folder, "--level", "basic", "--user", name, "--out", tmp_path / "out"]
        return subprocess.run(command, input=password_of(name), text=True, capture_output=True)

    assert "vic has not got it" in as_user("vic").stderr
    assert not (tmp_path / "out").exists()
    assert as_user("dan").returncode == 0
    assert "ARM" not in read(tmp_path / "out/export", "dm")
    assert [entry.actor for entry in AuditTrail(folder / "results").entries("data.exported")] == ["dan"]


@pytest.mark.parametrize("level", ["basic", "intermediate", "advanced", "research"])
def test_the_pilot(shared, tmp_path, level):
    original = pd.read_parquet(shared / "data/pilot/sdtm/dm.parquet")
    exported = run(shared / "data/pilot/sdtm", level, tmp_path)
    text = "".join(path.read_text() for path in exported.iterdir())
    assert not set(re.findall(r"\d\d-\d{3}-\d{4}", text)) & set(original["USUBJID"])
    if level == "research":
        return
    dm, ae, supp = (read(exported, name) for name in ("dm", "ae", "suppae"))
    assert not set(dm["SUBJID"]) & set(original["SUBJID"])
    assert dm["USUBJID"].nunique() == 306
    assert (
        len(ae.merge(dm, on="USUBJID").merge(supp, left_on=["USUBJID", "AESEQ"], right_on=["USUBJID", "IDVARVAL"]))
        == 1191
    )
    if level == "advanced":
        quasi = ["AGE", "AGETXT", "SEX", "RACE", "ETHNIC", "REGION", "SITEID"]
        groups = dm.merge(ae, on="USUBJID", how="left").groupby(quasi)
        assert groups["USUBJID"].nunique().min() >= 5
        assert groups["AEDECOD"].nunique().min() >= 3
