"""Departures from the fictitious protocol, for the checks against it to find."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.monitoring.deviations import BEFORE_CONSENT, INELIGIBLE, MISSED, NOT_DONE, OUT_OF_WINDOW
from trialflow.study_data.dates import days
from trialflow.study_data.design import VISITS
from trialflow.study_data.simulation import Truth

_SUBJECTS_FOR_EACH = 100
_WINDOW_DAYS = 3


def plant_deviations(truth: Truth, seed: int) -> tuple[Truth, pd.DataFrame]:
    """A few completers each get one. The list also has the visits that the simulation left out."""
    came = truth.visits.loc[truth.visits["visit"] == "WEEK 8", "subject"]
    completers = truth.subjects.loc[truth.subjects["outcome"] == "COMPLETED", "subject"]
    # The first subjects carry the exports' own oddities, and are left alone.
    chosen = np.random.default_rng([seed, 3]).permutation(completers[completers.isin(came)].iloc[3:].to_numpy())
    count = min(-(-len(truth.subjects) // _SUBJECTS_FOR_EACH), len(chosen) // 4)
    late, untested, early, ineligible = (chosen[n * count : (n + 1) * count] for n in range(4))

    def delayed(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(date=table["date"].mask(_at(table, late, "WEEK 8"), table["date"] + days(10)))

    labs = delayed(truth.labs)
    labs = labs.assign(
        date=labs["date"].mask(_at(labs, early, "SCREENING"), labs["date"] - days(2)),
        value=labs["value"].mask(_at(labs, ineligible, "SCREENING") & (labs["test"] == "HBA1C"), 11.2),
    )
    labs = labs[~(_at(labs, untested, "WEEK 8") & (labs["test"] == "HBA1C"))].reset_index(drop=True)
    planted = [
        (late, OUT_OF_WINDOW, "WEEK 8"),
        (untested, NOT_DONE, "WEEK 8"),
        (early, BEFORE_CONSENT, None),
        (ineligible, INELIGIBLE, None),
    ]
    listed = [
        pd.DataFrame({"subject": subjects, "category": category, "visit": visit})
        for subjects, category, visit in planted
    ]
    changed = replace(truth, visits=delayed(truth.visits), labs=labs, vital_signs=delayed(truth.vital_signs))
    return changed, pd.concat([*listed, _missed(truth)], ignore_index=True).astype("str")


def _at(table: pd.DataFrame, subjects: np.ndarray, visit: str) -> pd.Series:
    return table["subject"].isin(subjects) & (table["visit"] == visit)


def _missed(truth: Truth) -> pd.DataFrame:
    """Of a subject who left, only a visit whose window had closed before the last dose."""
    plan = truth.subjects.merge(pd.DataFrame(VISITS[2:-1], columns=["visit", "number", "day"]), how="cross")
    due = (plan["outcome"] == "COMPLETED") | (
        plan["first_dose"] + days(plan["day"] - 1 + _WINDOW_DAYS) < plan["last_dose"]
    )
    plan = plan[due].merge(truth.visits[["subject", "visit", "date"]], how="left")
    return plan.loc[plan["date"].isna(), ["subject", "visit"]].assign(category=MISSED)
