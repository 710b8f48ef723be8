"""A site's results against the others': their level, their spread within and between subjects, and how tests covary."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialflow.monitoring.detectors.measures import (
    Compared,
    compare_summaries,
    mean_per_test,
    of_domain,
    per_test,
    ratio,
)
from trialflow.monitoring.permutation import normal_scores, sum_by_site
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial

_RELATED = 0.3
_FEWEST_PAIRS = 20


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        records = results.numeric
        level = mean_per_test(trial, results, records, records["residual"])
        mean = mean_per_test(trial, results, records, records["value"])
        names = [_with_unit(name, unit) for name, unit in results.tests[["name", "unit"]].to_numpy()]
        yield of_domain(compare_summaries(trial, [f"mean {name}" for name in names], level, mean), results).weighted(3)
        yield _within_subjects(trial, results, names).weighted(3)
        yield _between_subjects(trial, results, names, level, mean)
        if pairs := _related_pairs(level):
            yield _level_given_partner(trial, results, level, pairs)
            yield _correlation(trial, results, pairs)


def _with_unit(name: str, unit: str) -> str:
    return name if pd.isna(unit) else f"{name} ({unit})"


def _about_own_mean(records: pd.DataFrame, name: str) -> pd.Series:
    return records[name] - records.groupby("course")[name].transform("mean")


def _within_subjects(trial: Trial, results: Results, names: list[str]) -> Compared:
    records = results.numeric
    freedom = per_test(trial, results, records, records["previous"].notna())
    freedom = np.where(freedom >= 2, freedom, 0)
    variance, in_units = (
        ratio(per_test(trial, results, records, _about_own_mean(records, name) ** 2), freedom)
        for name in ("residual", "value")
    )
    # The cube root of a variance is near normal, with a known bias for short series (Wilson and Hilferty).
    spread = np.cbrt(variance) / (1 - 2 / (9 * np.maximum(freedom, 1)))
    tested = (freedom > 0).sum(axis=1)
    overall = ratio(np.nansum(normal_scores(spread), axis=1), np.sqrt(tested))
    typical = np.ma.median(np.ma.masked_invalid(np.sqrt(in_units)), axis=0).filled(0)
    relative = np.ma.masked_invalid(ratio(np.sqrt(in_units), typical)).mean(axis=1).filled(np.nan)
    measures = [f"the within-subject SD of {name}" for name in names]
    measures.append(f"the within-subject SD of {results.domain} results, as a multiple of the median subject's,")
    shown = np.column_stack([np.sqrt(in_units), relative])
    compared = compare_summaries(trial, measures, np.column_stack([spread, overall]), shown, high=0.25)
    return of_domain(compared, results, has_total=True)


def _between_subjects(
    trial: Trial, results: Results, names: list[str], level: np.ndarray, mean: np.ndarray
) -> Compared:
    """Levene's way: each subject's distance from the mean of the site."""

    def distance(values: np.ndarray) -> np.ndarray:
        total, size = (sum_by_site(each, trial.site_of, len(trial.sites)) for each in (values, ~np.isnan(values)))
        return np.abs(values - ratio(total, size)[trial.site_of]) * np.sqrt(ratio(size, size - 1))[trial.site_of]

    # Within a small site the distances depend on each other, which a permutation test does not allow for.
    size = sum_by_site(~np.isnan(level), trial.site_of, len(trial.sites))[trial.site_of]
    spread = np.where((size >= 10) & results.tests["continuous"].to_numpy(), distance(level), np.nan)
    measures = [f"the distance between subjects in {name}" for name in names]
    return of_domain(compare_summaries(trial, measures, spread, distance(mean)), results)


def _related_pairs(level: np.ndarray) -> list[tuple[int, int]]:
    """Each test with the one that it follows most closely."""
    related = pd.DataFrame(normal_scores(level)).corr(min_periods=_FEWEST_PAIRS).abs().fillna(0).to_numpy(copy=True)
    np.fill_diagonal(related, 0)
    return [(test, int(row.argmax())) for test, row in enumerate(related) if row.max() >= _RELATED]


def _level_given_partner(trial: Trial, results: Results, level: np.ndarray, pairs: list[tuple[int, int]]) -> Compared:
    """A device that is off shifts one test and not its partner, which sicker subjects would."""
    own, partner = (normal_scores(level)[:, list(side)] for side in zip(*pairs, strict=True))
    slope = ratio(np.nansum(own * partner, axis=0), np.nansum(own * 0 + partner**2, axis=0))
    names = results.tests["name"]
    measures = [f"the excess of {names[a]} over what {names[b]} predicts, in SD," for a, b in pairs]
    return of_domain(compare_summaries(trial, measures, own - slope * partner), results)


def _correlation(trial: Trial, results: Results, pairs: list[tuple[int, int]]) -> Compared:
    records, names = results.numeric, results.tests["name"]
    moves, rows = _about_own_mean(records, "residual").to_numpy(), records.groupby("test").indices
    person = np.zeros(results.occasions.max() + 1, int)
    person[results.occasions] = records["person"]
    distinct = sorted({(min(pair), max(pair)) for pair in pairs})
    correlations = []
    for a, b in distinct:
        shared, in_a, in_b = np.intersect1d(results.occasions[rows[a]], results.occasions[rows[b]], return_indices=True)
        x, y = moves[rows[a][in_a]], moves[rows[b][in_b]]
        terms = (None, x * y, x * x, y * y)
        count, xy, xx, yy = (np.bincount(person[shared], each, len(trial.subjects)) for each in terms)
        correlations.append(ratio(xy, np.sqrt(xx * yy) * (count >= 4)))
    measures = [f"the within-subject correlation of {names[a]} and {names[b]}" for a, b in distinct]
    return of_domain(compare_summaries(trial, measures, np.column_stack(correlations)), results)
