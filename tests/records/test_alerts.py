import json
import sqlite3
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from trialflow.errors import InputError
from trialflow.interfaces.cli.alerts import app
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.audit import AuditTrail

LATE = Alert("quality", "S1", "late_visits", "MEDIUM", "Visits are late.", site="01")
DEATH = Alert("quality", "S2", "fatal_sae", "CRITICAL", "A fatal SAE.", site="01", subject="01-001")


def counts(changes):
    return {name: len(alerts) for name, alerts in vars(changes).items() if alerts}


@pytest.fixture
def store(tmp_path):
    store = AlertStore(tmp_path)
    assert store.alerts() == []
    assert counts(store.sync("quality", "r1", [LATE, DEATH, LATE])) == {"new": 2}
    return store


def test_an_alert_is_raised_once_whatever_its_wording(store):
    assert counts(store.sync("quality", "r2", [replace(LATE, message="Three are late."), DEATH])) == {"continuing": 2}
    death, late = store.alerts()
    assert (death.id, late.message, late.raised_run, late.last_run) == (DEATH.id, "Three are late.", "r1", "r2")


def test_an_alert_is_resolved_only_by_a_run_that_looked_for_it(store):
    assert counts(store.sync("monitoring", "m1", [])) == {}
    changes = store.sync("quality", "r2", [], assessed=lambda alert: alert.study == "S1")
    assert ([a.id for a in changes.resolved], [a.id for a in changes.unassessed]) == ([LATE.id], [DEATH.id])
    assert [alert.status for alert in store.alerts(resolved=True)] == ["open", "resolved"]


def test_an_acknowledgement_is_audited_and_lasts_until_the_alert_worsens_or_returns(store, tmp_path):
    store.acknowledge(LATE.id[:8].upper(), "Ann Example", "The site was called.")
    [entry] = AuditTrail(tmp_path).entries("alert.acknowledged")
    assert (entry.actor, entry.details["alert"], entry.details["reason"]) == (
        "Ann Example",
        LATE.id,
        "The site was called.",
    )
    assert store.sync("quality", "r2", [LATE]).continuing[0].status == "acknowledged"
    assert store.sync("quality", "r3", [replace(LATE, severity="HIGH")]).worse[0].status == "open"
    store.acknowledge(LATE.id, "Ann Example", "Again.")
    store.sync("quality", "r4", [])
    [back] = store.sync("quality", "r5", [LATE]).new
    assert (back.status, back.raised_run, AuditTrail(tmp_path).verify()) == ("open", "r5", [])


@pytest.mark.parametrize(
    ("alert_id", "reason", "cause"),
    [
        (LATE.id, " ", "reason"),
        ("zz", "Seen.", "no alerts"),
        ("", "Seen.", "no alerts"),
        (DEATH.id, "Seen.", "already"),
    ],
)
def test_a_bad_acknowledgement_is_refused(store, alert_id, reason, cause):
    store.acknowledge(DEATH.id, "Ann Example", "Reported.")
    with pytest.raises(InputError, match=cause):
        store.acknowledge(alert_id, "Ann Example", reason)


def test_a_newer_format_is_refused(store, tmp_path):
    with sqlite3.connect(tmp_path / "records.sqlite") as connection:
        connection.execute("UPDATE alerts SET format_version = 2")
    with pytest.raises(InputError, match="format version 2"):
        store.alerts()


def test_the_command_lists_what_is_still_open(store, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(app, [arguments[0], str(tmp_path), *arguments[1:]]).output

    assert "A fatal SAE." in run("acknowledge", DEATH.id, "--reason", "Reported to the sponsor.")
    assert [alert["id"] for alert in json.loads(run("list", "--json"))] == [LATE.id]
    assert "acknowledged" in run("list", "--all", "--study", "S2")
