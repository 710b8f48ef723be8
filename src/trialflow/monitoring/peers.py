"""What every comparison of a site with its peers shares: honest differences between sites, and false discoveries.

A site's z-score against the rest is shrunk by the variance that the other sites show among themselves, which is the
additive random-effects model of institutional comparisons. Arrays are sites by measures, and NaN where not assessed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

_MEDIAN_CHI_SQUARE = 0.455
_OUTLYING = 3
_FEWEST_TO_POOL = 3


@dataclass(frozen=True)
class Scores:
    z: np.ndarray
    usual: np.ndarray
    """The sites that served as the reference."""
    between: np.ndarray
    """For each measure, the variance between sites."""


def allow_for_sites(z: np.ndarray, variance: np.ndarray, rescore: Callable[[np.ndarray], np.ndarray]) -> Scores:
    """`variance` is that of each site's effect by chance alone. `rescore` gives z against only the marked sites.

    One bad site must neither make its peers look bad the other way, nor widen the limits enough to hide itself. So the
    outlying sites are set aside, and a site keeps the milder of its scores with and without them.
    """
    usual = _usual(z, rescore)
    again = np.where(np.isnan(z), np.nan, rescore(usual))
    again = np.where(np.isnan(again), z, again)
    between = _between_site_variance(np.where(usual, again, np.nan), variance)
    milder = np.where(z * again > 0, np.sign(z) * np.minimum(np.abs(z), np.abs(again)), z * 0)
    return Scores(milder / np.sqrt(1 + between / variance), usual, between)


def _usual(z: np.ndarray, rescore: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """All but the most extreme site, and any that still stand out from those left. Two sites in three always stay."""
    assessed = ~np.isnan(z)
    count = assessed.sum(axis=0)
    rest = assessed & ((_rank(z) > 0) | (count < 3))
    left = np.where(rest, rescore(rest), np.nan)
    typical = np.maximum(np.ma.median(np.ma.masked_invalid(left**2), axis=0).filled(0) / _MEDIAN_CHI_SQUARE, 1)
    return rest & ~((left**2 > _OUTLYING**2 * typical) & (_rank(left) < count // 3 - 1))


def _rank(z: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(-np.nan_to_num(np.abs(z), nan=-1), axis=0), axis=0)


def _between_site_variance(z: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """By moments. A few sites say little about one measure, so like measures lend it their median as a floor."""
    known = ~np.isnan(z)
    count, precision = known.sum(axis=0), np.where(known, 1 / variance, 0).sum(axis=0)
    excess = np.where(count > 1, np.nansum(z**2, axis=0) - count, 0)
    # With one standard error taken off, chance alone seldom costs a test its power.
    own, plain = ((excess - margin) / np.where(count, precision, 1) for margin in (np.sqrt(2 * count), 0))
    pooled = np.median(plain[count > 1]) if (count > 1).sum() >= _FEWEST_TO_POOL else 0
    return np.maximum(np.maximum(own, pooled), 0)


def sided_p(z: np.ndarray, high: float) -> np.ndarray:
    """`high` is the share of the error spent on high values: 0.5 for a two-sided test, 1 for a one-sided one."""
    share = np.where(z > 0, high, 1 - high)
    return np.where(share > 0, np.minimum(special.ndtr(-np.abs(z)) / np.maximum(share, 1e-9), 1), z * 0 + 1)


def adjust(p: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Benjamini and Hochberg's adjusted p-values, with prior weights. NaN stays NaN and is not counted."""
    tested = np.flatnonzero(~np.isnan(p))
    adjusted = np.full(len(p), np.nan)
    if len(tested):
        weight = np.broadcast_to(weights, p.shape)[tested]
        weighted = p[tested] * weight.mean() / weight
        order = np.argsort(weighted)
        steps = weighted[order] * len(tested) / np.arange(1, len(tested) + 1)
        adjusted[tested[order]] = np.minimum.accumulate(steps[::-1])[::-1]
    return np.clip(adjusted, p, 1)
