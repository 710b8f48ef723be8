import json
import shutil
import zipfile

import pandas as pd
import pytest

from tests.accounts import add_accounts, password_of
from tests.processes import trialflow
from tests.records.tampering import tamper
from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_file, write_text
from trialflow.records.accounts import Accounts
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.records.backup import back_up, move_to_postgresql, restore
from trialflow.records.chain import seal
from trialflow.records.verification import verify_results
from trialflow.tasks.pipeline_run import pipeline_run

pytestmark = pytest.mark.usefixtures("cheap_passwords")


def run_once(results, text="USUBJID\n1\n"):
    with pipeline_run("sdtm", results) as run:
        run.finish({}, [write_text(results / "sdtm/dm.csv", text)], {"threshold": 1})
    return results


@pytest.fixture
def results(tmp_path, backend):
    return run_once(tmp_path / "results")


def edit_manifest(results, **changes):
    file = results / "manifests/sdtm.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def cover_up(results):
    write_text(results / "sdtm/dm.csv", "USUBJID\n2\n")
    edit_manifest(results, outputs={"sdtm/dm.csv": hash_file(results / "sdtm/dm.csv")})


def put_back_an_earlier_run(results):
    earlier = {name: (results / name).read_bytes() for name in ("manifests/sdtm.json", "sdtm/dm.csv")}
    run_once(results, "USUBJID\n2\n")
    for name, content in earlier.items():
        (results / name).write_bytes(content)


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (lambda r: write_text(r / "sdtm/dm.csv", "other"), "sdtm/dm.csv no longer matches"),
        (lambda r: (r / "sdtm/dm.csv").unlink(), "sdtm/dm.csv is missing"),
        (lambda r: write_text(r / "sdtm/ae.csv", "new"), "sdtm/ae.csv was added"),
        (cover_up, "manifests/sdtm.json was altered"),
        (lambda r: edit_manifest(r, settings={"threshold": 2}), "manifests/sdtm.json was altered"),
        (lambda r: (r / "manifests/sdtm.json").unlink(), "manifests/sdtm.json is missing"),
        (lambda r: write_text(r / "manifests/sdtm.json", "{"), "manifests/sdtm.json cannot be read"),
        (put_back_an_earlier_run, "is not that of the last run"),
        (lambda r: AuditTrail(r).path.unlink(), "Entry 2 is recorded elsewhere but is not in the trail"),
        (lambda r: tamper(AuditTrail(r), "UPDATE audit SET details = '{' WHERE number = 1"), "Entry 1 was altered"),
    ],
)
def test_damage_is_named(results, damage, problem):
    assert verify_results(results).problems == []
    damage(results)
    assert problem in verify_results(results).problems[0]


def test_the_command_exits_with_1_and_names_the_place(tmp_path):
    results = run_once(tmp_path / "results")
    intact = trialflow("audit", "verify", tmp_path)
    assert (intact.returncode, "2 entries" in intact.stdout) == (0, True)
    tamper(AuditTrail(results), "UPDATE audit SET actor = 'other' WHERE number = 2")
    broken = trialflow("audit", "verify", results)
    assert (broken.returncode, "Entry 2 was altered" in broken.stdout) == (1, True)
    assert trialflow("audit", "verify", tmp_path / "elsewhere").returncode == 2


def test_a_filtered_export_has_no_formula_and_its_hashes_can_be_checked(tmp_path):
    trail = AuditTrail(run_once(tmp_path / "results"))
    trail.append("login.failed", "=cmd()", private={"typed": "Q7001"})
    trail.append("login.succeeded", "Zoë")
    assert trialflow("audit", "export", trail.results, tmp_path / "t.csv", "--action", "login").returncode == 0
    table = pd.read_csv(tmp_path / "t.csv")
    assert (table["actor"].tolist(), "Q7001" in str(table["details"][0])) == (["'=cmd()", "Zoë"], False)
    assert seal(table.iloc[1].to_dict()) == table["hash"][1]
    assert "Q7001" in trialflow("audit", "list", trail.results, "--decrypt", "--text", "q7001").stdout
    assert [entry.action for entry in trail.entries()[-2:]] == ["audit.exported", "audit.read"]


def test_a_backup_restores_whole_and_says_what_it_replaced(results, tmp_path, monkeypatch):
    add_accounts(results)
    AlertStore(results).sync("quality", "run", [Alert("quality", "S", "kind", "LOW", "Text")])
    back_up(results, tmp_path / "backup.zip", "ada")
    kept, later = AuditTrail(results).entries(), AuditTrail(results).append("run.started", "dan")
    with pytest.raises(InputError, match="not empty"):
        restore(tmp_path / "backup.zip", results, "ada")
    shutil.rmtree(results)
    restore(tmp_path / "backup.zip", results, "ada")
    *entries, last = AuditTrail(results).entries()
    assert (entries, last.details["replaces_trail_ending_at"]["hash"]) == (kept, later.hash)
    assert verify_results(results).problems == []
    assert Accounts(results).log_in("rey", password_of("rey"), "test")
    assert len(AlertStore(results).alerts()) == 1


def test_a_changed_or_damaged_backup_restores_nothing(tmp_path):
    back_up(run_once(tmp_path / "results"), tmp_path / "backup.zip", "ada")
    with zipfile.ZipFile(tmp_path / "backup.zip", "a") as archive:
        archive.writestr("sdtm/ae.csv", "new")
    with pytest.raises(CheckFailed, match=r"ae\.csv was added"):
        restore(tmp_path / "backup.zip", tmp_path / "new", "ada")
    write_text(tmp_path / "backup.zip", "no zip")
    with pytest.raises(InputError, match="no zip file"):
        restore(tmp_path / "backup.zip", tmp_path / "new", "ada")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.zip", "results"]


def test_records_move_to_postgresql(tmp_path, postgresql, monkeypatch):
    results = run_once(tmp_path / "results")
    before = add_accounts(results).trail.entries()
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql)
    assert not AuditTrail(results).database.pointer
    move_to_postgresql(results, "ada")
    assert (AuditTrail(results).path.name, AuditTrail(results).entries()[:-1]) == ("records.json", before)
    assert Accounts(results).log_in("rey", password_of("rey"), "test")
    assert verify_results(results).problems == []
