"""One laboratory test's results, few enough to draw. Thinning never drops an outlier."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialflow.interfaces.web.snapshot import Row, Snapshot

MOST_POINTS = 10_000
# In two dimensions each point is an element of the page, and more would only cover each other.
MOST_FLAT_POINTS = 2_500
_ROBUST_Z, _MAD_TO_SD = 3.5, 1.4826


@dataclass(frozen=True)
class LabResults:
    """Both frames have `outlier`: outside the result's own range, or far from the test's median."""

    every: pd.DataFrame
    drawn: pd.DataFrame


def list_tests(data: Snapshot, study: str) -> list[Row]:
    """Results in different units are never drawn together."""
    return data.rows(
        "SELECT test, unit, min(name) AS name, count(*) AS results FROM {labs} "
        "WHERE study = ? AND value IS NOT NULL AND test IS NOT NULL GROUP BY ALL ORDER BY name, results DESC",
        study,
    )


def load_results(data: Snapshot, study: str, test: Row, site: str | None) -> LabResults:
    every = data.frame(
        "SELECT coalesce(site, 'unknown') AS site, coalesce(subject, '') AS subject, value, low, high, day, flag "
        "FROM {labs} WHERE study = $1 AND test = $2 AND unit = $3 AND isfinite(value) AND ($4 IS NULL OR site = $4)",
        *(study, test["test"], test["unit"], site),
    )
    distance = (every["value"] - every["value"].median()).abs()
    every["outlier"] = every["flag"].isin(["high", "low"]) | (distance > _ROBUST_Z * _MAD_TO_SD * distance.median())
    return LabResults(every, thin(every))


def thin(results: pd.DataFrame, most: int = MOST_POINTS) -> pd.DataFrame:
    """Every outlier, and evenly spaced others up to `most`. However many outliers there are, some others stay."""
    if len(results) <= most:
        return results
    kept = results["outlier"].to_numpy().copy()
    usual = np.flatnonzero(~kept)
    room = min(len(usual), max(most - int(kept.sum()), most // 10))
    kept[usual[np.linspace(0, len(usual) - 1, room).astype(int)]] = True
    return results[kept]
