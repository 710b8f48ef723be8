"""How a KRI's site totals become scores and flags: gsm's three methods, and fixed limits."""

import numpy as np
from scipy import special

_ROUNDING = 1e-12
_CONFIDENCE = 0.95


def gsm_scores(count: np.ndarray, size: np.ndarray, binary: bool) -> tuple[np.ndarray, float]:
    """The normal approximation with gsm's over-dispersion factor, and that factor."""
    mean = count.sum() / size.sum()
    variance = mean * (1 - mean) if binary else mean
    if variance <= 0:
        return np.zeros(len(count)), 0.0
    plain = (count / size - mean) / np.sqrt(variance / size)
    factor = float(np.mean(plain**2))
    return (plain / np.sqrt(factor), factor) if factor > _ROUNDING else (np.zeros(len(count)), 0.0)


def poisson_scores(count: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Deviance residuals."""
    expected = size * count.sum() / size.sum()
    deviance = 2 * special.kl_div(count, expected)
    return np.sign(count - expected) * np.sqrt(np.where(deviance > _ROUNDING, deviance, 0)) + 0.0


def fisher_scores(count: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Two-sided p-values of each site against the others pooled."""
    from scipy.stats import fisher_exact

    cells = np.column_stack([count, size - count]).round().astype(np.int64)
    return np.array([fisher_exact([site, cells.sum(axis=0) - site]).pvalue for site in cells])


def flag_by_thresholds(score: np.ndarray, thresholds: list[float]) -> np.ndarray:
    """Intervals are closed on the left. Two thresholds give 0, 1, 2, or -2, -1, 0 if both are negative."""
    below = 2 if len(thresholds) == 4 or thresholds[-1] < 0 else 0
    return np.searchsorted(thresholds, score, side="right") - below


def flag_by_limits(
    count: np.ndarray, size: np.ndarray, binary: bool, low: float | None, high: float | None
) -> np.ndarray:
    """Amber beyond a limit, and red where an exact one-sided 95% bound is beyond it too."""
    flag, metric = np.zeros(len(count)), count / size
    if high is not None:
        at_least = special.betainc(count, size - count + 1, high) if binary else special.gammainc(count, high * size)
        flag += (metric > high + _ROUNDING) * (1 + (at_least < 1 - _CONFIDENCE))
    if low is not None:
        at_most = special.betainc(size - count, count + 1, 1 - low) if binary else special.pdtr(count, low * size)
        flag -= (metric < low - _ROUNDING) * (1 + (at_most < 1 - _CONFIDENCE))
    return flag
