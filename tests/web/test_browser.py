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
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
ACCESSIBILITY = Path(__file__).with_name("accessibility.js").read_text(encoding="utf-8")
FIND_OUTLIER = """(canvas) => {
    const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const at = data.findIndex((red, at) => at % 4 === 0 && red > 2 * data[at + 1] && data[at + 3] > 150) / 4;
    return { x: at % width, y: Math.floor(at / width) + 2 };
}"""
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        installed = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        path = next(installed, playwright.chromium.executable_path)
        if not Path(path).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        options = [*QUIET, LOOPBACK_ONLY, "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=path, args=options)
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
        page.on("request", lambda request: address not in request.url and faults.append(request.url))
        page.goto("/")
        assert_accessible(page)
        page.get_by_label("User name").fill("dan")
        page.get_by_label("Password").fill(password_of("dan"))
        page.keyboard.press("Enter")
        expect(page.locator("h1")).to_have_text("Portfolio")
        yield page
        assert faults == []


def assert_accessible(page):
    assert page.evaluate(ACCESSIBILITY)["faults"] == [], page.url


def follow(link):
    """Checks the page that is left, and waits for the next to load."""
    assert_accessible(link.page)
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
    follow(page.get_by_role("link", name="Site map"))
    drawn(page)
    follow(page.get_by_role("link", name="Labs", exact=True).first)
    drawn(page)
    assert page.evaluate("window.Plotly") is None
    spot = page.locator(".scene canvas").evaluate(FIND_OUTLIER)
    page.locator(".scene canvas").hover(position=spot)
    pointed_at = page.locator(".tip").inner_text().partition(":")[0]
    page.locator(".scene canvas").click(position=spot)
    expect(page.locator("h1")).to_have_text(pointed_at)
    page.goto(f"/studies/{STUDY}/labs?webgl")
    drawn(page)
    expect(page.locator(".gl-container canvas").first).to_be_visible()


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
    assert_accessible(page)
    with page.expect_download() as table:
        page.locator("#sites").get_by_role("link", name="CSV").click()
    assert len(pd.read_csv(table.value.path())) == 5
    with page.expect_download() as datasets:
        page.get_by_role("button", name="Export").click()
    with zipfile.ZipFile(datasets.value.path()) as archive:
        assert "dm.csv" in archive.namelist()

    for path in ("/anomalies", "/models", "/protocol", "/agents", "/jobs", "/audit"):
        page.goto(path)
        assert_accessible(page)
    page.add_style_tag(content="h1 { color: #777 }")
    assert [fault[:13] for fault in page.evaluate(ACCESSIBILITY)["faults"]] == ["contrast 4.17"]


def test_by_keyboard_with_a_slow_script_and_while_a_run_finishes(page, results):
    page.goto(f"/studies/{STUDY}/labs")
    drawn(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    page.get_by_role("button", name="Reset").press("Tab")
    before = page.evaluate("document.activeElement.toDataURL()")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".scene canvas")).to_be_focused()
    page.evaluate("new Promise(requestAnimationFrame)")
    assert page.evaluate("document.activeElement.toDataURL()") != before
    page.get_by_role("link", name="Result", exact=True).press("Enter")
    expect(page.locator("[aria-sort=ascending] a")).to_be_focused()

    held = []
    page.route("**/dashboard.js", lambda route: held.append(route))
    with page.expect_request("**/dashboard.js"):
        page.goto("/", wait_until="commit")
    page.locator("#studies").get_by_role("searchbox").fill(STUDY)
    expect(page.locator("#studies tbody tr")).to_have_count(2)
    held[0].continue_()
    expect(page.locator("#studies tbody tr")).to_have_count(1)

    scores = results / "quality" / "studies.parquet"
    pd.read_parquet(scores).assign(dqi=12.3).to_parquet(scores)
    write_json(results / "manifests" / "later.json", {})
    expect(page.locator("#studies")).to_contain_text("12.3")
