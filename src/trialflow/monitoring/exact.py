"""Is a site's count unusual, given the rate at the other sites?

The count is set against its predictive distribution: negative binomial for a rate and beta-binomial for a share. With
no clustering these give the exact conditional Poisson test and Fisher's test. They widen as far as events cluster in
subjects.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from trialflow.monitoring.peers import allow_for_sites

_TINY = 1e-12


@dataclass(frozen=True)
class CountTest:
    """By site. `centre` is the pooled rate at the sites that are not outlying."""

    z: np.ndarray
    centre: float
    design_effect: float
    between: float
    """The variance of sites' true rates, relative to the square of `centre`, or for a share to centre (1 - centre)."""


def compare_counts(
    events: np.ndarray, exposure: np.ndarray, site: np.ndarray, assessed: np.ndarray, *, binary: bool
) -> CountTest:
    """`events` and `exposure` are by subject, and `site` gives positions in `assessed`."""
    count, size = (np.bincount(site, values, len(assessed)) for values in (events, exposure))
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        assessed = assessed & (size > 0) & (size < size.sum())
        overall = count.sum() / size.sum()
        clustering = _clustering(events, exposure, site, count / size, binary)
        # What clustering adds to the variance of a site's rate, on the scale of `between`.
        paired = np.bincount(site, exposure * np.maximum(exposure - binary, 0), len(assessed)) * clustering

        def rescore(reference: np.ndarray) -> np.ndarray:
            counted = reference[:, 0] | ~assessed
            rest = [(values * counted).sum() - values * counted for values in (count, size, paired)]
            scored = assessed & (rest[1] > 0)
            extra = paired / size**2 + rest[2] / rest[1] ** 2
            z = np.full(len(count), np.nan)
            z[scored] = _z(count[scored], size[scored], rest[0][scored], rest[1][scored], extra[scored], binary)
            return z[:, None]

        chance = (1 / size + 1 / (size.sum() - size)) / (1 if binary else max(overall, _TINY)) + paired / size**2
        scores = allow_for_sites(rescore(assessed[:, None]), chance[:, None], rescore)
        usual = scores.usual[:, 0] | ~assessed
        centre = count[usual].sum() / size[usual].sum()
        design_effect = 1 + paired.sum() / size.sum() * (1 if binary else centre)
    return CountTest(scores.z[:, 0], float(centre), float(design_effect), float(scores.between[0]))


def _clustering(events: np.ndarray, exposure: np.ndarray, site: np.ndarray, rates: np.ndarray, binary: bool) -> float:
    """By moments, about each site's own rate: the subjects' relative variance, or their intraclass correlation."""
    rate = np.nan_to_num(rates[site])
    expected = rate * exposure
    freedom = 1 - exposure / np.bincount(site, exposure)[site]
    # Where events and exposure are not both by subject, a site says nothing about clustering.
    freedom[np.isin(site, site[(events > 0) & (exposure == 0)])] = np.nan
    chance = expected * (1 - rate * binary)
    scale = np.nansum((chance * np.maximum(exposure - 1, 0) if binary else expected**2) * freedom)
    excess = np.nansum((events - expected) ** 2 - chance * freedom)
    return float(np.clip(excess / scale, 0, 1 if binary else None)) if scale > _TINY else 0.0


def _z(
    count: np.ndarray, size: np.ndarray, rest: np.ndarray, rest_size: np.ndarray, extra: np.ndarray, binary: bool
) -> np.ndarray:
    difference = count / size - rest / rest_size
    high = difference > 0
    log_tail = (_share_tail if binary else _rate_tail)(count, size, rest, rest_size, extra, high)
    z = np.maximum(-special.ndtri_exp(np.minimum(log_tail, np.log(0.5))), 0)
    return np.where(np.isclose(count / size, rest / rest_size, atol=0), 0, np.sign(difference) * z) + 0.0


def _rate_tail(
    count: np.ndarray, size: np.ndarray, rest: np.ndarray, rest_size: np.ndarray, extra: np.ndarray, high: np.ndarray
) -> np.ndarray:
    seen = np.maximum(rest + high, _TINY)
    shape = 1 / (1 / seen + extra)
    chance = shape / (shape + seen * size / rest_size)
    tail = np.where(high, special.betainc(count, shape, 1 - chance), special.betainc(shape, count + 1, chance))
    # Where the tail is too small for a float, its first term stands in for it.
    first = (
        shape * np.log(chance) + count * np.log1p(-chance) - np.log(shape + count) - special.betaln(shape, count + 1)
    )
    return np.where(tail > 1e-300, np.log(tail), first)


def _share_tail(
    count: np.ndarray, size: np.ndarray, rest: np.ndarray, rest_size: np.ndarray, extra: np.ndarray, high: np.ndarray
) -> np.ndarray:
    shrink = 1 / (1 + (rest_size + 1) * extra)
    a, b = (np.maximum(values * shrink, _TINY) for values in (rest + high, rest_size - rest + ~high))
    tails = np.empty(len(count))
    for at, (k, n) in enumerate(zip(count.round(), size.round(), strict=True)):
        outcomes = np.arange(k, n + 1) if high[at] else np.arange(k + 1)
        tails[at] = np.logaddexp.reduce(log_beta_binomial(outcomes, n, a[at], b[at]))
    return tails


def log_beta_binomial(count: np.ndarray, size: float, a: float, b: float) -> np.ndarray:
    ways = -np.log(size + 1) - special.betaln(size - count + 1, count + 1)
    return ways + special.betaln(count + a, size - count + b) - special.betaln(a, b)
