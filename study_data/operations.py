"""The fictitious study's operational tables. The careless site is also slow, and the silent one reports SAEs late."""

from pathlib import Path

import numpy as np
import pandas as pd

from trialflow.study_data.dates import days
from trialflow.study_data.faults import CARELESS_SITE, SILENT_SITE
from trialflow.study_data.simulation import Truth
from trialflow.study_data.writing import write_csv

_PLACES = {"USA": (39.8, -92.6), "DEU": (51.2, 10.4), "GBR": (53.0, -1.5), "CAN": (46.5, -76.0), "ESP": (40.2, -3.7)}
_DEVIATIONS = {
    "Visit window": "Visit held outside its window",
    "Study drug": "Tablets not returned for counting",
    "Procedure": "Fasting sample taken after a meal",
    "Informed consent": "Amended consent form signed late",
}
_POINTS_A_VISIT = 60


def write_operations(truth: Truth, folder: Path, seed: int) -> None:
    rng = np.random.default_rng([seed, 3])
    visits = truth.visits[["site", "subject", "visit", "date"]]
    sites = _sites(rng, truth.subjects)
    monitoring_visits, findings = _monitoring(rng, sites, visits["date"].max())
    tables = {
        "sites": sites,
        "data_entry": _data_entry(rng, visits),
        "data_points": _data_points(rng, visits),
        "queries": _queries(rng, visits),
        "deviations": _deviations(rng, truth.visits),
        "sae_reports": _sae_reports(rng, truth.adverse_events),
        "monitoring_visits": monitoring_visits,
        "findings": findings,
    }
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)


def _by_care(rows: pd.DataFrame, usual: float, careless: float) -> np.ndarray:
    return np.where(rows["site"] == CARELESS_SITE, careless, usual)


def _sites(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    by_site = subjects.groupby("site")
    country, enrolled = by_site["country"].first(), by_site["first_dose"].count()
    places = np.array([_PLACES[each] for each in country]) + rng.normal(0, 1, (len(country), 2))
    ambition = np.where(country.index == CARELESS_SITE, 2, rng.uniform(1, 1.1, len(country)))
    columns = {
        "name": "Fictitious Clinic " + country.index,
        "country": country,
        "target": np.ceil(enrolled * ambition).clip(lower=1).astype(int),
        "opened": subjects["consent"].min(),
        "due": subjects["first_dose"].max(),
        "latitude": places[:, 0].round(2),
        "longitude": places[:, 1].round(2),
    }
    return pd.DataFrame(columns).reset_index()


def _data_entry(rng: np.random.Generator, visits: pd.DataFrame) -> pd.DataFrame:
    entered = visits["date"] + days(rng.geometric(1 / _by_care(visits, 3, 13)))
    return visits.rename(columns={"date": "visit_date"}).assign(entered=entered)


def _data_points(rng: np.random.Generator, visits: pd.DataFrame) -> pd.DataFrame:
    """For each subject, how many data points were changed and how many were not."""
    subjects = visits.groupby(["site", "subject"]).size().mul(_POINTS_A_VISIT).rename("count").reset_index()
    changed = rng.binomial(subjects["count"], _by_care(subjects, 0.02, 0.06))
    return pd.concat(
        [subjects.assign(count=subjects["count"] - changed, changes=0), subjects.assign(count=changed, changes=1)]
    )


def _queries(rng: np.random.Generator, visits: pd.DataFrame) -> pd.DataFrame:
    queries = visits.loc[visits.index.repeat(rng.poisson(_POINTS_A_VISIT * _by_care(visits, 0.015, 0.08)))]
    opened = queries["date"] + days(rng.integers(3, 20, len(queries)))
    closed = opened + days(rng.geometric(1 / _by_care(queries, 9, 28)))
    is_open = closed > opened.max()
    status = np.where(is_open, "Open", "Closed")
    return queries.drop(columns="date").assign(status=status, opened=opened, closed=closed.mask(is_open))


def _deviations(rng: np.random.Generator, visits: pd.DataFrame) -> pd.DataFrame:
    happened = (rng.random(len(visits)) < _by_care(visits, 0.008, 0.11)) & (visits["visit_number"] > 1)
    deviations = visits.loc[happened, ["site", "subject", "visit", "date"]]
    category = pd.Series(rng.choice(list(_DEVIATIONS), len(deviations)), deviations.index)
    major = np.where(category == "Informed consent", "Major", "Minor")
    return deviations.assign(category=category, description=category.map(_DEVIATIONS), major=major)


def _sae_reports(rng: np.random.Generator, events: pd.DataFrame) -> pd.DataFrame:
    serious = events[events["serious"]]
    hours = rng.integers(2, 20, len(serious)) + 60 * (serious["site"] == SILENT_SITE)
    aware = serious["start"] + pd.Timedelta(hours=10)
    return serious[["site", "subject"]].assign(aware=aware, reported=aware + pd.to_timedelta(hours, unit="h"))


def _monitoring(rng: np.random.Generator, sites: pd.DataFrame, end: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The log of monitoring visits, and what they found."""
    dates = pd.date_range(sites["opened"].min(), end, freq="60D")[1:]
    kinds = np.resize(["On-site", "Central", "Central"], len(dates))
    log = sites[["site"]].merge(pd.DataFrame({"date": dates, "kind": kinds}), how="cross")
    on_site = log["kind"] == "On-site"
    log["hours"] = np.where(on_site, rng.integers(6, 11, len(log)), rng.integers(1, 4, len(log)))
    found = log.loc[log.index.repeat(rng.poisson(_by_care(log, 0.15, 0.8) * (1 + on_site)))]
    major = rng.random(len(found)) < _by_care(found, 0.05, 0.5)
    resolved = found["date"] + days(rng.geometric(1 / _by_care(found, 15, 150)))
    findings = found[["site", "kind"]].assign(
        severity=np.where(major, "Major", "Minor"),
        opened=found["date"],
        resolved=resolved.mask(resolved > end),
        capa_open=np.where(resolved > end, "Y", "N"),
    )
    return log, findings
