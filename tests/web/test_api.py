"""What the API gives and takes."""

import email
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pypdfium2
import pytest

from tests.accounts import add_accounts, password_of
from tests.web.clients import API, MARKUP, OTHER, STUDY, items, logged_in
from trialflow.files import write_json
from trialflow.interfaces.web.addresses import site_address
from trialflow.interfaces.web.app import create_app
from trialflow.interfaces.web.lab_views import thin
from trialflow.interfaces.web.listing import Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.pages.portfolio import _country_place
from trialflow.interfaces.web.service import Visitor
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.audit import AuditTrail
from trialflow.study_data import feed


def test_pages_hold_every_row_once_and_agree_with_the_files(dan, own):
    labs = pd.read_parquet(own / "sdtm" / "lb.parquet")
    paged = [row for page in range(1, 9) for row in items(dan, "/labs", sort="-value", page=page, page_size=300)]
    assert sorted((row["subject"], row["sequence"]) for row in paged) == sorted(
        zip(labs.USUBJID, labs.LBSEQ, strict=True)
    )
    assert paged[0]["value"] == labs.LBSTRESN.max()
    assert dan.get(f"{API}/labs?flag=high").json()["total"] == (labs.LBSTRESN > labs.LBSTNRHI).sum()
    subjects = pd.read_parquet(own / "sdtm" / "dm.parquet").query("SITEID == '101'").USUBJID
    assert {row["subject"] for row in items(dan, f"/studies/{STUDY}/sites/101/patients")} == set(subjects)
    at_site = [dan.get(f"{API}/labs?site=101&page_size=7&page={page}").json() for page in (1, 2, 999)]
    assert [(each["total"], len(each["items"])) for each in at_site] == [
        (labs.USUBJID.isin(subjects).sum(), count) for count in (7, 7, 0)
    ]
    assert at_site[0]["items"][0].keys() == paged[0].keys()
    monitored, unmonitored = ({row["anomalies"] for row in items(dan, "/patients", study=s)} for s in (STUDY, OTHER))
    assert 0 in monitored and None not in monitored and unmonitored == {None}
    assert {row["agent"] for row in items(dan, "/agents/safety/signals")} == {"safety"}
    assert list(dan.get(f"{API}/guardian/status").json()["studies"]) == [STUDY, OTHER]


def test_a_lists_sorted_copy_gives_the_rows_of_the_query(app):
    visitor = Visitor(app.state.service, None, None)
    for name, listing in ((name, each) for name, each in LISTINGS.items() if each.grouped_by):
        last = select(visitor, name, listing, Selection(page_size=None)).items[-1]
        known = {key: last[key] for key in listing.grouped_by}
        for filters, page in ((known, 1), (known, 2), (known, 999), (known | {"study": OTHER}, 1)):
            asked = Selection(filters, page=page, page_size=2)
            assert select(visitor, name, listing, asked) == select(
                visitor, name, replace(listing, grouped_by=()), asked
            )


def test_every_list_sorts_and_takes_a_filter_on_any_column_as_text(app):
    ada = logged_in(app, "ada")
    for name, listing in LISTINGS.items():
        first, last = listing.columns[0].name, listing.columns[-1].name
        assert ada.get(f"/tables/{name}", params={"sort": f"-{first}", "q": "e"}).status_code == 200, name
        everything = dict.fromkeys(set(listing.kinds) - {"study"}, "'; --") | {"sort": last}
        assert listing.empty in ada.get(f"/tables/{name}", params=everything).text, name


def test_every_error_has_one_shape(tmp_path, cheap_passwords):
    add_accounts(tmp_path, {})
    ada = logged_in(create_app(tmp_path), "ada")
    for path, status in [
        *((f"/labs?{asked}", 422) for asked in ("page=0", "page=x", "page_size=1001", "sort=1;", "colour=red", "=x")),
        *((f"/labs?{asked}", 422) for asked in ("sort=-", "flag=high&flag=low")),
        ("/studies/x/trace?variable=AE.AETERM&seq=nan", 422),
        *((path, 404) for path in ("/studies/x", "/studies/x/sites", f"/studies/{STUDY}/sites/x/patients")),
        *((path, 404) for path in ("/agents/x/signals", "/jobs/x", "/alerts/x", "/nothing")),
        ("/notes/", 404),
        ("/ingest", 405),
    ]:
        response = ada.get(API + path)
        assert response.status_code == response.json()["error"]["status"] == status, path
        assert set(response.json()["error"]) == {"status", "code", "message", "remedy"}, path


