"""Results over time: sudden changes, drifts, impossible progressions, and visits on unusual weekdays."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import days_between, spell
from trialflow.monitoring.detectors.anomaly import about_results, about_subjects
from trialflow.monitoring.detectors.measures import (
    Compared,
    compare_shares,
    compare_summaries,
    compare_test_shares,
    mean_per_test,
    of_domain,
    per_test,
    ratio,
)
from trialflow.monitoring.permutation import sum_by_site
from trialflow.monitoring.results import MAD_TO_SD, Results
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import SignalSettings

_WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
_FEWEST_VISITS = 100
_FEWEST_FOR_DRIFT, _STEADY = 5, 0.9
_ADULT = 21
_HEIGHT_CHANGE = 0.04
_WEIGHT_CHANGE, _WEIGHT_CHANGE_A_DAY = 0.1, 0.005


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        changes = _changes(results, trial.settings.signals)
        sudden, counted = (
            per_test(trial, results, changes, marks) for marks in (changes["sudden"], changes["z"].notna())
        )
        yield compare_test_shares(trial, results, "the share of {} results that change suddenly", sudden, counted)
        yield _drift_in_subjects(trial, results)
        yield _drift_of_site(trial, results)
    if len(visits := trial.visits.dropna(subset="date")):
        by_weekday = np.zeros((len(trial.subjects), 7))
        np.add.at(by_weekday, (visits["person"], visits["date"].dt.day_of_week), 1)
        # Every clinic has its busy days. Only days on which the other sites seldom work are of interest.
        events = np.column_stack([by_weekday[:, 5:], by_weekday[:, 5:].sum(axis=1)])
        measures = [f"the share of visits on {days}" for days in ("a Saturday", "a Sunday", "a weekend")]
        counted = by_weekday.sum(axis=1, keepdims=True).repeat(3, axis=1)
        yield replace(compare_shares(trial, measures, events, counted, high=1), domain="SV").weighted(3)


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    settings = trial.settings.signals
    for results in trial.results:
        changes = _changes(results, settings)
        sudden = changes[changes["sudden"]]
        finding = "has changed by " + spell((100 * sudden["change"]).round()) + "% from " + spell(sudden["previous"])
        yield _about_change(results, sudden, "sudden change", "MEDIUM", finding, settings.change)
        yield _drifting_subjects(results, settings)
        if results.domain == "VS":
            yield from _impossible_progressions(trial, results)
    visits = trial.visits.dropna(subset="date")
    weekday = visits["date"].dt.day_of_week
    share = weekday.map(weekday.value_counts(normalize=True))
    rare = (share < settings.rare_weekday) & (len(visits) >= _FEWEST_VISITS)
    name = weekday[rare].map(dict(enumerate(_WEEKDAYS))).astype("str")
    sentence = "The visit is on a " + name + ", like only " + spell((100 * share[rare]).round(1)) + "% of the study's."
    yield about_subjects(visits[rare], "SV", "unusual weekday", "LOW", sentence, statistic=share[rare])


def _about_change(
    results: Results, records: pd.DataFrame, check: str, severity: str, finding: pd.Series, allowed: float | pd.Series
) -> pd.DataFrame:
    low, high = records["previous"] * (1 - allowed), records["previous"] * (1 + allowed)
    change = records["value"] / records["previous"] - 1
    return about_results(
        results, records, check, severity, finding, expected_low=low, expected_high=high, statistic=change
    )


def _changes(results: Results, settings: SignalSettings) -> pd.DataFrame:
    """A change is sudden if it is large, and also unusual for its test: many laboratory values swing by half."""
    records = results.numeric
    records = records.assign(step=records["z"].diff())
    records = records[(records["previous"] > 0) & results.tests["continuous"].to_numpy()[records["test"]]]
    usual = records["step"].abs().groupby(records["test"]).transform("median") * MAD_TO_SD
    change = records["value"] / records["previous"] - 1
    sudden = (change.abs() > settings.change) & (records["step"].abs() > settings.change_z * usual)
    return records.assign(change=change, sudden=sudden)


def _centred(results: Results) -> pd.DataFrame:
    """Dated records, with time in years and the results each about the mean of their course."""
    needed = ["person", "test", "course", "sequence", "visit", "date", "day", "residual", "value"]
    records = results.numeric[needed].dropna(subset=["day", "residual"])
    terms = records[["day", "residual", "value"]]
    moves = terms - terms.groupby(records["course"]).transform("mean")
    return records.drop(columns=["day", "residual"]).assign(
        years=moves["day"] / 365.25, move=moves["residual"], change=moves["value"]
    )


def _drift_in_subjects(trial: Trial, results: Results) -> Compared:
    records = _centred(results)
    years = records["years"]
    span, move, change = (
        per_test(trial, results, records, years * each) for each in (years, records["move"], records["change"])
    )
    measures = [f"the yearly change of subjects' {name}" for name in results.tests["name"]]
    long_enough = np.where(span > 1e-3, span, 0)
    compared = compare_summaries(trial, measures, ratio(move, np.sqrt(long_enough)), ratio(change, long_enough))
    return of_domain(compared, results)


def _drift_of_site(trial: Trial, results: Results) -> Compared:
    """Whether a site's later subjects differ from its earlier ones, as when a device or an assay drifts."""
    records = results.numeric
    calendar = days_between(records["date"].min(), records["date"])
    terms = []
    for values in (calendar, records["residual"].clip(-3, 3).where(calendar.notna())):
        means = mean_per_test(trial, results, records, values)
        total, size = (sum_by_site(each, trial.site_of, len(trial.sites)) for each in (means, ~np.isnan(means)))
        terms.append(means - ratio(total, size)[trial.site_of])
    when, level = terms
    spread = np.sqrt(ratio(sum_by_site(when**2, trial.site_of, len(trial.sites)), size))
    trend = ratio(when * level, (spread * (size >= 10))[trial.site_of])
    measures = [f"the trend of {name} over the calendar, in SD," for name in results.tests["name"]]
    return of_domain(compare_summaries(trial, measures, trend), results)


