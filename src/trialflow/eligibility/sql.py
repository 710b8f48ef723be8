"""Atoms and trees as SQL for OMOP CDM 5.3 and 5.4, which DuckDB and PostgreSQL both run as written.

No text of a criterion enters a query: only numbers, dates, ids and the names of units in the database.
"""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from trialflow.eligibility.tree import Atom, Limit, Tree, Window

EVERYONE = "SELECT person_id FROM person"
_GENDERS = {"male": 8507, "female": 8532}
_SET_OPERATORS = {"AND": "INTERSECT", "OR": "UNION", "NOT": "EXCEPT", "EXCEPT": "EXCEPT"}


class Table(NamedTuple):
    name: str
    concept: str
    start: str
    end: str | None = None


TABLES = {
    "Condition": Table("condition_occurrence", "condition_concept_id", "condition_start_date", "condition_end_date"),
    "Drug": Table("drug_exposure", "drug_concept_id", "drug_exposure_start_date", "drug_exposure_end_date"),
    "Procedure": Table("procedure_occurrence", "procedure_concept_id", "procedure_date"),
    "Device": Table("device_exposure", "device_concept_id", "device_exposure_start_date", "device_exposure_end_date"),
    "Measurement": Table("measurement", "measurement_concept_id", "measurement_date"),
    "Observation": Table("observation", "observation_concept_id", "observation_date"),
}


@dataclass(frozen=True)
class Comparison:
    """For the records of one unit: how to know them, and what their value must be."""

    records: str
    test: str


def tree_sql(tree: Tree, atom_sql: Callable[[Atom], str]) -> str:
    """The persons of whom the tree is true."""
    if isinstance(tree, Atom):
        return atom_sql(tree)
    parts = [_operand(each, atom_sql) for each in tree.operands]
    return f"\n{_SET_OPERATORS[tree.operator]}\n".join([EVERYONE, *parts] if tree.operator == "NOT" else parts)


def _operand(tree: Tree, atom_sql: Callable[[Atom], str]) -> str:
    sql = tree_sql(tree, atom_sql)
    return sql if isinstance(tree, Atom) else f"SELECT person_id FROM (\n{_indent(sql)}\n) AS part"


def sex_sql(term: str) -> str:
    return f"{EVERYONE} WHERE gender_concept_id = {_GENDERS[term]}" if term in _GENDERS else EVERYONE


def age_sql(limits: Sequence[Limit], as_of: datetime.date, columns: set[str]) -> str:
    """Completed years or months. An unknown month or day of birth is the first."""
    month, day = (_birth(part, columns) for part in ("month", "day"))
    unfinished = f"CASE WHEN {day} > {as_of.day} THEN 1 ELSE 0 END"
    months = f"({as_of.year} - year_of_birth) * 12 + {as_of.month} - {month}\n  - {unfinished}"
    tests = [
        f"{'months' if limit.unit.lower().startswith('mo') else 'FLOOR(months / 12.0)'} {limit.comparator} "
        f"{number(limit.value)}"
        for limit in limits
    ]
    ages = f"SELECT person_id, {months} AS months\nFROM person"
    return f"SELECT person_id FROM (\n{_indent(ages)}\n) AS ages\nWHERE {' AND '.join(tests)}"


def _birth(part: str, columns: set[str]) -> str:
    sources = {
        f"{part}_of_birth": f"{part}_of_birth",
        "birth_datetime": f"EXTRACT({part.upper()} FROM CAST(birth_datetime AS DATE))",
    }
    held = [expression for column, expression in sources.items() if column in columns]
    return f"COALESCE({', '.join(held)}, 1)" if held else "1"


def concept_set(column: str, ids: Sequence[int], by_ancestor: bool) -> str:
    listed = ", ".join(map(str, ids))
    below = f"SELECT descendant_concept_id FROM concept_ancestor WHERE ancestor_concept_id IN ({listed})"
    return f"({column} IN ({listed})\n    OR {column} IN ({below}))" if by_ancestor else f"{column} IN ({listed})"


def event_sql(table: Table, concepts: str, window: Window | None, as_of: datetime.date) -> str:
    return f"SELECT DISTINCT person_id FROM {table.name}\n{_where([concepts, *_dates(table, window, as_of)])}"


def value_sql(
    table: Table, concepts: str, window: Window | None, as_of: datetime.date, by_unit: list[Comparison], latest: bool
) -> str:
    """Of several values on the latest day, any may meet the test."""
    meets = "\n    OR ".join(f"({each.records} AND {each.test})" for each in by_unit)
    kept = [concepts, *_dates(table, None if window and window.kind == "current" else window, as_of)]
    kept.append("value_as_number IS NOT NULL")
    if not latest:
        return f"SELECT DISTINCT person_id FROM {table.name}\n{_where([*kept, f'({meets})'])}"
    kept.append("(" + " OR ".join(f"({each.records})" for each in by_unit) + ")")
    values = (
        f"SELECT person_id, CASE WHEN {meets} THEN 1 ELSE 0 END AS meets,\n"
        f"  RANK() OVER (PARTITION BY person_id ORDER BY {table.start} DESC) AS recency\n"
        f"FROM {table.name}\n{_where(kept)}"
    )
    return f"SELECT DISTINCT person_id FROM (\n{_indent(values)}\n) AS results\nWHERE recency = 1 AND meets = 1"


def _dates(table: Table, window: Window | None, as_of: datetime.date) -> list[str]:
    start, today = f"CAST({table.start} AS DATE)", date(as_of)
    end = f"CAST({table.end} AS DATE)" if table.end else None
    if not window:
        return [f"{start} <= {today}"]
    first = date((pd.Timestamp(as_of) - pd.DateOffset(**{f"{window.unit}s": window.amount})).date())  # type: ignore[arg-type]
    if window.kind == "since":
        return [f"{start} <= {first}"]
    if window.kind == "current":
        return [f"{start} <= {today}", *([f"({table.end} IS NULL OR {end} >= {today})"] if end else [])]
    # A drug counts for as long as it is taken, and anything else on the day it began.
    last = f"COALESCE({end}, {start})" if end and table.name == "drug_exposure" else start
    return [f"{start} <= {today}", f"{last} >= {first}"]


def date(day: datetime.date) -> str:
    return f"CAST('{day.isoformat()}' AS DATE)"


def number(value: float) -> str:
    return f"{value:.10g}"


def _where(conditions: list[str]) -> str:
    return "WHERE " + "\n  AND ".join(conditions)


def _indent(sql: str) -> str:
    return "  " + sql.replace("\n", "\n  ")