def test_enrolment_is_judged_at_its_limits_and_a_site_can_have_any_name(own, app):
    names = ["a/b", "é ü?#", MARKUP, "100%", "e", "f"]
    sites = {"site": names, "enrolled": [90, 89, 70, 69, 0, 5], "expected": [100] * 5 + [None], "country": "Germany"}
    pd.DataFrame(sites).to_parquet(own / "monitoring" / "sites.parquet")
    dan = logged_in(app, "dan")
    found = [dan.get(API + site_address({"study": STUDY, "site": name})).json()["enrolment_status"] for name in names]
    assert found == ["on track", "at risk", "at risk", "behind", "not started", "no target"]
    for path in ("/map", site_address({"study": STUDY, "site": MARKUP})):
        assert dan.get(path).status_code == 200 and "<img src=x" not in dan.get(path).text
    assert "DEU" in dan.get("/map").text


def test_a_share_is_not_rounded_across_its_limit_and_a_country_shows_a_site_that_never_started(own, app):
    sites = {
        "site": ["a", "b", "c"],
        "enrolled": [23, 30, 0],
        "expected": [33, 30, 20],
        "country": ["FRA", "ESP", "ESP"],
    }
    pd.DataFrame(sites).to_parquet(own / "monitoring" / "sites.parquet")
    dan = logged_in(app, "dan")
    assert ">69%<" in dan.get("/tables/sites?site=a").text
    assert _country_place("ESP", items(dan, "/sites", country="ESP", study=STUDY), STUDY)["status"] == "not started"


def test_numbered_names_sort_by_number_and_a_day_finds_its_rows(dan):
    for direction in ("", "-"):
        names = [row["subject"] for row in items(dan, "/patients", study=OTHER, sort=f"{direction}subject")]
        numbers = [int(name.split()[-1]) for name in names]
        assert numbers == sorted(numbers, reverse=bool(direction)) and len(set(map(len, names))) > 1
    for path, column in (("/anomalies", "date"), ("/alerts", "raised_at")):
        row = next(each for each in items(dan, path) if each[column])
        assert all(row in items(dan, path, **{column: asked}) for asked in (row[column], row[column][:10]))


def test_a_death_puts_its_site_first_and_is_named_in_the_sites_papers(dan):
    [death] = items(dan, "/alerts", study=STUDY, kind="fatal_sae")
    assert death["subject"].startswith(STUDY) and death in items(dan, "/alerts", subject=death["subject"])
    assert items(dan, f"/studies/{STUDY}/sites")[0]["site"] == death["site"]
    assert death["message"] in dan.get(f"/studies/{STUDY}/subjects/{death['subject']}").text
    assert (
        f"{death['subject']}: {death['message']}" in dan.get(site_address(death)).text.partition("Monitoring plan")[0]
    )
    dan.post(f"{API}/alerts/{death['id']}/query", json={"text": "Please send the report."})
    draft = email.message_from_bytes(dan.get(API + site_address(death, "email")).content).get_payload(decode=True)
    for words in (death["message"], "Please send the report."):
        assert f"{death['subject']}: {words}" in draft.decode()
    asked = f"{API}/alerts/{death['id']}/acknowledge"
    assert [dan.post(asked, json={"reason": "Seen."}).status_code for _ in range(2)] == [200, 409]


def test_what_leaves_a_simulated_study_says_so(dan, own):
    patient = items(dan, "/patients", study=STUDY)[0]
    paths = [site_address(patient, "email"), f"/studies/{STUDY}/patients/{patient['subject']}/narrative"]

    def marks():
        name = dan.get(f"{API}/export?table=sites").headers["content-disposition"]
        return ["SIMULATED" in text for text in (name, *(dan.get(API + path).text for path in paths))]

    assert marks() == [False] * 3
    (own.parent / feed.FILE_NAME).write_text("{}")
    assert marks() == [True] * 3


def test_an_alert_becomes_a_query_that_is_tracked_and_reaches_the_sites_papers(dan, results):
    alert = next(row for row in items(dan, "/alerts", study=STUDY) if row["site"])
    query = dan.post(f"{API}/alerts/{alert['id']}/query", json={"text": f"Please explain {MARKUP}"}).json()
    assert dan.post(f"{API}/alerts/{alert['id']}/query", json={}).status_code == 400
    text = "".join(
        page.get_textpage().get_text_range()
        for page in pypdfium2.PdfDocument(dan.get(API + site_address(alert, "report")).content)
    )
    draft = email.message_from_bytes(dan.get(API + site_address(alert, "email")).content)
    assert MARKUP in text and MARKUP in draft.get_payload(decode=True).decode()
    dan.patch(f"{API}/queries/{query['id']}", json={"status": "closed", "response": "Explained."})
    assert [(row["status"], row["changed_by"]) for row in items(dan, "/queries", alert=alert["id"])] == [
        ("closed", "dan")
    ]
    entry = AuditTrail(results).entries("query.raised")[0]
    assert MARKUP in entry.private()["text"] and "explain" not in str(entry.details)


