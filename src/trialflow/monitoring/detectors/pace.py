"""Sites that enrol too slowly for their target, and sites whose enrolment or visits have fallen away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from trialflow.monitoring.columns import days_between
from trialflow.monitoring.detectors.measures import Compared, ratio
from trialflow.monitoring.permutation import sum_by_site
from trialflow.monitoring.trial import Trial

_RECENT_PERIODS, _FEWEST_PERIODS, _MOST_PERIODS = 2, 3, 26


def test_enrolment(trial: Trial) -> Iterator[Compared]:
    """A target is a promise and not a sample, so a site under it is flagged whatever chance might explain."""
    sites = trial.sites
    expected = sites["expected"].where(sites["expected"] >= trial.settings.min_subjects).to_numpy()
    enrolled = sites["enrolled"].to_numpy() + expected * 0
    reached, p = enrolled / expected, special.pdtr(enrolled, expected)
    others = ratio(np.nansum(enrolled) - enrolled, np.nansum(expected) - expected)
    dates = sites["projected_completion"].dt.strftime("At this pace it reaches its target on %Y-%m-%d.")
    remarks = dates.fillna("").mask(sites["enrolled"] == 0, "It has enrolled nobody.").tolist()
    lagging = reached < trial.settings.signals.enrolment
    compared = _of_sites("enrolment as a share of that expected by now", p, reached, reached, others, lagging)
    yield replace(compared, remarks=remarks, by_rule=True)


def test_velocity(trial: Trial) -> Iterator[Compared]:
    if trial.as_of is None:
        return
    sites, subjects, length = trial.sites, trial.subjects, trial.settings.signals.period_days
    edges = np.arange(_MOST_PERIODS + 1) * length

    def days_ago(dates: pd.Series) -> np.ndarray:
        return days_between(dates, trial.as_of).to_numpy()

    def count(site: np.ndarray, dates: pd.Series) -> np.ndarray:
        ago = days_ago(dates)
        return np.histogram2d(site[ago >= 0], ago[ago >= 0] + 0.5, [np.arange(len(sites) + 1), edges])[0]

    def periods_between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
        covered = np.minimum(start[:, None] + 1, edges[1:]) - np.maximum(end[:, None], edges[:-1])
        return np.nan_to_num(covered.clip(0) / length)

    recruiting = periods_between(days_ago(sites["opened"]), days_ago(sites["due"].fillna(trial.as_of)))
    recruiting[(sites["enrolled"] >= sites["target"]).to_numpy()] = 0
    yield _fall(
        trial,
        f"enrolment in the last {_RECENT_PERIODS * length} days",
        count(trial.site_of, subjects["enrolled_on"]),
        recruiting,
    )
    started = days_ago(subjects["start"])
    followed = periods_between(started, np.where(subjects["ongoing"], 0, started - subjects["days"] + 1))
    visits = trial.visits[trial.visits["day"] > 1]
    attended = count(trial.site_of[visits["person"]], visits["date"])
    if len(visits):
        measure = f"the rate of visits in the last {_RECENT_PERIODS * length} days"
        yield _fall(trial, measure, attended, sum_by_site(followed, trial.site_of, len(sites)))


def _fall(trial: Trial, measure: str, counts: np.ndarray, exposure: np.ndarray) -> Compared:
    """The latest periods against the EWMA of those before. Both arrays are sites by periods, the latest first.

    A fall that the other sites share, as when enrolment closes, is allowed for.
    """
    settings = trial.settings.signals
    counts = counts * (exposure > 0)
    decay = (1 - settings.ewma_weight) ** np.arange(_MOST_PERIODS - _RECENT_PERIODS)
    recent, recent_exposure = (each[:, :_RECENT_PERIODS].sum(axis=1) for each in (counts, exposure))
    earlier, earlier_exposure = (each[:, _RECENT_PERIODS:] for each in (counts, exposure))
    ewma = ratio(earlier @ decay, earlier_exposure @ decay)
    expected = np.nan_to_num(ewma * recent_exposure)
    others = ratio((recent * (expected > 0)).sum() - recent * (expected > 0), expected.sum() - expected)
    allowed = expected * np.minimum(others, 1)
    assessed = (allowed >= 1) & ((earlier_exposure > 0).sum(axis=1) >= _FEWEST_PERIODS)
    assessed &= trial.sites["enrolled"].to_numpy() >= trial.settings.min_subjects
    # The EWMA is as uncertain as a count of this many events.
    evidence = ratio((earlier @ decay) ** 2, earlier @ decay**2)
    p = np.where(assessed, special.betainc(evidence, recent + 1, evidence / (evidence + allowed)), np.nan)
    kept = ratio(recent, expected)
    fallen = ratio(recent, allowed) < 1 - settings.velocity_drop
    return _of_sites(f"{measure}, as a share of its moving average,", p, kept - 1, kept, others, fallen)


def _of_sites(
    measure: str, p: np.ndarray, effect: np.ndarray, value: np.ndarray, others: np.ndarray, material: np.ndarray
) -> Compared:
    z = special.ndtri(p.clip(1e-300, 1 - 1e-9))
    z, p, effect, value, others, material = (each[:, None] for each in (z, p, effect, value, others, material))
    return Compared([measure], z, p, effect, value, others, material, None, np.ones(1), percent=True)
