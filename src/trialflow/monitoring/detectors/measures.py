"""The three ways in which a detector compares sites: by a summary of each subject, a share of records, or a count."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trialflow.monitoring.exact import compare_counts
from trialflow.monitoring.peers import sided_p
from trialflow.monitoring.permutation import compare_scores, normal_scores, sum_by_site
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial

_FURTHEST = 4
_FEWEST_EVENTS = 3


@dataclass(frozen=True)
class Compared:
    """Like measures, compared between sites. Arrays are sites by measures, and `z` is NaN where not assessed."""

    measures: Sequence[str]
    """Each completes the sentence "At site 101, ... is"."""
    z: np.ndarray
    p: np.ndarray
    effect: np.ndarray
    value: np.ndarray
    others: np.ndarray
    material: np.ndarray
    """Whether the difference is large enough to matter."""
    by_subject: np.ndarray | None
    """Subjects by measures, for plots. None if the measure is of whole sites."""
    weights: np.ndarray
    """Each measure's share of the detector's false alarms."""
    domain: str = ""
    percent: bool = False
    remarks: Sequence[str] | None = None
    by_rule: bool = False
    """A material difference is flagged whatever its p-value."""

    def weighted(self, weight: float) -> "Compared":
        return replace(self, weights=self.weights * weight)


def per_test(trial: Trial, results: Results, records: pd.DataFrame, values: pd.Series | np.ndarray) -> np.ndarray:
    """The sums of `values` over `records`, as subjects by tests."""
    shape = len(trial.subjects), len(results.tests)
    cells = records["person"].to_numpy("int64") * shape[1] + records["test"].to_numpy()
    return np.bincount(cells, np.nan_to_num(np.asarray(values, float)), shape[0] * shape[1]).reshape(shape)


def mean_per_test(trial: Trial, results: Results, records: pd.DataFrame, values: pd.Series) -> np.ndarray:
    return ratio(per_test(trial, results, records, values), per_test(trial, results, records, values.notna()))


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    return np.divide(numerator, denominator, out=np.full(np.shape(numerator), np.nan), where=denominator > 0)


def with_total(by_test: np.ndarray) -> np.ndarray:
    return np.column_stack([by_test, by_test.sum(axis=1)])


def names_with_total(results: Results) -> list[str]:
    return [*results.tests["name"], results.domain]


def compare_summaries(
    trial: Trial, measures: Sequence[str], summaries: np.ndarray, shown: np.ndarray | None = None, high: float = 0.5
) -> Compared:
    """A rank test of each column of subjects by measures. `shown` is the same in the reader's units."""
    shown = np.where(np.isnan(summaries), np.nan, summaries if shown is None else shown)
    return _compare(trial, measures, normal_scores(summaries), shown, ~np.isnan(shown), high)


def compare_shares(
    trial: Trial,
    measures: Sequence[str],
    events: np.ndarray,
    records: np.ndarray,
    expected: np.ndarray | None = None,
    high: float = 0.5,
) -> Compared:
    """Each subject's events beyond those expected. Ranks would not do: subjects have unlike numbers of records."""
    expected = _at_study_rate(events, records) if expected is None else expected
    excess = ratio(events - expected, np.sqrt(records))
    furthest = _FURTHEST * np.sqrt(ratio(np.nansum(excess**2, axis=0), (records > 0).sum(axis=0)))
    scores = np.clip(excess, -furthest, furthest)
    compared = _compare(trial, measures, scores, ratio(events, records), records, high)
    # A site is not said to have more of something than its own figure shows.
    agrees = np.sign(compared.value - compared.others) == np.sign(compared.z)
    return replace(compared, percent=True, material=compared.material & agrees)


def compare_test_shares(
    trial: Trial,
    results: Results,
    wording: str,
    events: np.ndarray,
    records: np.ndarray,
    expected: np.ndarray | None = None,
    high: float = 1.0,
) -> Compared:
    """Each test of a domain, and all together. `wording` has a place for the name."""
    expected = _at_study_rate(events, records) if expected is None else expected
    measures = [wording.format(name) for name in names_with_total(results)]
    compared = compare_shares(trial, measures, with_total(events), with_total(records), with_total(expected), high)
    return of_domain(compared, results, has_total=True)