def test_reading_a_subject_is_audited_and_the_narrative_has_the_notes(dan, own):
    event = pd.read_parquet(own / "sdtm" / "ae.parquet").iloc[0]
    for text, status in (("Checked against source.", 201), (" ", 400), ("\0", 422)):
        note = {"study": STUDY, "subject": event.USUBJID, "text": text}
        assert dan.post(f"{API}/notes", json=note).status_code == status
    told = dan.get(f"{API}/studies/{STUDY}/patients/{event.USUBJID}/narrative").text
    assert event.AETERM in told and "Checked against source." in told
    entries = AuditTrail(own).entries("data.read", "data.exported")
    assert {(entry.actor, entry.private()["subject"]) for entry in entries} == {("dan", event.USUBJID)}
    assert entries[-1].action == "data.exported" and event.USUBJID not in str([entry.details for entry in entries])


def test_alerts_and_queries_name_subjects_so_reading_them_is_audited(dan, own):
    subject = pd.read_parquet(own / "sdtm" / "dm.parquet").iloc[0]
    alert = Alert("monitoring", STUDY, "anomaly", "HIGH", "Far out of range.", subject.SITEID, subject.USUBJID)
    AlertStore(own).sync("monitoring", "run", [alert])
    query = dan.post(f"{API}/alerts/{alert.id}/query", json={}).json()["id"]
    for path in (f"/alerts?study={STUDY}", f"/alerts/{alert.id}", f"/queries?study={STUDY}", f"/queries/{query}"):
        assert subject.USUBJID in dan.get(API + path).text
    read = [(entry.details["what"], entry.private().get("subject")) for entry in AuditTrail(own).entries("data.read")]
    assert read == [("alerts", None), ("alert", subject.USUBJID), ("queries", None), ("query", subject.USUBJID)]


def test_a_read_of_a_study_without_results_of_its_own_is_shown_to_its_auditors_alone(app, results):
    listed = json.loads((results / "studies.json").read_text())
    listed["studies"] = [each for each in listed["studies"] if each["name"] != OTHER]
    (results / "studies.json").write_text(json.dumps(listed))
    oli = logged_in(app, "oli")
    items(oli, "/patients")
    assert [(row["study"], row["actor"]) for row in items(oli, "/audit")] == [(OTHER, "oli")]


def test_sdtm_made_elsewhere_is_shown_and_traced_to_its_own_cell(dan, own):
    (own / "manifests" / "sdtm.json").unlink()
    event = pd.read_parquet((own / "sdtm").rename(own.parent / "sdtm") / "ae.parquet").iloc[2]
    assert event.AETERM in dan.get(f"{API}/studies/{STUDY}/patients/{event.USUBJID}/narrative").text
    trace = f"{API}/studies/{STUDY}/trace?variable="
    for asked in (f"AE.AETERM&subject={event.USUBJID}&seq={event.AESEQ:g}", "AE.AETERM&row=3"):
        [link] = dan.get(trace + asked).json()["links"]
        assert (link["place"], link["value"]) == ("AE.AETERM, row 3", event.AETERM)
    refused = ("AE.AETERM&row=9999", "AE.NOTHING&row=1", "ZZ.ZZTERM&row=1", "DM.ARM&row=1")
    assert [dan.get(trace + asked).status_code for asked in refused] == [400, 400, 400, 403]


def test_the_records_can_be_in_postgresql(results, postgresql, cheap_passwords, monkeypatch):
    (results / "records.sqlite").unlink()
    monkeypatch.setenv("TRIALFLOW_RECORDS_URL", postgresql)
    accounts, alert = add_accounts(results, {"dan": "data_manager"}), Alert("quality", OTHER, "risk", "HIGH", "x", "1")
    AlertStore(results).sync("quality", "run", [alert])
    dan = logged_in(create_app(results), "dan")
    dan.post(f"{API}/alerts/{alert.id}/acknowledge", json={"reason": "Seen."})
    dan.post(f"{API}/alerts/{alert.id}/query", json={"text": "Why?"})
    dan.post(f"{API}/notes", json={"study": STUDY, "site": "101", "text": "Rang them."})
    assert [row["status"] for row in items(dan, "/alerts", study=OTHER)] == ["acknowledged"]
    assert [row["text"] for path in ("/queries", "/notes") for row in items(dan, path)] == ["Why?", "Rang them."]
    assert accounts.trail.entries("data.read") and accounts.trail.verify() == []
    accounts.set_enabled(accounts.get("ada"), "dan", False)
    assert dan.get(f"{API}/me").status_code == 401
    assert not (results / "records.sqlite").exists()


