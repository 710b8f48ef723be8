"""The dashboard as a person uses it, in Chromium."""

import os
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.accounts import password_of
from tests.web.clients import MARKUP, STUDY, serving
from trialflow.files import write_json
from trialflow.records.alerts import AlertStore
from trialflow.sdtm.signoff import verdicts

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        path = next(installed, playwright.chromium.executable_path)
        if not Path(path).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        browser = playwright.chromium.launch(executable_path=path, args=[*QUIET, "--enable-unsafe-swiftshader"])
        yield browser
        browser.close()


@pytest.fixture
def page(browser, app, accounts):
    """Logged in as someone who may do everything but unblind. No error or outside request may occur."""
    accounts.grant(accounts.get("ada"), "dan", "reviewer", "*")
    with serving(app) as address, browser.new_context(base_url=address) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        page.route(lambda url: address not in url, lambda route: (faults.append(route.request.url), route.abort()))
        page.goto("/")
        page.get_by_label("User name").fill("dan")
        page.get_by_label("Password").fill(password_of("dan"))
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("Portfolio")
        yield page
        assert faults == []


def follow(link):
    """Until the next page has loaded, since its script does not hear what is typed or clicked before."""
    with link.page.expect_navigation():
        link.click()


def drawn(page):
    page.locator(".plot").first.scroll_into_view_if_needed()
    expect(page.locator(".plot").first).to_have_attribute("data-drawn", "")


def test_from_the_portfolio_to_a_subject_and_its_source(page, results):
    events = pd.read_parquet(results.parent / "demo/results/sdtm/ae.parquet")
    subject = events.loc[events["AETERM"].str.contains(MARKUP, regex=False), "USUBJID"].iloc[0]
    drawn(page)
    follow(page.locator("#studies").get_by_role("link", name=STUDY))
    expect(page.locator("#sites")).to_contain_text(MARKUP)
    page.locator("#sites").get_by_role("link", name="Site", exact=True).click()
    expect(page.locator("#sites tbody tr").first).to_contain_text("101")
    follow(page.locator("#sites").get_by_role("link", name=subject.split("-")[-2]))
    page.locator("#subjects").get_by_role("searchbox").fill(subject)
    expect(page.locator("#subjects tbody tr")).to_have_count(1)
    follow(page.get_by_role("link", name=subject).first)
    drawn(page)
    page.get_by_text("each with its source").click()
    page.get_by_label("New note").fill(MARKUP)
    page.get_by_role("button", name="Add note").click()
    expect(page.locator("#notes td").first).to_have_text(MARKUP)
    page.get_by_role("row").filter(has_text=MARKUP).get_by_role("link", name="Trace").first.click()
    expect(page.locator(".trace")).to_contain_text("raw/adverse_events.csv")
    for name in ("Site map", "Labs"):
        follow(page.get_by_role("link", name=name, exact=True).first)
        drawn(page)


def test_acknowledge_sign_and_export_on_a_narrow_screen(page, results):
    own = results.parent / "demo" / "results"
    page.set_viewport_size({"width": 380, "height": 700})
    page.goto(f"/tables/alerts?study={STUDY}&pipeline=monitoring")
    follow(page.get_by_role("link", name="Open", exact=True).first)
    page.get_by_label("What was checked").fill("Discussed with the monitor.")
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_text("Acknowledged by dan")).to_be_visible()
    assert [alert.reason for alert in AlertStore(own).alerts() if alert.reason] == ["Discussed with the monitor."]

    follow(page.get_by_role("link", name="Reviews"))
    follow(page.get_by_role("link", name="Open the spec"))
    other = page.locator("[type=radio]:not([checked])").first
    other.check()
    question, answer = other.get_attribute("name").removeprefix("answers."), other.get_attribute("value")
    page.get_by_label("Your password").fill(password_of("dan"))
    page.get_by_label("Reason", exact=True).fill("Read against the CRF.")
    page.get_by_label("Then finish the run").uncheck()
    page.get_by_role("button", name="Sign").click()
    expect(page.get_by_role("row").filter(has_text="Mapping spec")).to_contain_text("Approved")
    [signed] = verdicts(own)
    assert (signed.actor, signed.details["identity"], signed.details["decisions"][question]) == (
        "dan",
        "signed",
        answer,
    )

    page.goto(f"/studies/{STUDY}")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    with page.expect_download() as table:
        page.locator("#sites").get_by_role("link", name="CSV").click()
    assert len(pd.read_csv(table.value.path())) == 5
    with page.expect_download() as datasets:
        page.get_by_role("button", name="Export").click()
    with zipfile.ZipFile(datasets.value.path()) as archive:
        assert "dm.csv" in archive.namelist()


def test_an_open_page_updates_when_a_run_has_finished(page, results):
    scores = results / "quality" / "studies.parquet"
    pd.read_parquet(scores).assign(dqi=12.3).to_parquet(scores)
    write_json(results / "manifests" / "later.json", {})
    expect(page.locator("#studies")).to_contain_text("12.3")
