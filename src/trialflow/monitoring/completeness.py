"""Which results were expected and did not come. The schedule is learnt from what the typical site collects."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.monitoring.columns import days_between
from trialflow.monitoring.results import Results
from trialflow.settings.monitoring import Endpoint, MonitoringSettings

_GRACE_DAYS = 14
_FEWEST_DUE = 5


@dataclass(frozen=True)
class Counts:
    """Each is subjects by tests."""

    expected: np.ndarray
    missing: np.ndarray
    skipped: np.ndarray
    """The missing values of visits that have no result in the domain at all."""


@dataclass(frozen=True)
class Completeness:
    counts: dict[str, Counts]
    endpoint_missing: pd.Series | None
    """For each subject whose primary endpoint is due."""


def measure_completeness(
    results: list[Results],
    visits: pd.DataFrame,
    subjects: pd.DataFrame,
    as_of: pd.Timestamp | None,
    settings: MonitoringSettings,
) -> Completeness:
    due = _due(visits, subjects, as_of)
    counts = {each.domain: _count(each, due, subjects, settings) for each in results}
    endpoint = settings.primary_endpoint
    return Completeness(counts, _endpoint_missing(endpoint, results, due, subjects) if endpoint else None)


def find_measure(results: list[Results], measure: str, setting: str) -> tuple[Results, int]:
    """A test by its name in the results, such as LB.HBA1C, or by its code alone. Of several, the commonest."""
    for each in results:
        fits = (each.tests["id"].str.upper() == measure.upper()) | (
            each.tests["code"] == measure.upper().removeprefix(f"{each.domain}.")
        )
        if fits.any():
            return each, int((np.bincount(each.records["test"]) * fits.to_numpy()).argmax())
    hint = suggest(measure, [name for each in results for name in each.tests["id"]])
    raise InputError(f"monitoring.{setting}: the study has no test {measure}.{hint}", "Name it as in LB.HBA1C.")


def _due(visits: pd.DataFrame, subjects: pd.DataFrame, as_of: pd.Timestamp | None) -> pd.DataFrame:
    """Subjects by visits: whether an enrolled subject came, or stayed on the study well past the visit's usual day."""
    common = visits[visits.groupby("visit")["person"].transform("size") >= _FEWEST_DUE]
    usual_day = common.groupby("visit")["day"].median()
    days = subjects["days"]
    if as_of is not None:
        days = days.mask(subjects["ongoing"], days_between(subjects["start"], as_of) + 1)
    due = days.to_numpy()[:, None] >= usual_day.to_numpy() + _GRACE_DAYS
    due[common["person"], usual_day.index.get_indexer(pd.Index(common["visit"]))] = True
    return pd.DataFrame(due & (subjects["enrolled"] == "Y").to_numpy()[:, None], columns=usual_day.index)


def _count(results: Results, due: pd.DataFrame, subjects: pd.DataFrame, settings: MonitoringSettings) -> Counts:
    answered = results.records[results.records["answered"] & results.records["visit"].isin(due.columns)]
    cells = answered.groupby("cell").agg(test=("test", "first"), visit=("visit", "first"), size=("test", "size"))
    visit = due.columns.get_indexer(pd.Index(cells["visit"].astype("str")))
    likely = cells["size"].to_numpy() >= due.sum().to_numpy()[visit] / 4
    cells, expected = cells[likely], due.to_numpy()[:, visit[likely]]
    position = cells.index.get_indexer(pd.Index(answered["cell"]))
    present = np.zeros_like(expected)
    present[answered["person"][position >= 0], position[position >= 0]] = True
    site = subjects["site"].to_numpy()
    due_at_site = pd.DataFrame(expected).groupby(site).sum()
    share = pd.DataFrame(present & expected).groupby(site).sum() / due_at_site
    typical = share.where(due_at_site >= settings.min_subjects).median().fillna(share.median())
    expected &= (typical >= settings.signals.expected_share).to_numpy()

    def by_test(marks: np.ndarray) -> np.ndarray:
        sums = pd.DataFrame(marks.T).groupby(cells["test"].to_numpy()).sum()
        return sums.reindex(results.tests.index, fill_value=0).to_numpy(float).T

    done = np.zeros(due.shape, bool)
    done[answered["person"], due.columns.get_indexer(pd.Index(answered["visit"].astype("str")))] = True
    return Counts(by_test(expected), by_test(expected & ~present), by_test(expected & ~done[:, visit[likely]]))


def _endpoint_missing(
    endpoint: Endpoint, results: list[Results], due: pd.DataFrame, subjects: pd.DataFrame
) -> pd.Series:
    """The endpoint is also due from whoever has left the study: that is how most go missing."""
    found, test = find_measure(results, endpoint.measure, "primary_endpoint")
    records, visit = found.records, endpoint.visit.strip().upper()
    taken = records[(records["test"] == test) & (records["visit"] == visit) & records["answered"]]
    if taken.empty:
        return pd.Series(index=subjects.index[:0], dtype=bool)
    present = np.isin(np.arange(len(subjects)), taken["person"])
    reached = due[visit].to_numpy() if visit in due else present
    is_due = (subjects["enrolled"] == "Y") & (reached | subjects["completed"].notna())
    return pd.Series(~present, subjects.index)[is_due]
