"""The declared indicators, built in or from study.yaml, and the counting that they all share."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from trialflow.documents import load_document, suggest
from trialflow.errors import InputError
from trialflow.monitoring.columns import column, for_distinct, number, upper
from trialflow.monitoring.operational import COLUMNS, FLAGS
from trialflow.monitoring.origins import with_origin
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import MonitoringSettings
from trialflow.settings.monitoring_indicators import Condition, Count, Ratio

Declared = TypeVar("Declared", bound=Ratio)
Heading = Literal["kris", "qtls", "rates"]
_COMPARISONS = {"above": operator.gt, "at_least": operator.ge, "below": operator.lt, "at_most": operator.le}
_DERIVED = ("expected_values", "endpoints", "ineligible")


class NoData(Exception):
    """The study lacks what an indicator counts. The message says what."""


@dataclass(frozen=True)
class CountedRows:
    """For each row of `table`, the subject or site for which it counts, and how much: 0 if it does not."""

    table: pd.DataFrame
    unit: np.ndarray
    amounts: np.ndarray


@cache
def built_in() -> MonitoringSettings:
    return load_document(Path(__file__).with_name("indicators.yaml"), MonitoringSettings)


def declared(heading: Heading, stated: Mapping[str, Declared]) -> dict[str, Declared]:
    """The built-in indicators with the study's changes, then the study's own."""
    merged = dict(getattr(built_in(), heading))
    for name, each in stated.items():
        if name in merged:
            merged[name] = merged[name].model_copy(update={key: getattr(each, key) for key in each.model_fields_set})
        elif each.numerator and each.denominator:
            merged[name] = each.model_copy(update={"label": each.label or name})
        else:
            cause = f"monitoring.{heading}.{name} is not built in, and has no numerator and denominator."
            raise InputError(cause + suggest(name, merged), "Give both in study.yaml.")
    return {name: each for name, each in merged.items() if each.enabled}


def tally(trial: Trial, ratio: Ratio, heading: Heading, name: str) -> pd.DataFrame:
    """Numerator and denominator by `site` and `subject`. What belongs to a site and no subject has a row of its own.

    Raises NoData where the study lacks a table, and InputError where study.yaml names what cannot exist.
    """
    stated = getattr(trial.settings, heading).get(name)
    sides = {}
    for side in ("numerator", "denominator"):
        place = f"monitoring.{heading}.{name}.{side}" if stated and getattr(stated, side) else None
        sides[side] = count(trial, getattr(ratio, side), place)
    units = {
        "site": np.concatenate([trial.site_of, np.arange(len(trial.sites))]),
        "subject": trial.subjects.index.append(pd.Index([None] * len(trial.sites), dtype="str")),
    }
    counted = pd.DataFrame(units | sides)
    return counted[(counted["numerator"] != 0) | (counted["denominator"] != 0) | _enrolled_units(trial)]


def by_site(trial: Trial, what: Count) -> pd.Series:
    """Null for every site if the study lacks the data."""
    try:
        counts = count(trial, what)
    except NoData:
        return pd.Series(np.nan, trial.sites.index)
    return pd.Series(
        np.bincount(trial.site_of, counts[: len(trial.subjects)], len(trial.sites)) + counts[len(trial.subjects) :],
        trial.sites.index,
    )


def count(trial: Trial, what: Count, place: str | None = None) -> np.ndarray:
    """For each subject, then for each site. `place` is where study.yaml declares it, if it does."""
    rows = count_rows(trial, what, place)
    counts = np.bincount(rows.unit, rows.amounts, len(trial.subjects) + len(trial.sites)).astype(float)
    if what.distinct == "subject":
        # Rows that name no known subject cannot be told to be of the same one.
        counts[: len(trial.subjects)] = counts[: len(trial.subjects)] > 0
    return (counts > 0).astype(float) if what.distinct == "site" else counts


def count_rows(trial: Trial, what: Count, place: str | None = None) -> CountedRows:
    table = _table(trial, what.table, place)
    kept = np.ones(len(table), bool)
    for name, condition in what.where.items():
        values = _column(table, what.table, name, place, needed=not _only_excludes(condition))
        kept &= for_distinct(values, lambda distinct, asked=condition: _holds(distinct, asked)).to_numpy()  # type: ignore[misc]
    amounts = np.nan_to_num(number(_column(table, what.table, what.sum, place))) if what.sum else np.ones(len(table))
    if (amounts < 0).any():
        raise InputError(
            f"{what.sum} in the table {what.table} has negative values, so it cannot be summed as a count."
        )
    unit = _units(trial, table)
    if what.population == "enrolled":
        kept &= np.concatenate([trial.enrolled, np.ones(len(trial.sites), bool)])[unit]
    if what.distinct == "site":
        unit = np.concatenate([trial.site_of, np.arange(len(trial.sites))])[unit] + len(trial.subjects)
    return CountedRows(table, unit, np.where(kept, amounts, 0))


def _enrolled_units(trial: Trial) -> np.ndarray:
    return np.concatenate([trial.enrolled, np.zeros(len(trial.sites), bool)])


def _units(trial: Trial, table: pd.DataFrame) -> np.ndarray:
    def positions(index: pd.Index, values: pd.Series) -> np.ndarray:
        return for_distinct(values, lambda distinct: pd.Series(index.get_indexer(pd.Index(distinct)))).to_numpy()

    person, site = positions(trial.subjects.index, table["subject"]), positions(trial.sites.index, table["site"])
    return np.where((person >= 0) & (trial.site_of[person] == site), person, len(trial.subjects) + site)


def _table(trial: Trial, name: str, place: str | None) -> pd.DataFrame:
    if name in trial.tables:
        return trial.tables[name]
    if (dataset := trial.datasets.get(name.upper())) is not None:
        subject = column(dataset, "USUBJID")
        site = subject.map(trial.subjects["site"])
        placed = dataset.assign(subject=subject, site=site)
        return with_origin(placed, name.upper(), number(column(dataset, f"{name.upper()}SEQ")))[site.notna()]
    if place and name not in (*COLUMNS, *_DERIVED) and len(name) != 2:
        hint = suggest(name, [*trial.tables, *COLUMNS, *trial.datasets])
        raise InputError(f"{place}: there is no table {name}.{hint}", "Declare it under monitoring.tables.")
    raise NoData(f"there is no table {name}")


def _column(table: pd.DataFrame, table_name: str, name: str, place: str | None, needed: bool = True) -> pd.Series:
    found = next((column(table, str(each)) for each in table if str(each).lower() == name.lower()), None)
    if found is None and place and name not in COLUMNS.get(table_name, {}):
        hint = suggest(name, map(str, table))
        raise InputError(f"{place}: the table {table_name} has no column {name}.{hint}", "Correct study.yaml.")
    # A deviation log that grades nothing does not say that there were no major deviations.
    ungraded = found is not None and name == "major" and len(found) and found.isna().all()
    if needed and (found is None or ungraded):
        raise NoData(f"the table {table_name} has no {name}")
    return pd.Series(np.nan, table.index) if found is None else found


def _only_excludes(condition: Condition) -> bool:
    return condition.model_fields_set == {"none_of"}


def _holds(values: pd.Series, condition: Condition) -> pd.Series:
    holds, words = pd.Series(True, values.index), upper(values)
    is_flag = words.dropna().isin(["Y", "N"]).all()

    def among(wanted: list[str]) -> pd.Series:
        spelt = [word.strip().upper() for word in wanted]
        return words.isin([FLAGS.get(word, word) for word in spelt] if is_flag else spelt)

    if condition.one_of is not None:
        holds &= among(condition.one_of)
    if condition.none_of is not None:
        holds &= ~among(condition.none_of)
    if condition.known is not None:
        holds &= words.notna() == condition.known
    for name, compare in _COMPARISONS.items():
        if (bound := getattr(condition, name)) is not None:
            holds &= compare(number(values), bound)
    return holds
