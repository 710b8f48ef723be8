"""Last and first digits of results as they were reported, against those of the other sites."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import group_numbers
from trialflow.monitoring.detectors.measures import Compared, compare_test_shares, per_test
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial

# The digits, and their weight. Rounding is far commoner than a liking for any other digit.
_LAST = {
    "0": ([0], 3),
    "5": ([5], 3),
    "0 or 5": ([0, 5], 3),
    "an even digit": ([0, 2, 4, 6, 8], 3),
    **{str(digit): ([digit], 0.5) for digit in (1, 2, 3, 4, 6, 7, 8, 9)},
}
_FIRST = {"1": ([1], 0.5), "2, 3 or 4": ([2, 3, 4], 0.25), "5 to 9": ([5, 6, 7, 8, 9], 0.25)}
_NUMBER = r"^[+-]?(?P<whole>[0-9]*)(?:[.,](?P<decimals>[0-9]*))?$"


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        records = results.numeric[["person", "test", "reported", "reported_unit"]]
        # Digits depend on the unit, so a site is compared only with those that use the same.
        scale = group_numbers(records["test"], records["reported_unit"])
        last, first = read_digits(records["reported"], scale)
        continuous, wide = (results.tests[name].to_numpy()[records["test"]] for name in ("continuous", "wide"))
        yield from _compare(trial, results, scale, np.where(continuous, last, -1), "end in", _LAST)
        yield from _compare(trial, results, scale, np.where(continuous & wide, first, -1), "begin with", _FIRST)


def read_digits(reported: pd.Series, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last and the first significant digit, or -1.

    The last is the one in the usual last place of the scale: among results like 36.6, 37 ends in 0.
    """
    code, distinct = pd.factorize(reported)
    parts = pd.Series([*distinct, None], dtype="str").str.extract(_NUMBER).fillna("")
    whole, decimals = parts["whole"], parts["decimals"]
    is_number = ((whole + decimals) != "").to_numpy()[code]
    written = pd.Series(decimals.str.len().to_numpy()[code]).where(is_number)
    place = written.groupby(scale).quantile(0.6, interpolation="lower").to_numpy()[scale]
    last = np.full(len(code), -1)
    for each in np.unique(place[is_number]).astype(int):
        digit = decimals.str[each - 1] if each else whole.str[-1]
        last = np.where(is_number & (place == each), digit.fillna("0").astype(int).to_numpy()[code], last)
    first = (whole + decimals).str.lstrip("0").str[0].fillna("-1").astype(int).to_numpy()[code]
    return last, first


def _compare(
    trial: Trial, results: Results, scale: np.ndarray, digit: np.ndarray, verb: str, groups: dict
) -> Iterator[Compared]:
    read = digit >= 0
    if not read.any():
        return
    records, scale, digit = results.numeric.loc[read, ["person", "test"]], scale[read], digit[read]
    counted, sizes = per_test(trial, results, records, np.ones(len(digit))), np.bincount(scale)
    for name, (digits, weight) in groups.items():
        has = np.isin(digit, digits)
        usual = np.bincount(scale, has)[scale] / sizes[scale]
        events, expected = (per_test(trial, results, records, values) for values in (has, usual))
        wording = f"the share of {{}} results that {verb} {name}"
        yield compare_test_shares(trial, results, wording, events, counted, expected, high=0.5).weighted(weight)
