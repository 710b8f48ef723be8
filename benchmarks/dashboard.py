"""The dashboard over 58,000 subjects and a million lab rows: pages in Chromium, and the API under 50 users.

python benchmarks/dashboard.py [SECONDS]

The results are made up directly, as Parquet files. The baseline reads one site's labs from them with pandas.
The server, Chromium and the load share this machine. Nothing is asked of the API before it is timed.
"""

import http.client
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import argon2
import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import Page, sync_playwright

from trialflow.interfaces.web.sources import FILES
from trialflow.quality.agents import DIMENSIONS
from trialflow.records import passwords, tokens
from trialflow.records.accounts import Accounts
from trialflow.records.alerts import Alert, AlertStore
from trialflow.records.studies import Member, save_members

STUDIES, SITES, SUBJECTS, LABS = 23, 3401, 58_000, 1_000_000
USERS, OFFERED, PASSWORD = 50, 125, "a fictitious password"
TESTS = ["ALT", "AST", "BILI", "CREAT"]
# Two more frames, because WebGL returns before it has drawn.
UNTIL_SHOWN = """async () => {
    const inView = (plot) => plot.checkVisibility() && plot.getBoundingClientRect().top < innerHeight;
    const waiting = () => [...document.querySelectorAll(".plot:not([data-drawn])")].some(inView);
    while (waiting()) await new Promise((go) => setTimeout(go, 20));
    for (const frame of [1, 2]) await new Promise(requestAnimationFrame);
}"""
rng = np.random.default_rng(1)


def write(results: Path, name: str, rows: pd.DataFrame, **given: object) -> None:
    """With every other column that the dashboard reads, as random numbers or a word."""
    fill = {"#": lambda: rng.random(len(rows)), "+": lambda: rng.integers(1, 30, len(rows)), "?": lambda: True}
    fill["@"] = lambda: pd.Timestamp("2025-01-01")
    others = {each.lstrip("#+@?"): fill.get(each[0], lambda: "Medium")() for each in FILES[name].split()}
    (results / name).parent.mkdir(parents=True, exist_ok=True)
    rows.assign(**{k: v for k, v in (others | given).items() if k not in rows}).to_parquet(results / f"{name}.parquet")


def write_study(results: Path, subjects: pd.DataFrame) -> None:
    sites, dm = subjects[["site"]].drop_duplicates(), subjects.set_axis(["STUDYID", "SITEID", "USUBJID"], axis=1)
    where = {"latitude": rng.uniform(-40, 60, len(sites)), "longitude": rng.uniform(-120, 140, len(sites))}
    write(results, "monitoring/sites", sites, expected=15.0, **where)
    write(results, "monitoring/site_risk", sites)
    write(results, "monitoring/plan", sites)
    kris = sites.merge(pd.DataFrame({"kri": [f"kri_{number}" for number in range(16)]}), how="cross")
    write(results, "monitoring/kri", kris, status=rng.choice(["green", "amber", "red"], len(kris), p=[0.9, 0.07, 0.03]))
    write(results, "monitoring/anomalies", subjects[["site", "subject"]].iloc[::2])
    write(results, "sdtm/dm", dm, SUBJID=dm["USUBJID"])
    write(results, "sdtm/ae", pd.concat([dm[["USUBJID"]]] * 3), AESTDTC="2025-02-01", AEENDTC="2025-02-09")
    count = -(-LABS * len(dm) // SUBJECTS)
    labs = pd.DataFrame({"USUBJID": np.resize(dm["USUBJID"], count), "LBTESTCD": rng.choice(TESTS, count)})
    dates = np.datetime_as_string(np.datetime64("2025-01-01") + rng.integers(0, 300, count))
    values = {"LBSTRESN": rng.normal(26, 9, count).round(1), "LBSTNRLO": 7.0, "LBSTNRHI": 45.0, "LBDTC": dates}
    write(results, "sdtm/lb", labs, LBTEST=labs["LBTESTCD"], **values)
    # As after a run, each study has records of its own, with alerts about subjects.
    flagged = subjects[["study", "site", "subject"]].iloc[::100].to_numpy()
    alerts = [Alert("monitoring", study, "anomaly", "HIGH", "Out of range.", *who) for study, *who in flagged]
    AlertStore(results).sync("monitoring", "run", alerts)


def write_results(root: Path) -> pd.DataFrame:
    site = np.arange(SUBJECTS) % SITES
    named = {"study": [f"S{each % STUDIES}" for each in site], "site": site.astype(str)}
    subjects = pd.DataFrame(named | {"subject": [f"P{number}" for number in range(SUBJECTS)]})
    sites, studies = subjects[["study", "site"]].drop_duplicates(), subjects[["study"]].drop_duplicates()
    both = pd.concat([studies, sites], ignore_index=True)
    for name, rows in (("studies", studies), ("sites", sites), ("subjects", subjects), ("trends", both)):
        write(root, f"quality/{name}", rows)
    for name, column in (("dimensions", "dimension"), ("signals", "agent"), ("evidence", "agent")):
        write(root, f"quality/{name}", both.merge(pd.DataFrame({column: DIMENSIONS}), how="cross"))
    members = [Member(name, root / name, root / name / "results") for name in studies["study"]]
    for member in members:
        write_study(member.results, subjects[subjects["study"] == member.name])
    save_members(root, root.parent, members)
    alerts = [Alert("quality", study, "risk", "HIGH", "At high risk.", site) for study, site in sites[::4].to_numpy()]
    AlertStore(root).sync("quality", "run", alerts)
    return subjects


def add_users(root: Path) -> list[str]:
    # Logins are not measured, and fifty at full cost would take longer than all else.
    passwords._HASHER, passwords._PASSES, passwords._KIBIBYTES = argon2.PasswordHasher(1, 32, 1), 1, 32
    accounts = Accounts(root)
    admin = accounts.add(None, "ada", "Ada Example", PASSWORD, "administrator", "*")
    users = [accounts.add(admin, f"user{n}", f"User {n}", PASSWORD, "viewer", "*") for n in range(USERS)]
    return [tokens.issue(accounts, user, "benchmark", 1) for user in users]


def visit(page: Page, address: str) -> float:
    page.goto("about:blank")
    start = time.perf_counter()
    assert page.goto(address, wait_until="domcontentloaded").ok
    page.evaluate(UNTIL_SHOWN)
    return time.perf_counter() - start


def time_pages(address: str) -> None:
    paths = ["/", "/studies/S0", "/map", "/studies/S0/sites/0", "/studies/S0/subjects/P0", "/anomalies", "/agents"]
    with sync_playwright() as playwright:
        options = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=options)
        page = browser.new_page()
        page.request.post(f"{address}/login", form={"name": "ada", "password": PASSWORD})
        print("Seconds until the plots in view are on the screen: the first visit, and the median of three more")
        for path in (*paths, "/alerts", *(f"/studies/S0/labs{view}" for view in ("?view=day", "", "?webgl"))):
            first, *later = (visit(page, address + path) for _ in range(4))
            print(f"  {path:28}{first:6.2f}{statistics.median(later):6.2f}")
        points = page.evaluate("document.querySelector('.plot').data.flatMap((trace) => trace.text ?? []).length")
        print(f"  Points in 3D: {points:,}")
        browser.close()


