"""`trialflow alerts` on a portfolio."""

import json

import pytest

from trialflow.errors import InputError
from trialflow.interfaces.cli.alerts import acknowledge, list_alerts
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.records.studies import Member, save_members


def test_a_portfolio_lists_and_acknowledges_the_alerts_of_its_studies(tmp_path, capsys):
    results, member = tmp_path / "results", Member("A", tmp_path / "A", tmp_path / "A/results")
    save_members(results, tmp_path, [member])
    save_members(member.results, member.folder, [member])
    risk = Alert("monitoring", "STUDYID-OF-A", "site_risk", "HIGH", "High risk.", "01")
    stale = Alert("quality", "A", "stale", "LOW", "Old reports.")

    def listed():
        capsys.readouterr()
        list_alerts(tmp_path, study="A", as_json=True)
        return [each["id"] for each in json.loads(capsys.readouterr().out)]

    AlertStore(member.results).sync("monitoring", "run", [risk])
    assert listed() == [risk.id]
    AlertStore(results).sync("quality", "run", [stale])
    assert listed() == [risk.id, stale.id]
    acknowledge(tmp_path, [risk.id[:6], stale.id], reason="Seen", by="Ann Example")
    assert listed() == []
    assert [entry.details["alert"] for entry in AuditTrail(member.results).entries("alert.acknowledged")] == [risk.id]
    with pytest.raises(InputError, match="no alerts have an id"):
        acknowledge(tmp_path, ["zz"], reason="Seen")
