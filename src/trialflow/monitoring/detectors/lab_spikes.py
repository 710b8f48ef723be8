"""Laboratory results far above the upper limit of normal, and the liver pattern of Hy's law."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from trialflow.monitoring.columns import days_between, spell
from trialflow.monitoring.detectors.anomaly import about_results
from trialflow.monitoring.detectors.measures import Compared, compare_subjects
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import SignalSettings

HYS_LAW = "possible Hy's law"
# Bilirubin often peaks after the enzymes.
_DAYS_TO_BILIRUBIN = 30


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in _laboratory(trial):
        ranged = results.numeric.dropna(subset="times_high")
        spiked = ranged.loc[ranged["times_high"] > trial.settings.signals.spike, "person"].to_numpy()
        measure = f"the share of subjects with a result over {trial.settings.signals.spike:g} times the upper limit"
        yield replace(compare_subjects(trial, measure, spiked, ranged["person"].to_numpy()), domain="LB")


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    settings = trial.settings.signals
    for results in _laboratory(trial):
        spikes = results.numeric[results.numeric["times_high"] > settings.spike]
        bilirubin = _raised_bilirubin(results, spikes, settings).reindex(spikes.index)
        finding = "is " + spell(spikes["times_high"].round(1)) + " times the upper limit"
        with_liver = finding + ", with bilirubin at " + spell(bilirubin.round(1)) + " times its own"
        found = about_results(
            results,
            spikes,
            "lab spike",
            "HIGH",
            finding.where(bilirubin.isna(), with_liver),
            expected_high=spikes["value"] / spikes["times_high"],
            statistic=spikes["times_high"],
        )
        found.loc[bilirubin.notna(), ["check", "severity"]] = HYS_LAW, "CRITICAL"
        yield found


def _laboratory(trial: Trial) -> list[Results]:
    return [results for results in trial.results if results.domain == "LB"]


def _raised_bilirubin(results: Results, spikes: pd.DataFrame, settings: SignalSettings) -> pd.Series:
    """For each spike of ALT or AST, the highest raised bilirubin at the same visit or soon after."""
    keys = ["person", "visit", "date"]
    enzymes = spikes.loc[results.tests["code"].isin(["ALT", "AST"]).to_numpy()[spikes["test"]], keys]
    bilirubin = results.of_test("BILI")
    raised = bilirubin.loc[bilirubin["times_high"] > settings.bilirubin_spike, [*keys, "times_high"]]
    pairs = enzymes.reset_index().merge(raised, on="person", suffixes=("", "_bili"))
    after = days_between(pairs["date"], pairs["date_bili"])
    together = after.between(0, _DAYS_TO_BILIRUBIN) | (pairs["visit"] == pairs["visit_bili"]) & ~(after.abs() > 7)
    return pairs[together].groupby("index")["times_high"].max()
