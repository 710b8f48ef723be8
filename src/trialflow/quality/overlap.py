"""The two sheets of missing pages list many of the same pages."""

import numpy as np
import pandas as pd

from trialflow.quality.matching import loosely

_PLACE = ("subject", "visit", "form")
_DETAILS = ("visit_date", "days_missing", "form_type")


def each_page_once(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Of each distinct row, as many as the sheet that has more. Rows are compared on the columns that both have."""
    both = pd.concat([first, second], ignore_index=True)
    side = np.repeat([0, 1], [len(first), len(second)])
    shared = [name for name in (*_PLACE, *_DETAILS) if name in first and name in second]
    keys = both[shared].assign(subject=both["subject"].fillna(both.get("site", "")))
    for name in keys.columns.intersection(list(_PLACE)):
        keys[name] = keys[name].map({text: loosely(text) for text in keys[name].dropna().unique()})
    pairs = _pair(keys, side)
    if "form" in shared:
        # A named page is the same page even if one sheet leaves its date or days blank.
        left = keys["form"].notna() & ~keys.index.isin(pairs.to_numpy().ravel())
        rest = keys[left].sort_values(shared)
        loose = _pair(rest[[name for name in _PLACE if name in shared]], side[rest.index])
        one, other = (keys.loc[loose[end]].reset_index(drop=True) for end in ("first", "second"))
        pairs = pd.concat([pairs, loose[((one == other) | one.isna() | other.isna()).all(axis=1)]])
    for name in both.columns.intersection(["site", *_PLACE, *_DETAILS]):
        twin = both.loc[pairs["second"], name].set_axis(pairs["first"])
        both[name] = both[name].fillna(twin)
    return both.drop(index=pairs["second"].tolist()).reset_index(drop=True)


def _pair(keys: pd.DataFrame, side: np.ndarray) -> pd.DataFrame:
    """The nth of some equal rows on one sheet goes with the nth on the other."""
    rows = pd.DataFrame({"group": keys.groupby(list(keys), dropna=False, sort=False).ngroup(), "side": side})
    rows = rows.assign(nth=rows.groupby(["group", "side"]).cumcount(), first=rows.index, second=rows.index)
    one, other = rows[side == 0].drop(columns="second"), rows[side == 1].drop(columns="first")
    return one.merge(other, on=["group", "nth"])[["first", "second"]]
