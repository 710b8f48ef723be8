"""Enrolment so far, and a forecast in which each site recruits as a Poisson process with a gamma-distributed rate."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from trialflow.monitoring.columns import DAY, days_between
from trialflow.monitoring.trial import Trial

_FEWEST_SUBJECTS = 5
_DORMANT_DAYS, _OPEN_ENDED_DAYS, _FURTHEST_DAYS = 180, 180, 3650
_POINTS = 60
_MONTH = 365.25 / 12


@dataclass(frozen=True)
class Forecast:
    """As JSON can hold it. The dates are those of reaching the target, and null beyond ten years."""

    status: str
    message: str
    enrolled: int
    target: int | None
    interval: float
    per_month: float | None = None
    earliest: str | None = None
    median: str | None = None
    latest: str | None = None
    on_time: float | None = None
    curve: list[dict[str, object]] = field(default_factory=list)


def study_target(trial: Trial) -> int | None:
    """As stated, or else the sum of the sites' targets if all have one."""
    targets = trial.sites["target"]
    return trial.settings.enrolment.target or (int(targets.sum()) if targets.notna().all() else None)


def enrolment_curves(trial: Trial) -> pd.DataFrame:
    """For each site and day with an enrolment: the number that day, and the site's total by then."""
    enrolled = trial.subjects[trial.enrolled].rename(columns={"enrolled_on": "date"})
    daily = enrolled.groupby(["site", "date"]).size().rename("enrolled").reset_index()
    return daily.assign(cumulative=daily.groupby("site")["enrolled"].cumsum())


def forecast_enrolment(trial: Trial) -> Forecast:
    enrolled, target, settings = int(trial.enrolled.sum()), study_target(trial), trial.settings.enrolment
    dates, now = trial.subjects.loc[trial.enrolled, "enrolled_on"].dropna(), trial.as_of
    known = enrolled, target, settings.interval
    if target and enrolled >= target:
        return Forecast("reached", f"The target of {target:,} subjects is reached.", *known)
    if now is None or len(dates) < _FEWEST_SUBJECTS or dates.min() >= now:
        return Forecast("not assessed", f"A forecast needs {_FEWEST_SUBJECTS} subjects with enrolment dates.", *known)
    idle = (now - dates.max()).days
    if idle > _DORMANT_DAYS and not target:
        return Forecast("closed", f"Nobody has enrolled for {idle:,} days, so there is no forecast.", *known)
    shape, chance, rate = _predictive(trial, now, np.arange(1, _FURTHEST_DAYS + 1))
    levels = {"low": (1 - settings.interval) / 2, "median": 0.5, "high": (1 + settings.interval) / 2}

    def curve(days: int) -> list[dict]:
        at = np.unique(np.linspace(0, min(days, _FURTHEST_DAYS) - 1, _POINTS).astype(int))
        more = {name: np.ceil(special.nbdtrik(level, shape[at], chance[at])) for name, level in levels.items()}
        dates = (now + pd.to_timedelta(at + 1, unit="D")).strftime("%Y-%m-%d")
        return (pd.DataFrame(more) + enrolled).assign(date=dates).to_dict("records")

    if not target:
        message = f"There is no target, so the forecast is for the next {_OPEN_ENDED_DAYS} days."
        return Forecast("forecast", message, *known, rate * _MONTH, curve=curve(_OPEN_ENDED_DAYS))
    by_then = np.append(0, special.betainc(target - enrolled, shape, 1 - chance))
    waits = [int(np.searchsorted(by_then, level)) for level in levels.values()]
    earliest, median, latest = (f"{now + wait * DAY:%Y-%m-%d}" if wait <= _FURTHEST_DAYS else None for wait in waits)
    on_time = float(by_then.take((settings.due - now.date()).days, mode="clip")) if settings.due else None
    first, middle, last = (date or "over ten years from now" for date in (earliest, median, latest))
    message = f"{target:,} subjects are expected by {middle} ({settings.interval:.0%} interval {first} to {last})."
    if idle > _DORMANT_DAYS:
        message += f" Nobody has enrolled for {idle:,} days: this assumes that enrolment resumes."
    return Forecast("forecast", message, *known, rate * _MONTH, earliest, median, latest, on_time, curve(waits[-1]))


def _predictive(trial: Trial, now: pd.Timestamp, days: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The negative binomial of new subjects after so many days, matched by moments, and today's rate per day.

    A site that opens later joins then, at the rate of a typical site.
    """
    sites = trial.sites.dropna(subset="opened")
    waited = days_between(sites["opened"], now).to_numpy()
    is_open, count = waited >= 0, sites["enrolled"].to_numpy()
    exposure = np.where(is_open, waited + 1, 0)
    pooled = count.sum() / exposure.sum()
    expected = pooled * exposure
    spread = max(((count - expected) ** 2 - expected).sum() / (expected**2).sum(), 1e-6)
    shape, time = 1 / spread + count, 1 / (spread * pooled) + exposure
    ahead = np.maximum(days[:, None] + np.minimum(waited, 0), 0)
    mean = ahead @ (shape / time)
    # The second term is the doubt about the pooled rate, as far as the sites' rates lean on it.
    extra = ahead**2 @ (shape / time**2) + (ahead @ (1 / (spread * time))) ** 2 * (
        1 / count.sum() + spread / is_open.sum()
    )
    return mean**2 / extra, mean / (mean + extra), float((shape / time)[is_open].sum())
