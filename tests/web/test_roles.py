"""Every route, with every role and with none."""

import re

import pandas as pd
import pytest

from tests.accounts import PEOPLE
from tests.web.clients import API, OTHER, STUDY, anonymous, items, logged_in
from trialflow.interfaces.web.app import PAGE_ROUTERS
from trialflow.interfaces.web.guard import PUBLIC
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.records.jobs import JobStore
from trialflow.records.roles import PERMISSIONS
from trialflow.sdtm.study import open_study
from trialflow.tasks.trace import Traces

# The first pattern that fits says what a route takes. None is any login.
NEEDS = [
    (r".*/(me|me/password|tokens.*|version|openapi.json|account|docs|logout)", None),
    (r".*/(users.*|simulation)", "administer"),
    (r".*/audit.*", "audit"),
    (r".*/(export|narrative)", "export"),
    (r"POST .*/reviews/.*", "sign"),
    (r"POST .*/(ingest|protocols|extract|jobs|cancel)", "run"),
    (r"(POST|PATCH) .*", "annotate"),
    (r"GET .*", "read"),
]


def every_route(app):
    api = [(method.upper(), path) for path, methods in app.openapi()["paths"].items() for method in methods]
    pages = [(method, route.path_format) for each in PAGE_ROUTERS for route in each.routes for method in route.methods]
    routes = [*api, *pages, ("GET", app.openapi_url)]
    guarded = [(method, path) for method, path in routes if path not in PUBLIC and not path.startswith("/static/")]
    return sorted(guarded, key=lambda route: route[1] == "/logout")


@pytest.fixture
def named(app, results, dan):
    """Something of the demo study for each parameter of a path."""
    patient = items(dan, "/patients", study=STUDY)[0]
    job = JobStore(results).add("monitor", STUDY, "dan", {})
    JobStore(results).end(job.id, "finished", "Done.")
    query = dan.post(f"{API}/queries", json={"study": STUDY, "site": patient["site"], "text": "Why?"}).json()
    ids = {"job": job.id, "query": query["id"], "alert": items(dan, "/alerts", study=STUDY)[0]["id"]}
    others = {"agent": "safety", "kind": "spec", "name": "sites", "module": "x", "protocol": "x", "token": "x"}
    return patient | ids | others | {"user": "vic"}


def call(client, method, path, named):
    """A change is sent without its body, so that whoever may make it is told that the body is wrong."""
    return client.request(method, path.format(**named), params={"site": named["site"]} if "trace" in path else {})


def test_without_a_login_the_api_answers_401_and_a_page_leads_to_the_login(app, named):
    client, routes = anonymous(app), every_route(app)
    assert len(routes) > 90
    for method, path in routes:
        response = call(client, method, path, named)
        if path.startswith(API):
            assert (response.status_code, response.json()["error"]["code"]) == (401, "unauthorized"), path
        else:
            assert (response.status_code, response.headers["location"][:6]) == (303, "/login"), path
    assert [client.get(path).status_code for path in (f"{API}/health", "/login")] == [200, 200]


@pytest.mark.parametrize(("name", "role"), [*PEOPLE.items(), ("nob", "unblinded")])
def test_a_role_reaches_exactly_the_routes_of_its_permissions(app, named, name, role):
    client = logged_in(app, name)
    for method, path in every_route(app):
        needed = next(needed for pattern, needed in NEEDS if re.fullmatch(pattern, f"{method} {path}"))
        status = call(client, method, path, named).status_code
        if needed and needed not in PERMISSIONS[role]:
            assert status == 403, (method, path)
        elif method == "GET":
            assert status in (200, 303) or (status == 404 and "{module}" in path), (path, status)
        else:
            assert status in (204, 400, 404, 422), (method, path, status)


