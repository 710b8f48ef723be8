"""Repeated records, values carried forward and subjects whose results are nearly the same."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import column, day, group_numbers, number, spell
from trialflow.monitoring.detectors.anomaly import about_results, about_subjects
from trialflow.monitoring.detectors.measures import (
    Compared,
    compare_shares,
    compare_subjects,
    compare_test_shares,
    per_test,
)
from trialflow.monitoring.results import Results
from trialflow.monitoring.trial import Trial

_EVENTS = {"AE": "AETERM", "CM": "CMTRT", "MH": "MHTERM", "EX": "EXTRT", "DV": "DVTERM"}
_IDENTIFIERS = r"\w\w(SEQ|SPID|GRPID|REFID|LNKID)"
_FEWEST_SHARED, _MOST_CELLS, _BLOCK = 20, 300, 2000
_NEARER_THAN_USUAL = 0.35
_COPIED_CHANCE = 1e-5


def test_sites(trial: Trial) -> Iterator[Compared]:
    for results in trial.results:
        yield from _carried_forward(trial, results)
        records = results.numeric
        repeated, counted = (
            per_test(trial, results, records, marks).sum(axis=1, keepdims=True)
            for marks in (_repeats(records), np.ones(len(records)))
        )
        measure = f"the share of {results.domain} records that repeat another"
        yield replace(compare_shares(trial, [measure], repeated, counted, high=1), domain=results.domain)
        if len(nearest := _nearest_subjects(trial, results)):
            measure = f"the share of subjects whose {results.domain} results are nearly those of another"
            twins = nearest.loc[nearest["twin"], "person"].to_numpy()
            compared = compare_subjects(trial, measure, twins, nearest["person"].to_numpy())
            yield replace(compared, domain=results.domain)
    for domain, events in _repeated_events(trial):
        measure = f"the share of subjects with a repeated {domain} record"
        persons = events["person"].to_numpy()
        yield replace(compare_subjects(trial, measure, persons[events["repeated"]], persons), domain=domain).weighted(
            0.5
        )


def find_anomalies(trial: Trial) -> Iterator[pd.DataFrame]:
    for results in trial.results:
        repeated = results.numeric[_repeats(results.numeric)]
        yield about_results(results, repeated, "repeated record", "MEDIUM", "repeats a record of the same time")
        yield _copied_visits(results)
        if len(nearest := _nearest_subjects(trial, results)):
            twins = nearest[nearest["twin"]]
            other = pd.Series(trial.subjects.index[twins["other"]], twins.index, dtype="str")
            sentence = f"The {results.domain} results are nearly those of subject " + other + "."
            distance = twins["distance"]
            yield about_subjects(twins, results.domain, "near-identical subject", "HIGH", sentence, statistic=distance)
    for domain, events in _repeated_events(trial):
        finding = f"The {domain} record repeats another in all but its identifiers."
        yield about_subjects(events[events["repeated"]], domain, "repeated record", "MEDIUM", finding)


def _repeats(records: pd.DataFrame) -> pd.Series:
    return records.duplicated(["course", "visit", "moment", "value"])


def _repeated_events(trial: Trial) -> Iterator[tuple[str, pd.DataFrame]]:
    for domain, topic in _EVENTS.items():
        if topic in (frame := trial.datasets.get(domain, pd.DataFrame())):
            content = frame.loc[:, ~frame.columns.str.fullmatch(_IDENTIFIERS)]
            events = pd.DataFrame({"person": trial.persons(frame["USUBJID"])}, frame.index).assign(
                sequence=number(column(frame, f"{domain}SEQ")),
                date=day(column(frame, f"{domain}STDTC")),
                repeated=content.duplicated() & column(frame, f"{domain}STDTC").notna(),
            )
            yield domain, events[events["person"] >= 0]


def _successive(results: Results) -> pd.DataFrame:
    """Records that follow another, with the chance that they equal it if the order of the subject's values is random.

    That chance takes out the subject's own steadiness and the site's rounding.
    """
    needed = results.numeric[["person", "test", "course", "visit", "date", "reported_unit", "value", "previous"]]
    records = needed[~_repeats(results.numeric)]
    alike = group_numbers(records["course"], records["value"])
    length = np.bincount(records["course"])[records["course"]]
    ties = pd.Series(np.bincount(alike)[alike] - 1, records.index).groupby(records["course"]).transform("mean")
    marked = records.assign(same=records["value"] == records["previous"], chance=ties / np.maximum(length - 1, 1))
    return marked[marked["previous"].notna()]


def _carried_forward(trial: Trial, results: Results) -> Iterator[Compared]:
    records = _successive(results)
    # A coarser unit gives more repeats, so each is its own yardstick.
    scale = records.groupby(group_numbers(records["test"], records["reported_unit"]))
    usual = scale["same"].transform("mean")
    own = records["chance"] + usual - scale["chance"].transform("mean")
    same, counted = (per_test(trial, results, records, each) for each in (records["same"], np.ones(len(records))))
    wording = "the share of {} results that equal the one before"
    # A value that is always copied raises the subject's own chance to 1, so the plain share is tested too.
    for chance, weight in ((own, 4), (usual, 1)):
        expected = per_test(trial, results, records, chance)
        yield compare_test_shares(trial, results, wording, same, counted, expected).weighted(weight)


def _copied_visits(results: Results) -> pd.DataFrame:
    """Visits at which so many results equal the last that chance is no explanation."""
    records = _successive(results)
    records = records[results.tests["continuous"].to_numpy()[records["test"]]]
    usual = records.groupby("test")["same"].transform("mean").clip(lower=1e-3)
    visits = records.assign(surprise=np.log(usual)).groupby(["person", "visit"], observed=True)
    found = visits.agg(share=("same", "mean"), size=("same", "size"), log_p=("surprise", "sum"), date=("date", "first"))
    found = found[(found["share"] == 1) & (found["log_p"] < np.log(_COPIED_CHANCE))].reset_index()
    sentence = "All " + spell(found["size"]) + f" {results.domain} results equal those of the visit before."
    adjusted = (np.exp(found["log_p"]) * visits.ngroups).clip(upper=1)
    return about_subjects(found, results.domain, "carried forward", "MEDIUM", sentence, adjusted_p=adjusted)


def _nearest_subjects(trial: Trial, results: Results) -> pd.DataFrame:
    """Each subject's nearest, by the root mean square difference of their results at the same visits, in SD.

    Subjects are compared in blocks, in order of site, so that time stays linear.
    """
    records = results.numeric[["person", "test", "cell", "z"]]
    records = records[results.tests["continuous"].to_numpy()[records["test"]]]
    cells = records["cell"].value_counts().head(_MOST_CELLS).index
    records = records[records["cell"].isin(cells)]
    if records["test"].nunique() < 3:
        return pd.DataFrame()
    profiles = np.full((len(trial.subjects), len(cells)), np.nan, "float32")
    profiles[records["person"], cells.get_indexer(pd.Index(records["cell"]))] = records["z"].clip(-10, 10)
    order = np.argsort(trial.site_of, kind="stable")
    blocks = [order[start : start + _BLOCK] for start in range(0, max(len(order) - _BLOCK // 2, 1), _BLOCK // 2)]
    pairs = pd.concat(_nearest_in_block(profiles[block], block) for block in blocks)
    nearest = pairs[np.isfinite(pairs["distance"])].sort_values("distance").drop_duplicates("person", ignore_index=True)
    reach = min(trial.settings.signals.twin_distance, _NEARER_THAN_USUAL * nearest["distance"].median())
    return nearest.assign(twin=nearest["distance"] <= reach)


def _nearest_in_block(profiles: np.ndarray, persons: np.ndarray) -> pd.DataFrame:
    known, x = (~np.isnan(profiles)).astype("float32"), np.nan_to_num(profiles)
    shared, squares = known @ known.T, (x * x) @ known.T
    distance = np.sqrt(np.maximum(squares + squares.T - 2 * x @ x.T, 0) / np.maximum(shared, 1))
    distance[shared < _FEWEST_SHARED] = np.inf
    np.fill_diagonal(distance, np.inf)
    return pd.DataFrame(
        {"person": persons, "other": persons[distance.argmin(axis=1)], "distance": distance.min(axis=1)}
    )