def _at_study_rate(events: np.ndarray, records: np.ndarray) -> np.ndarray:
    return records * np.nan_to_num(ratio(events.sum(axis=0), records.sum(axis=0)))


def of_domain(compared: Compared, results: Results, has_total: bool = False) -> Compared:
    """A measure of the whole domain weighs as much as those of its tests together."""
    weights = compared.weights.copy()
    if has_total:
        weights[-1] = 1
    return replace(compared, domain=results.domain, weights=weights / (1 + has_total))


def compare_subjects(trial: Trial, measure: str, concerned: np.ndarray, among: np.ndarray) -> Compared:
    """Whether more of a site's subjects are concerned. Both arguments are positions of subjects."""
    marks = [np.isin(np.arange(len(trial.subjects)), persons)[:, None].astype(float) for persons in (concerned, among)]
    return compare_shares(trial, [measure], marks[0] * marks[1], marks[1], high=1)


def compare_events(trial: Trial, measure: str, events: pd.DataFrame, high: float) -> Compared:
    """Events given time on study. The effect is the ratio of the site's rate to that of the others."""
    days = trial.subjects["days"].to_numpy()
    timed = (days[trial.enrolled] > 0).any()
    exposed = trial.enrolled & (days > 0 if timed else True)
    persons = trial.persons(events["subject"])
    count = np.bincount(persons[persons >= 0], minlength=len(days)) * exposed
    years = np.where(exposed, days / 365.25 if timed else 1, 0)
    exposure = np.where(exposed, years ** _time_exponent(count[exposed], years[exposed]), 0)
    sites = len(trial.sites)
    assessed = np.bincount(trial.site_of, exposed, sites) >= trial.settings.min_subjects
    # Events that name only their site are added as one more unit of that site, with no exposure.
    unnamed = events.loc[persons < 0, "site"].astype("str").value_counts().reindex(trial.sites.index, fill_value=0)
    site, counts = np.append(trial.site_of, np.arange(sites)), np.append(count, unnamed)
    z = compare_counts(counts, np.append(exposure, np.zeros(sites)), site, assessed, binary=False).z[:, None]
    total, time = np.bincount(site, counts)[:, None], np.bincount(trial.site_of, years, sites)[:, None]
    value, others = ratio(total, time), ratio(total.sum() - total, time.sum() - time)
    shown = None if unnamed.any() else ratio(count, years)[:, None]
    enough = total >= _FEWEST_EVENTS
    material = np.where(z > 0, enough & (value > others), value < others)
    name = f"the number of {measure} per {'subject-year' if timed else 'subject'}"
    return Compared([name], z, sided_p(z, high), ratio(value, others), value, others, material, shown, np.ones(1))


def _time_exponent(count: np.ndarray, time: np.ndarray) -> float:
    """Events are seldom proportional to time: many come early, and subjects leave because of them."""
    if not count.sum():
        return 1.0
    exponents = np.linspace(1, 0, 11)
    shares = time[:, None] ** exponents
    return float(exponents[(count @ np.log(shares / shares.sum(axis=0))).round(9).argmax()])


def _compare(
    trial: Trial, measures: Sequence[str], scores: np.ndarray, shown: np.ndarray, sizes: np.ndarray, high: float
) -> Compared:
    z, effect = compare_scores(scores, trial.site_of, len(trial.sites), trial.settings.min_subjects)
    value, others = _site_means(trial, shown, sizes)
    material = np.abs(effect) >= trial.settings.signals.min_effect
    weights = np.full(len(measures), 1 / max(1, (~np.isnan(z)).any(axis=0).sum()))
    return Compared(measures, z, sided_p(z, high), effect, value, others, material, shown.astype("float32"), weights)


def _site_means(trial: Trial, shown: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total, size = (sum_by_site(values, trial.site_of, len(trial.sites)) for values in (shown * sizes, sizes))
    return ratio(total, size), ratio(total.sum(axis=0) - total, size.sum(axis=0) - size)
