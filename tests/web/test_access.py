"""Logins, sessions, tokens and limits."""

import time

import pytest

from tests.accounts import password_of
from tests.pipeline import write_files
from tests.web.clients import API, STUDY, anonymous, items, logged_in, with_csrf
from trialflow.errors import InputError
from trialflow.interfaces.cli.serve import _results_folder
from trialflow.interfaces.web.app import create_app
from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.service import Limits
from trialflow.interfaces.web.sessions import RateLimit, Sessions
from trialflow.records import tokens

NOTE = {"study": STUDY, "site": "101", "text": "Seen."}


def test_the_one_time_link_works_once_and_leads_to_the_first_administrator(tmp_path, cheap_passwords):
    links = []
    app = create_app(tmp_path, announce=links.append)
    owner, stranger = anonymous(app), anonymous(app)
    assert stranger.get("/login?once=guess").status_code == 401
    assert owner.get(links[0]).status_code == 303
    assert stranger.get(links[0]).status_code == 401
    assert stranger.get(links[1]).status_code == 303
    for path in ("/", "/map", "/labs", "/anomalies", "/agents", "/reviews", "/jobs", "/audit", "/users", "/account"):
        assert owner.get(path).status_code == 200, path
    first = {"name": "ada", "full_name": "Ada Example", "password": password_of("ada"), "role": "administrator"}
    assert with_csrf(owner).post(f"{API}/users", json=first).status_code == 201
    assert owner.get(f"{API}/me").json()["name"] == "ada"
    assert stranger.get(f"{API}/me").status_code == 401


def test_a_study_without_a_run_can_be_served_but_not_any_folder(study, tmp_path):
    assert _results_folder(study) == study / "results" == _results_folder(study / "results")
    with pytest.raises(InputError, match="no such folder"):
        _results_folder(tmp_path / "typo")
    with pytest.raises(InputError, match="holds nothing"):
        _results_folder(write_files(tmp_path / "letters", {"hello.txt": "Hello"}))


def test_a_login_leads_only_to_our_own_pages_and_is_audited(app, accounts):
    client, right = anonymous(app), {"name": "vic", "password": password_of("vic")}
    assert client.post("/login", data=right | {"password": "wrong"}).status_code == 401
    for wanted, given in (("/map?study=A", "/map?study=A"), ("//example.org", "/"), ("/\\example.org", "/")):
        response = client.post("/login", data=right | {"next": wanted})
        assert response.headers["location"] == given and "HttpOnly" in response.headers["set-cookie"]
    assert [entry.action for entry in accounts.trail.entries()[-4:-2]] == ["login.failed", "login.succeeded"]


def test_a_change_needs_the_csrf_token_and_our_own_origin(dan):
    for headers in ({"X-CSRF-Token": ""}, {"Origin": "https://example.org"}, {"Sec-Fetch-Site": "same-site"}):
        assert dan.post(f"{API}/notes", json=NOTE, headers=headers).status_code == 403
    assert items(dan, "/notes") == []
    assert "script-src 'self';" in dan.get("/").headers["content-security-policy"]


@pytest.mark.parametrize("end", ["log out", "disable", "new password"])
def test_a_session_ends_at_once(dan, accounts, end):
    time.sleep(0.03)  # So that the account is remembered.
    assert dan.get(f"{API}/me").status_code == 200
    if end == "log out":
        kept = dict(dan.cookies)
        dan.post("/logout")
        dan.cookies.update(kept)
    elif end == "disable":
        accounts.set_enabled(accounts.get("ada"), "dan", False)
    else:
        accounts.set_password(accounts.get("ada"), "dan", "another fictitious phrase")
    assert dan.get(f"{API}/me").status_code == 401


def test_thirty_idle_minutes_end_a_session_whatever_its_pages_ask_by_themselves():
    now = [0]
    sessions = Sessions(Limits().idle_minutes, lambda: now[0] * 60)
    key = sessions.open("ada").id
    for now[0], active, is_open in ((29, True, True), (58, False, True), (59, True, False)):
        assert bool(sessions.find(key, active)) == is_open


def test_a_token_has_its_owners_roles_but_cannot_sign_or_manage_accounts(app, accounts):
    accounts.grant(accounts.get("ada"), "ada", "reviewer", "*")
    ada, script = logged_in(app, "ada"), anonymous(app)
    script.headers["Authorization"] = f"Bearer {ada.post(f'{API}/tokens', json={'label': 'x'}).json()['token']}"
    assert script.post(f"{API}/notes", json=NOTE).json()["author"] == "ada"
    verdict = {"action": "approve", "hash": "x", "reason": "x", "password": password_of("ada")}
    for path, body in (
        (f"/studies/{STUDY}/reviews/spec", verdict),
        ("/users/vic/roles", {"role": "reviewer"}),
        ("/tokens", {"label": "y"}),
    ):
        assert script.post(API + path, json=body).status_code == 403
    tokens.revoke(accounts, accounts.get("ada"), items(script, "/tokens")[0]["id"])
    assert script.get(f"{API}/studies").status_code == 401


def test_the_request_after_the_thousandth_in_a_minute_waits():
    now = [0.0]
    limit = RateLimit(Limits().requests_a_minute, lambda: now[0])
    for _ in range(1000):
        limit.count("dan")
    now[0] = 45
    with pytest.raises(Refusal) as refused:
        limit.count("dan")
    assert refused.value.headers == {"Retry-After": "15"}
    limit.count("vic")
    now[0] = 60
    limit.count("dan")


def test_the_limits_of_rate_and_size_hold_for_requests(results, accounts):
    dan = logged_in(create_app(results, Limits(requests_a_minute=4, upload_bytes=2000)), "dan")
    assert dan.post(f"{API}/ingest", data={"study": STUDY}, files={"files": ("a.csv", b"1" * 3000)}).status_code == 413
    unstated = dan.post(
        f"{API}/notes", content=iter([b" " * 600_000] * 2), headers={"Content-Type": "application/json"}
    )
    assert unstated.json()["error"]["status"] == 413
    assert [dan.get(f"{API}/me").status_code for _ in range(2)] == [200, 429]
