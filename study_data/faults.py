"""The faults of the fictitious study's bad sites, for central monitoring to find."""

from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.study_data import vocabulary
from trialflow.study_data.deviations import plant_deviations
from trialflow.study_data.simulation import Truth

ROUNDING_SITE, SILENT_SITE, CARELESS_SITE = "102", "104", "105"


def plant_faults(truth: Truth, seed: int) -> Truth:
    """One site rounds pressures from a cuff that reads high, one reports few events, and one copies vital signs."""
    rng = np.random.default_rng([seed, 2])
    vital_signs = _copy_forward(rng, _round_pressures(rng, truth.vital_signs))
    events = _under_report(rng, truth.adverse_events)
    return plant_deviations(replace(truth, vital_signs=vital_signs, adverse_events=events), seed)[0]


def _round_pressures(rng: np.random.Generator, signs: pd.DataFrame) -> pd.DataFrame:
    pressure = (signs["site"] == ROUNDING_SITE) & signs["test"].isin(["SYSBP", "DIABP"])
    value = signs["value"] + 12 * (pressure & (signs["test"] == "SYSBP"))
    return signs.assign(value=value.mask(pressure & (rng.random(len(signs)) < 0.5), (value / 5).round() * 5))


def _copy_forward(rng: np.random.Generator, signs: pd.DataFrame) -> pd.DataFrame:
    visit = signs.groupby(["subject", "visit"]).ngroup()
    skipped = (
        (rng.random(visit.max() + 1) < 0.2)[visit] & (signs["site"] == CARELESS_SITE) & (signs["visit_number"] > 2)
    )
    return signs.assign(value=signs["value"].mask(skipped).groupby([signs["subject"], signs["test"]]).ffill())


def _under_report(rng: np.random.Generator, events: pd.DataFrame) -> pd.DataFrame:
    """What is serious or ends a subject's treatment is still reported, as is the first event, with its odd spelling."""
    unavoidable = (
        events["serious"] | (events["coded_term"] == vocabulary.WITHDRAWAL_EVENT) | events["term"].str.contains("±")
    )
    lost = (events["site"] == SILENT_SITE) & ~unavoidable & (rng.random(len(events)) < 0.8)
    return events[~lost].reset_index(drop=True)