def test_the_pages_name_what_a_signature_covers_and_a_schedules_footnotes(dan, own):
    manifest = own / "manifests" / "sdtm.json"
    write_json(manifest, json.loads(manifest.read_bytes()) | {"draft": False})
    assert "<li>define.xml</li>" in dan.get(f"/studies/{STUDY}/reviews/package").text
    assert "Vital signs<sup> a</sup>" in dan.get(f"/studies/{STUDY}/protocol").text
    assert "<h1>Site KRIs</h1>" in dan.get("/tables/site_kris").text


def test_exports_are_whole_defused_and_blinded(dan):
    dan.post(f"{API}/notes", json={"study": STUDY, "site": "101", "text": "=1+1"})
    assert "'=1+1" in dan.get(f"{API}/export?table=notes").text
    workbook = pd.read_excel(
        io.BytesIO(dan.get(f"{API}/export?table=labs&test=ALT&format=xlsx&page_size=5").content), engine="calamine"
    )
    assert len(workbook) == dan.get(f"{API}/labs?test=ALT").json()["total"] > 5
    with zipfile.ZipFile(io.BytesIO(dan.post(f"{API}/export", json={"study": STUDY}).content)) as archive:
        assert "certificate.html" in archive.namelist() and "ARM" not in pd.read_csv(archive.open("dm.csv"))


def test_a_signature_takes_the_password_and_the_draft_that_was_read(app):
    rey, path = logged_in(app, "rey"), f"{API}/studies/{STUDY}/reviews/protocol"
    verdict = {"action": "approve", "hash": rey.get(path).json()["hash"], "reason": "Read.", "run": False}
    verdict["password"] = password_of("rey")
    assert rey.post(path, json=verdict | {"password": "wrong"}).status_code == 403
    assert rey.post(path, json=verdict | {"hash": "0"}).status_code == 409
    assert rey.get(path).json()["status"] == "waiting"
    assert rey.post(path, json=verdict).status_code == 200
    assert rey.get(path).json()["status"] == "approved"
    assert [(row["name"], row["identity"], row["state"]) for row in items(rey, "/signatures")] == [
        ("rey", "signed", "valid")
    ]
    assert rey.get(f"{API}/audit/verification").json()["problems"] == []


def test_ingest_takes_all_files_or_none_and_keeps_what_it_replaces(dan, own):
    labs, form = own.parent / "raw" / "labs.csv", {"study": STUDY, "run": "false"}
    before, good = labs.read_bytes(), ("files", ("labs.csv", b"SUBJECT,TEST\n1,ALT\n"))
    for name in ("broken.xlsx", "../up.csv", "verbs.py", "LABS.csv"):
        refused = dan.post(f"{API}/ingest", data=form, files=[good, ("files", (name, b"PK\x03\x04\0"))])
        assert (refused.status_code, labs.read_bytes()) == (400, before), name
    taken = dan.post(f"{API}/ingest", data=form, files=[("files", ("Labs.CSV", good[1][1]))]).json()
    assert taken["replaced"] == ["labs.csv"]
    assert taken["tables"] == [{"file": "labs.csv", "sheet": None, "rows": 1, "columns": ["SUBJECT", "TEST"]}]
    assert labs.read_bytes() == good[1][1]
    assert [path.read_bytes() for path in own.glob("history/*/raw/labs.csv")] == [before]


def test_results_of_one_command_need_no_list_of_studies_and_damage_is_named(results, accounts):
    (results / "studies.json").unlink()
    (results / "quality" / "guardian.parquet").write_bytes(b"damaged")
    dan = logged_in(create_app(results), "dan")
    assert {row["study"] for row in items(dan, "/studies")} == {STUDY, OTHER}
    patient = items(dan, "/patients", study=OTHER)[0]
    for path in ("/", f"/studies/{OTHER}", site_address(patient), f"/studies/{OTHER}/subjects/{patient['subject']}"):
        assert dan.get(path).status_code == 200, path
    assert dan.get(f"{API}/guardian/events").json()["error"]["message"] == "guardian.parquet: cannot be read."


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 1])
def test_thinning_never_drops_an_outlier(share):
    results = pd.DataFrame({"outlier": np.random.default_rng(1).random(5000) < share})
    kept = thin(results, 1000)
    assert kept["outlier"].sum() == results["outlier"].sum()
    assert len(kept) == min(5000, max(1000, results["outlier"].sum() + 100))
