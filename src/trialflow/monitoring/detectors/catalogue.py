"""The thirteen detectors. Adding one is one entry."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from trialflow.monitoring.detectors import (
    consistency,
    demographics,
    digits,
    duplicates,
    lab_spikes,
    missing,
    outliers,
    pace,
    reporting,
    site_effect,
    temporal,
)
from trialflow.monitoring.detectors.measures import Compared
from trialflow.monitoring.trial import Trial


@dataclass(frozen=True)
class Detector:
    needs: str
    action: str
    test_sites: Callable[[Trial], Iterable[Compared]]
    find_anomalies: Callable[[Trial], Iterable[pd.DataFrame]] = lambda trial: ()
    record_action: str = "Query the record, and check it against the source."
    weight: float = 1
    """Its share of the study's false discoveries. Those that guard safety or span many faults get more."""


_RESULTS = "numeric results"
DETECTORS = {
    "outliers": Detector(
        _RESULTS,
        "Check the outlying results against the source, and how the site measures them.",
        outliers.test_sites,
        outliers.find_anomalies,
    ),
    "digit_preference": Detector(
        "numeric results as reported",
        "Ask how the values are read and recorded, and retrain if they are rounded or estimated.",
        digits.test_sites,
        weight=2,
    ),
    "site_effect": Detector(
        _RESULTS,
        "Check the device's calibration, the measuring procedure and whom the site enrols.",
        site_effect.test_sites,
        weight=3,
    ),
    "event_reporting": Detector(
        "adverse events",
        "Review the source notes against the reported events, and how the site asks about them.",
        reporting.test_adverse_events,
        weight=4,
    ),
    "duplicates": Detector(
        _RESULTS,
        "Verify against the source that each result was measured anew, and that each subject exists.",
        duplicates.test_sites,
        duplicates.find_anomalies,
        weight=2,
    ),
    "consistency": Detector(
        "results or visits",
        "Query the impossible records, and review how the site enters data.",
        consistency.test_sites,
        consistency.find_anomalies,
    ),
    "temporal": Detector(
        "repeated results or dated visits",
        "Check the dates and values against the source, and whether a device or procedure has changed.",
        temporal.test_sites,
        temporal.find_anomalies,
    ),
    "lab_spike": Detector(
        "LB with upper limits of normal",
        "Have the medical monitor review the subjects, and check the laboratory's ranges and sample handling.",
        lab_spikes.test_sites,
        lab_spikes.find_anomalies,
        "Have the medical monitor review the subject, and check that an adverse event is reported.",
    ),
    "missing_data": Detector(
        "results at scheduled visits",
        "Find out whether the assessments were not done or not entered.",
        missing.test_sites,
        missing.find_anomalies,
        "Ask the site for the results, or the reason that there are none.",
    ),
    "enrolment_lag": Detector(
        "a target in the table of sites",
        "Agree a recruitment plan with the site, or move its target to others.",
        pace.test_enrolment,
    ),
    "velocity_drop": Detector(
        "recent enrolment or visits",
        "Ask the site what has changed: staff, competing studies or a backlog of data entry.",
        pace.test_velocity,
    ),
    "demographic_skew": Detector(
        "sex, age or race",
        "Review how the site recruits and screens.",
        demographics.test_sites,
        weight=0.5,
    ),
    "protocol_deviation": Detector(
        "DV or a table of deviations",
        "Find the cause of the deviations, or of their absence, and agree corrective action.",
        reporting.test_deviations,
    ),
}