def test_every_role_for_another_study_shows_nothing_of_this_one(app, named):
    client = logged_in(app, "oli")
    for path in (path for method, path in every_route(app) if method == "GET"):
        response = call(client, "GET", path, named)
        if re.search("{(study|alert|query|job)}", path):
            assert response.status_code == 403, path
        else:
            assert response.status_code in (200, 404) and STUDY not in response.text, path
    for table in LISTINGS:
        assert STUDY not in client.get(f"{API}/export", params={"table": table}).text, table
    assert [row["study"] for row in items(client, "/studies")] == [OTHER]
    assert client.get(f"{API}/studies/unknown").status_code == 403


def test_every_role_for_another_study_changes_nothing_in_this_one(app, named):
    client, remark = logged_in(app, "oli"), {"study": STUDY, "site": named["site"], "text": "x"}
    for method, path, body in [
        ("POST", "/alerts/{alert}/acknowledge", {"reason": "x"}),
        ("POST", "/alerts/{alert}/query", {}),
        ("POST", "/notes", remark),
        ("POST", "/queries", remark),
        ("PATCH", "/queries/{query}", {"status": "closed", "response": "x"}),
        ("POST", "/export", {"study": STUDY}),
        ("POST", "/jobs", {"study": STUDY}),
        ("POST", "/jobs", {}),
        ("POST", "/jobs", {"study": OTHER, "kind": "score"}),
        ("POST", "/jobs/{job}/cancel", None),
        ("POST", "/jobs/{job}/edits", {"edits": {"a": "b"}, "reason": "x"}),
        ("POST", "/simulation", {"study": STUDY}),
        ("POST", "/studies/{study}/reviews/spec", {"action": "approve", "hash": "x", "reason": "x"}),
        ("POST", "/users/oli/roles", {"role": "viewer", "study": STUDY}),
        ("PATCH", "/users/vic", {"enabled": False}),
    ]:
        assert client.request(method, API + path.format(**named), json=body).status_code == 403, path
    for path, field in (("/ingest", "files"), ("/protocols", "file")):
        assert client.post(API + path, data={"study": STUDY}, files={field: ("a.csv", b"a\n1\n")}).status_code == 403


def test_arms_and_doses_take_the_unblinded_role(app, dan):
    una = logged_in(app, "una")
    patients = (una.get(f"{API}/studies/{STUDY}/patients/{row['subject']}").json() for row in items(una, "/patients"))
    patient = next(each for each in patients if each["arm"] and each["started"])
    subject, dose = patient["subject"], next(event["text"] for event in patient["events"] if event["kind"] == "Dose")
    page = f"/studies/{STUDY}/subjects/{subject}"
    assert patient["arm"] in una.get(page).text
    for path in (page, *(f"{API}/studies/{STUDY}/patients/{subject}{rest}" for rest in ("", "/narrative"))):
        text = dan.get(path).text
        assert "(blinded)" in text and patient["arm"] not in text and dose not in text
    for variable in ("DM.ARM", "dm.actarmcd", "EX.EXDOSE"):
        asked = f"{API}/studies/{STUDY}/trace?variable={variable}&subject={subject}"
        assert [client.get(asked).status_code for client in (dan, una)] == [403, 200]
    safe = f"{API}/studies/{STUDY}/trace?variable=DM.ARMNRS&subject={subject}"
    assert [patient["arm"] in client.get(safe).text for client in (dan, una)] == [False, True]
    assert dan.get(f"{API}/patients?arm=Placebo").status_code == 422


def test_no_trace_of_any_variable_shows_a_blinded_visitor_the_arm(own):
    dm = pd.read_parquet(own / "sdtm" / "dm.parquet")
    subject = dm.query("ACTARM == 'Placebo'")["USUBJID"].iloc[0]

    def values(links):
        return [value for link in links for value in (link.value or "", *values(link.behind))]

    for blinded in (True, False):
        traces, seen = Traces(open_study(own.parent), blinded), []
        for dataset in ("DM", "EX", "DS", "SV"):
            for variable in pd.read_parquet(own / "sdtm" / f"{dataset.lower()}.parquet").columns:
                seen += values(traces.cells(dataset, variable, {"USUBJID": subject}))
        assert any("placebo" in value.lower() for value in seen) != blinded
        assert subject.rpartition("-")[2] in seen
