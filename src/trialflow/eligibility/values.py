"""Comparing a threshold with values in whatever units the database holds them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from trialflow.eligibility.omop import Database
from trialflow.eligibility.sql import Comparison, Table, number
from trialflow.eligibility.tree import Limit
from trialflow.eligibility.units import conversion, normal_unit
from trialflow.eligibility.vocabulary import Vocabulary
from trialflow.settings.eligibility import NormalRange

_RANGES = {"ULN": "range_high", "LLN": "range_low"}
_PLAIN_UNIT = re.compile(r"[\w/*^.{}\[\]() µμ²³%+-]{1,50}")
# For an extract whose vocabulary leaves out the units.
_UCUM = {
    8554: "%", 8582: "cm", 8713: "g/dL", 8753: "mmol/L", 8840: "mg/dL", 8848: "10*3/uL", 8876: "mm[Hg]",
    9529: "kg", 9531: "kg/m2", 8541: "/min", 8645: "U/L", 8749: "umol/L",
}  # fmt: skip


class NotQueryable(Exception):
    """Its message says why."""


@dataclass(frozen=True)
class Recorded:
    """The values of a test that are in one unit."""

    unit: str
    records: str
    count: int
    with_range: dict[str, int]


def recorded_units(database: Database, vocabulary: Vocabulary, table: Table, concepts: str) -> list[Recorded]:
    columns = database.columns(table.name)
    if "value_as_number" not in columns:
        raise NotQueryable(f"{table.name} has no column value_as_number.")
    keys: list[str] = [name for name in ("unit_concept_id", "unit_source_value") if name in columns]
    counts = ["COUNT(*) AS n", *(f"COUNT({name}) AS {name}" for name in _RANGES.values() if name in columns)]
    groups = database.frame(
        f"SELECT {', '.join(keys + counts)} FROM {table.name} WHERE {concepts} AND value_as_number IS NOT NULL"
        + (f" GROUP BY {', '.join(keys)} ORDER BY {', '.join(keys)}" if keys else "")
    )
    rows = [{str(k): v for k, v in row.items() if not pd.isna(v)} for row in groups.to_dict("records") if row["n"]]
    units = vocabulary.concepts({int(row.get("unit_concept_id", 0)) for row in rows} - {0})
    codes = _UCUM | {row["concept_id"]: row["concept_code"] for row in units if row["vocabulary_id"] == "UCUM"}
    names = {row["concept_id"]: row["concept_name"] for row in units}
    return [_recorded(row, keys, codes, names) for row in rows]


def _recorded(row: dict, keys: list[str], codes: dict[int, str], names: dict[int, str]) -> Recorded:
    concept, source = int(row.get("unit_concept_id", 0)), str(row.get("unit_source_value", ""))
    tests = []
    if "unit_concept_id" in keys:
        tests.append(f"COALESCE(unit_concept_id, 0) = {concept}")
    if "unit_source_value" in keys and concept not in codes:
        plain = not source or _PLAIN_UNIT.fullmatch(source)
        tests.append(f"COALESCE(unit_source_value, '') = '{source}'" if plain else "1 = 0")
    ranges = {name: int(row.get(column, 0)) for name, column in _RANGES.items()}
    return Recorded(
        codes.get(concept) or source or names.get(concept, ""), " AND ".join(tests) or "1 = 1", int(row["n"]), ranges
    )


def compare(
    term: str, limits: Sequence[Limit], recorded: list[Recorded], normal: NormalRange | None
) -> tuple[list[Comparison], list[str]]:
    """A comparison for each unit that allows one, and notes on the values that are left out."""
    if not recorded:
        raise NotQueryable("The database holds no numeric value of it.")
    units = sorted({each.unit for each in recorded if each.unit})
    if any(not (limit.unit or limit.times) for limit in limits) and len(set(map(normal_unit, units))) > 1:
        raise NotQueryable(f"It gives no unit, and the database has {' and '.join(units)}.")
    comparisons, notes = [], []
    for group in recorded:
        try:
            bounds = [_bound(term, limit, group, normal) for limit in limits]
        except NotQueryable as reason:
            notes.append(f"Values left out ({group.count:,}): {reason}")
            continue
        known = [f"{bound} IS NOT NULL" for limit, bound in zip(limits, bounds, strict=True) if "range_" in bound]
        tests = [_test(limit, bound) for limit, bound in zip(limits, bounds, strict=True)]
        comparisons.append(Comparison(" AND ".join([group.records, *known]), " AND ".join(tests)))
        ranged = min((group.with_range[limit.times] for limit in limits if limit.times), default=group.count)
        if ranged < group.count and not normal:
            notes.append(f"Values left out ({group.count - ranged:,}): they have no normal range.")
    if not comparisons:
        raise NotQueryable(" ".join(notes))
    return list(dict.fromkeys(comparisons)), notes


def _test(limit: Limit, bound: str) -> str:
    """In decimals, because in binary 3 x 0.7 is less than 2.1, and a single-precision 7.1 less than 7.1."""
    return f"CAST(value_as_number AS DECIMAL(24, 5)) {limit.comparator} CAST({bound} AS DECIMAL(24, 5))"


def _bound(term: str, limit: Limit, group: Recorded, normal: NormalRange | None) -> str:
    if not limit.times:
        return _converted(limit.value, limit.unit or group.unit, group.unit, term)
    stated = None if not normal else normal.high if limit.times == "ULN" else normal.low
    sources = [_RANGES[limit.times]] if group.with_range[limit.times] else []
    if normal and stated is not None:
        sources.append(_converted(stated, normal.unit, group.unit, term))
    if not sources:
        raise NotQueryable("they have no normal range. Give one under eligibility.normal_ranges.")
    return f"{number(limit.value)} * " + (f"COALESCE({', '.join(sources)})" if len(sources) > 1 else sources[0])


def _converted(value: float, source: str, target: str, term: str) -> str:
    if convert := conversion(source, target, term):
        return number(convert(value))
    raise NotQueryable(f"{source} cannot be converted to {target}." if target else "they have no unit.")
