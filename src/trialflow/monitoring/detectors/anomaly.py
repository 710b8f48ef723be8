"""The one shape of a record-level anomaly."""

from typing import Any

import pandas as pd

from trialflow.monitoring.columns import spell
from trialflow.monitoring.results import Results


def about_results(
    results: Results, records: pd.DataFrame, check: str, severity: Any, finding: str | pd.Series, **figures: Any
) -> pd.DataFrame:
    """`finding` completes a sentence that begins with the test and its value.

    `figures` may give expected_low, expected_high, statistic, adjusted_p and methods.
    """
    tests = results.tests.loc[records["test"]].set_axis(records.index)
    unit = (" " + tests["unit"]).fillna("")
    return records[["person", "sequence", "visit", "date", "value"]].assign(
        domain=results.domain,
        test=tests["id"],
        unit=tests["unit"],
        check=check,
        severity=severity,
        sentence=tests["name"] + " of " + spell(records["value"]) + unit + " " + finding + ".",
        **figures,
    )


def about_subjects(
    records: pd.DataFrame, domain: str, check: str, severity: str, sentence: str | pd.Series, **figures: Any
) -> pd.DataFrame:
    """`records` has `person`, and may have sequence, visit and date."""
    places = records.filter(["person", "sequence", "visit", "date"])
    return places.assign(domain=domain, check=check, severity=severity, sentence=sentence, **figures)
