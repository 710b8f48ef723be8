"""Record-level anomalies of all detectors, in one table."""

import pandas as pd

from trialflow.monitoring.detectors.catalogue import DETECTORS
from trialflow.monitoring.trial import Trial

SEVERITIES = ["CRITICAL", "HIGH", "MEDIUM", "LOW"]
_TEXT = ["site", "subject", "domain", "test", "visit", "detector", "check", "methods", "unit"]
_NUMBERS = ["sequence", "value", "expected_low", "expected_high", "deviation", "statistic", "adjusted_p"]
_COLUMNS = (
    dict.fromkeys(_TEXT, "str")
    | {"date": "datetime64[us]"}
    | dict.fromkeys(_NUMBERS, "float64")
    | dict.fromkeys(["severity", "sentence", "action"], "str")
)


def find_anomalies(trial: Trial) -> pd.DataFrame:
    """The most severe first. `deviation` is how far the value lies beyond the expected range, in its own unit."""
    parts = [pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)]
    for name, detector in DETECTORS.items():
        for found in detector.find_anomalies(trial):
            subjects = trial.subjects["site"].iloc[found["person"]]
            placed = found.assign(site=subjects.array, subject=subjects.index.array)
            described = placed.assign(detector=name, action=detector.record_action)
            parts.append(described.reindex(columns=list(_COLUMNS)).astype(_COLUMNS))
    anomalies = pd.concat(parts, ignore_index=True)
    value, low, high = (anomalies[name] for name in ("value", "expected_low", "expected_high"))
    anomalies["deviation"] = (value - value.clip(low, high)).where(low.notna() | high.notna())
    rank = anomalies["severity"].map({severity: rank for rank, severity in enumerate(SEVERITIES)})
    order = anomalies.assign(rank=rank).sort_values(["rank", "site", "subject", "domain", "date"]).index
    return anomalies.loc[order].reset_index(drop=True)
