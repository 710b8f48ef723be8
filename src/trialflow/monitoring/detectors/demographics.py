"""A site's subjects against the others' by sex, age and race."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.monitoring.detectors.measures import Compared, compare_shares, compare_summaries
from trialflow.monitoring.trial import Trial

_UNSTATED = ["U", "UNKNOWN", "NOT REPORTED"]
_MOST_GROUPS = 6
_FEWEST_SITES = 3


def test_sites(trial: Trial) -> Iterator[Compared]:
    subjects = trial.subjects
    age = subjects["age"].where(trial.enrolled).to_numpy()[:, None]
    yield replace(compare_summaries(trial, ["mean age"], age), domain="DM")
    yield from _shares(trial, "sex", pd.Series("", subjects.index), most=1)
    # Race differs honestly between countries. A site that is alone in its country has no peers for it.
    country = subjects["country"].fillna("")
    has_peers = subjects.groupby(country)["site"].transform("nunique") >= min(_FEWEST_SITES, subjects["site"].nunique())
    yield from _shares(trial, "race", country.where(has_peers), most=_MOST_GROUPS)


def _shares(trial: Trial, name: str, stratum: pd.Series, most: int) -> Iterator[Compared]:
    values = trial.subjects[name]
    known = trial.enrolled & values.notna() & ~values.isin(_UNSTATED) & stratum.notna()
    if not len(groups := values[known].value_counts().index[:most]):
        return
    members = pd.DataFrame({group: values == group for group in groups}, dtype=float).where(known, axis=0)
    expected = members.groupby(stratum).transform("mean").where(known, axis=0)
    counted = np.repeat(known.to_numpy(float)[:, None], len(groups), axis=1)
    measures = [f"the share of subjects whose {name} is {group}" for group in groups]
    compared = compare_shares(trial, measures, members.fillna(0).to_numpy(), counted, expected.fillna(0).to_numpy())
    yield replace(compared, domain="DM")
