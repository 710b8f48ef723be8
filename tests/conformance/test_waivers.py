"""Waivers, and findings grouped by cause."""

import sqlite3

import openpyxl
import pytest

from trialflow.conformance import waivers
from trialflow.conformance.engine import check_folder
from trialflow.conformance.summary import Summary
from trialflow.conformance.waivers import Scope
from trialflow.errors import CheckFailed, InputError
from trialflow.records.audit import AuditTrail
from trialflow.records.signatures import Signer
from trialflow.report.conformance import write_findings
from trialflow.settings import StandingWaiver


def summary(folder, **sexes):
    """A DM in which each subject has the given SEX."""
    (folder / "sdtm").mkdir(exist_ok=True)
    rows = "".join(f"S,DM,{subject},{sex}\n" for subject, sex in sexes.items())
    (folder / "sdtm/dm.csv").write_text(f"STUDYID,DOMAIN,USUBJID,SEX\n{rows}")
    return Summary(check_folder(folder / "sdtm"), waivers.waivers_in_force(folder))


def on_sex(summary):
    return summary.findings[summary.findings["variable"] == "SEX"]


def waived(summary):
    return sorted(set(on_sex(summary).dropna(subset="waiver")["usubjid"]))


def waive(folder, found, later=False, **narrowed):
    scope = Scope(on_sex(found)["rule"].iloc[0], **narrowed)
    return waivers.grant(folder, found.findings, scope, Signer("Ann Example"), "Queried twice", later)


def test_a_waiver_covers_what_it_was_given_for_and_nothing_new(tmp_path):
    waive(tmp_path, summary(tmp_path, A="X", B="X", C="M"))
    # B's value has changed, C and D are new, and A has moved to another row.
    after = summary(tmp_path, D="X", C="X", B="Y", A="X")
    assert waived(after) == ["A"]
    assert (after.tally.waived, after.tally.errors) == (1, Summary(after.validation, []).tally.errors - 1)


def test_a_waiver_can_cover_later_findings_and_be_narrowed(tmp_path):
    waive(tmp_path, summary(tmp_path, A="X", B="X"), later=True, usubjid="B")
    assert waived(summary(tmp_path, A="X", B="Y", C="X")) == ["B"]


def test_a_revoked_waiver_covers_nothing_and_both_are_audited(tmp_path):
    waiver = waive(tmp_path, summary(tmp_path, A="X"))
    waivers.revoke(tmp_path, waiver.number, Signer("Bob Example"), "The site answered")
    assert waived(summary(tmp_path, A="X")) == []
    assert [(entry.action, entry.actor, entry.details["reason"]) for entry in AuditTrail(tmp_path).entries()] == [
        ("finding.waived", "Ann Example", "Queried twice"),
        ("waiver.revoked", "Bob Example", "The site answered"),
    ]
    with pytest.raises(InputError, match="no waiver 1 is in force"):
        waivers.revoke(tmp_path, waiver.number, Signer("Bob Example"), "Again")


def test_a_waiver_in_study_yaml_is_audited_once_when_it_comes_and_once_when_it_goes(tmp_path):
    listed = [StandingWaiver(rule=on_sex(summary(tmp_path, A="X"))["rule"].iloc[0], reason="Known", by="Ann Example")]
    assert waivers.current_waivers(tmp_path, listed) == waivers.current_waivers(tmp_path, listed * 2)
    assert waived(summary(tmp_path, A="X", B="Y")) == ["A", "B"]
    assert waivers.current_waivers(tmp_path, []) == []
    assert [entry.action for entry in AuditTrail(tmp_path).entries()] == ["finding.waived", "waiver.revoked"]


def test_a_waiver_needs_a_reason_a_rule_and_a_finding(tmp_path):
    found = summary(tmp_path, A="X")
    rule = on_sex(found)["rule"].iloc[0]
    for scope, reason, said in [
        (Scope(rule), " ", "needs --name and --reason"),
        (Scope("CORE-1"), "Why", "no rule CORE-1"),
        (Scope(rule, dataset="AE"), "Why", "no finding"),
    ]:
        with pytest.raises(InputError, match=said):
            waivers.grant(tmp_path, found.findings, scope, Signer("Ann Example"), reason)
    assert AuditTrail(tmp_path).entries() == []


def test_an_edited_waiver_is_not_trusted(tmp_path):
    waive(tmp_path, summary(tmp_path, A="X"))
    with sqlite3.connect(tmp_path / "records.sqlite") as database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute("UPDATE audit SET actor = 'Someone Else'")
    with pytest.raises(CheckFailed, match="cannot be trusted"):
        waivers.waivers_in_force(tmp_path)


def test_the_reports_group_by_cause_and_keep_text_as_text(tmp_path):
    _, workbook, page = write_findings(summary(tmp_path, A="=1+1", B="<b>x</b>", C="F"), "S", False, tmp_path)
    book = openpyxl.load_workbook(workbook)
    headings, *causes = book["Causes"].values
    (cause,) = [dict(zip(headings, row, strict=True)) for row in causes if row[3] == "SEX"]
    assert (cause["Severity"], cause["Findings"], cause["Subjects"]) == ("error", 2, 2)
    assert [cell.data_type for row in book["Findings"] for cell in row if cell.value == "=1+1"] == ["s"]
    assert book["Rules not run"].max_row > 1
    assert "&lt;b&gt;x" in page.read_text(encoding="utf-8")
