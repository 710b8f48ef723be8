"""Expected results that did not come."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import spell
from trialflow.monitoring.detectors.anomaly import about_subjects
from trialflow.monitoring.detectors.measures import Compared, compare_test_shares
from trialflow.monitoring.trial import Trial


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        counts = trial.completeness.counts[results.domain]
        # Skipped visits vary so much between subjects that they would drown the gaps in visits that were done.
        for place, left_out in (("", 0), (" at visits that have others", counts.skipped)):
            wording = "the share of expected {} results that are missing" + place
            compared = compare_test_shares(
                trial, results, wording, counts.missing - left_out, counts.expected - left_out
            )
            yield replace(compared, material=compared.material & (compared.value > trial.settings.signals.missing))


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    limit = trial.settings.signals.missing
    for domain, counts in trial.completeness.counts.items():
        missing, expected = (pd.Series(each.sum(axis=1)) for each in (counts.missing, counts.expected))
        share = (missing / expected).where(lambda share: share > limit).dropna()
        sentence = spell(missing) + " of " + spell(expected) + f" expected {domain} results are missing."
        persons = pd.DataFrame({"person": share.index.to_numpy(np.int64)}, share.index)
        figures = {"value": share, "expected_low": 0.0, "expected_high": limit, "statistic": share}
        yield about_subjects(persons, domain, "missing results", "LOW", sentence[share.index], **figures)