def browse(host: str, token: str, subjects: pd.DataFrame, seconds: float, seed: int) -> list[float]:
    """Asks at a fixed pace. A delay counts from when the request was due, so a slow server cannot slow the load."""
    own, connection, delays = np.random.default_rng(seed), http.client.HTTPConnection(host), []
    pace, rows = USERS / OFFERED, subjects.sample(1000, random_state=seed).to_numpy()
    due = time.perf_counter() + pace * seed / USERS
    for study, site, _ in rows[: int(seconds / pace)]:
        general = ["studies", "guardian/status", "agents", f"alerts?study={study}"]
        of_study = [f"studies/{study}", f"studies/{study}/sites", f"agents/safety/signals?study={study}"]
        of_site = [
            f"studies/{study}/sites/{site}/patients",
            *(f"{n}?study={study}&site={site}" for n in ("labs", "anomalies")),
        ]
        time.sleep(max(0, due - time.perf_counter()))
        path = own.choice([*general, *of_study, *of_site])
        connection.request("GET", f"/api/v1/{path}", headers={"Authorization": f"Bearer {token}"})
        response = connection.getresponse()
        assert json.load(response) and response.status == 200, path
        delays.append(time.perf_counter() - due)
        due += pace
    return delays


def time_api(host: str, keys: list[str], subjects: pd.DataFrame, seconds: float, server: psutil.Process) -> None:
    def cpu_seconds() -> np.ndarray:
        return np.array([sum(server.cpu_times()[:2]), time.process_time()])

    start, used = time.perf_counter(), cpu_seconds()
    with ThreadPoolExecutor(USERS) as pool:
        each = pool.map(lambda seed: browse(host, keys[seed], subjects, seconds, seed), range(USERS))
        delays = [1000 * delay for own in each for delay in own]
    rate, slow = len(delays) / (time.perf_counter() - start), statistics.quantiles(delays, n=20)[-1]
    print(f"{USERS} users: {rate:.0f} a second, median {statistics.median(delays):.0f} ms, 95% within {slow:.0f} ms")
    serving, asking = 1000 * (cpu_seconds() - used) / len(delays)
    print(f"  CPU for a request: {serving:.1f} ms in the server, {asking:.1f} ms to make the load")


def time_baseline(results: Path) -> None:
    start = time.perf_counter()
    subjects = pd.read_parquet(results / "sdtm/dm.parquet", filters=[("SITEID", "==", "0")])["USUBJID"]
    pd.read_parquet(results / "sdtm/lb.parquet", filters=[("USUBJID", "in", list(subjects))]).head(50).to_json()
    print(f"Baseline, pandas reading one site's labs: {1000 * (time.perf_counter() - start):.0f} ms")


def main(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TRIALFLOW_KEYS"], root = f"{scratch}/keys", Path(scratch) / "results"
        subjects, keys = write_results(root), add_users(root)
        command = [sys.executable, "-m", "trialflow.interfaces.cli", "serve", root, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = server.stdout.readline().split()[-1]
                time_pages(address)
                time_api(address.removeprefix("http://"), keys, subjects, seconds, psutil.Process(server.pid))
            finally:
                server.terminate()
        time_baseline(root / "S0" / "results")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10)
