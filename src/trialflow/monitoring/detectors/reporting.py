"""Too few or too many adverse events and protocol deviations, given the subjects' time on study."""

from collections.abc import Iterator
from dataclasses import replace

from trialflow.monitoring.detectors.measures import Compared, compare_events
from trialflow.monitoring.trial import Trial


def test_adverse_events(trial: Trial) -> Iterator[Compared]:
    """Most of the error is spent on under-reporting, which is what hides a safety problem."""
    if (events := trial.tables.get("adverse_events")) is None:
        return
    yield replace(compare_events(trial, "adverse events", events, high=0.2), domain="AE").weighted(9)
    if "serious" in events:
        serious = events[events["serious"] == "Y"]
        yield replace(compare_events(trial, "serious adverse events", serious, high=0.5), domain="AE")


def test_deviations(trial: Trial) -> Iterator[Compared]:
    if (deviations := trial.tables.get("deviations")) is None:
        return
    yield compare_events(trial, "protocol deviations", deviations, high=0.8)
    if deviations["major"].notna().any():
        yield compare_events(trial, "major protocol deviations", deviations[deviations["major"] == "Y"], high=1)