def _drifting_subjects(results: Results, settings: SignalSettings) -> pd.DataFrame:
    """The last record of a course that moves steadily one way, and much further than the test's courses do."""
    records = _centred(results)
    years, move = records["years"], records["move"]
    sums = pd.DataFrame({"n": 1, "tt": years**2, "tm": years * move, "mm": move**2}).groupby(records["course"]).sum()
    last = records.drop_duplicates("course", keep="last").join(sums, on="course")
    last = last[(last["n"] >= _FEWEST_FOR_DRIFT) & results.tests["continuous"].to_numpy()[last["test"]]]
    trend = last["tm"] / last["tt"] ** 0.5
    z = trend / (trend.abs().groupby(last["test"]).transform("median") * MAD_TO_SD)
    drifting = (z.abs() > settings.modified_z) & np.isfinite(z) & (trend.abs() > _STEADY * last["mm"] ** 0.5)
    last = last[drifting]
    first = last["course"].map(records.groupby("course")["value"].first())
    finding = "ends a steady drift from " + spell(first) + " over " + spell(last["n"]) + " results"
    expected = {"expected_low": first, "expected_high": first}
    return about_results(results, last, "drift", "LOW", finding, statistic=z[drifting], **expected)


def _impossible_progressions(trial: Trial, results: Results) -> Iterator[pd.DataFrame]:
    for code in ("HEIGHT", "WEIGHT"):
        records = results.of_test(code)
        change = records["value"] / records["previous"].where(records["previous"] > 0) - 1
        if code == "HEIGHT":
            allowed = pd.Series(_HEIGHT_CHANGE, records.index)
            change = change.where((change < 0) | (trial.subjects["age"].to_numpy()[records["person"]] >= _ADULT))
        else:
            allowed = _WEIGHT_CHANGE + _WEIGHT_CHANGE_A_DAY * records["day"].diff().abs()
            change = change.mask((change > 0) & (trial.subjects["age"].to_numpy()[records["person"]] < 2))
        wrong = change.abs() > allowed
        finding = "cannot follow " + spell(records.loc[wrong, "previous"])
        yield _about_change(results, records[wrong], "impossible progression", "HIGH", finding, allowed[wrong])
