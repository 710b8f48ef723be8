"""Is a site's mean of a per-subject score unusual, had subjects been dealt to sites at random?"""

import numpy as np
import pandas as pd
from scipy import sparse, special

from trialflow.monitoring.peers import allow_for_sites

_TAIL = 2.5
_NEWTON_STEPS = 25
_CELLS_AT_ONCE = 1_000_000
_MOST_SCORES = 2000


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Van der Waerden's scores of each column, so that no one subject can carry a site."""
    ranks = pd.DataFrame(values).round(9).rank()
    return special.ndtri((ranks / (ranks.count() + 1)).to_numpy())


def sum_by_site(values: np.ndarray, site: np.ndarray, sites: int) -> np.ndarray:
    members = sparse.csr_array((np.ones(len(site)), (site, np.arange(len(site)))), shape=(sites, len(site)))
    return members @ np.nan_to_num(values.astype(float))


def compare_scores(scores: np.ndarray, site: np.ndarray, sites: int, fewest: int) -> tuple[np.ndarray, np.ndarray]:
    """From subjects by measures to sites by measures: z, and the difference from the rest in standard deviations."""
    known = ~np.isnan(scores)
    everyone = known.sum(axis=0)
    size = sum_by_site(known, site, sites)
    assessed = (size >= fewest) & (everyone - size >= fewest)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = scores - np.nansum(scores, axis=0) / everyone
        spread = np.sqrt(np.nansum(centred**2, axis=0) / (everyone - 1))
        standard = centred / np.where(spread > 1e-9, spread, np.inf)
        total = sum_by_site(standard, site, sites)

        def against(reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # Sites too small to be assessed still belong to the rest.
            counted = reference | ~assessed
            rest_size = (size * counted).sum(axis=0) - size * counted
            rest_total = (total * counted).sum(axis=0) - total * counted
            difference = np.where(assessed & (rest_size > 0), total / size - rest_total / rest_size, np.nan)
            return difference, 1 / size + 1 / rest_size

        def rescore(reference: np.ndarray) -> np.ndarray:
            difference, variance = against(reference)
            return difference / np.sqrt(variance)

        effect, variance = against(assessed)
        z = _with_exact_tails(effect / np.sqrt(variance), standard, total, size)
        return allow_for_sites(z, variance, rescore).z, effect


def _with_exact_tails(z: np.ndarray, scores: np.ndarray, total: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The normal curve is far too hopeful for small sites and rare events, so large scores are worked out again."""
    at = np.nonzero(np.abs(z) > _TAIL)
    refined, sign = z.copy(), np.sign(z[at])
    if len(sign):
        exact = saddlepoint_z(scores, at[1], total[at], size[at])
        refined[at] = sign * np.clip(np.where(np.isfinite(exact), exact, _TAIL), 0, None)
    return refined


def saddlepoint_z(scores: np.ndarray, column: np.ndarray, total: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The z of drawing `size` scores from a `column`, without replacement, whose sum is `total` or further from zero.

    This is Skovgaard's double saddlepoint approximation to the permutation distribution. Each column sums to zero.
    """
    values, counts = _tally(scores)
    # Half the widest step between scores corrects for continuity, and keeps the total inside its range.
    corrected = np.abs(total) - np.nan_to_num(np.diff(np.sort(scores, axis=0), axis=0)).max(axis=0)[column] / 2
    step = _CELLS_AT_ONCE // len(values)
    parts = (slice(start, start + step) for start in range(0, len(total), step))
    return np.concatenate(
        [
            _upper_tail(values[:, column[at]] * np.sign(total[at]), counts[:, column[at]], corrected[at], size[at])
            for at in parts
        ]
    )


def _tally(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each column's scores, and how many subjects have each.

    In a large study, scores that are nearly the same count as their mean. Otherwise each site would cost as much time
    as the study has subjects.
    """
    known, values = ~np.isnan(scores), np.nan_to_num(scores)
    if len(scores) <= _MOST_SCORES:
        return values, known
    low, width = values.min(axis=0), np.ptp(values, axis=0).clip(1e-9) / (_MOST_SCORES - 1)
    cells = ((values - low) / width).round().astype(int) * scores.shape[1] + np.arange(scores.shape[1])
    totals, counts = (
        np.bincount(cells.ravel(), each.ravel(), _MOST_SCORES * scores.shape[1]).reshape(_MOST_SCORES, -1)
        for each in (values, known)
    )
    return totals / counts.clip(1), counts


def _upper_tail(x: np.ndarray, counts: np.ndarray, total: np.ndarray, size: np.ndarray) -> np.ndarray:
    everyone = counts.sum(axis=0)
    level = null_level = special.logit(size / everyone)
    tilt, reach = np.zeros(len(total)), np.abs(x).max(axis=0)
    for _ in range(_NEWTON_STEPS):
        chance = special.expit(level + tilt * x)
        drawn = chance * counts
        weight = drawn * (1 - chance)
        a, b, c = weight.sum(axis=0), (weight * x).sum(axis=0), (weight * x * x).sum(axis=0)
        short, under, curvature = size - drawn.sum(axis=0), total - (drawn * x).sum(axis=0), a * c - b * b
        d_level, d_tilt = (c * short - b * under) / curvature, (a * under - b * short) / curvature
        length = np.abs(d_level) + np.abs(d_tilt) * reach
        damping = np.minimum(1, np.maximum(2, np.abs(tilt) * reach) / length)
        level, tilt = level + damping * d_level, tilt + damping * d_tilt
        if not (length > 1e-4).any():
            break
    tilted = level * size + tilt * total - (np.logaddexp(0, level + tilt * x) * counts).sum(axis=0)
    w = np.sign(tilt) * np.sqrt(2 * (tilted - null_level * size + everyone * np.logaddexp(0, null_level)))
    u = tilt * np.sqrt(curvature / (size * (1 - size / everyone)))
    return np.where(w > 0.1, w + np.log(u / w) / w, w)
