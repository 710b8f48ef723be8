"""A generated OMOP database of any size that suits the demo protocol. Its persons and concept ids are fictitious."""

import datetime
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

AS_OF = datetime.date(2024, 1, 1)
_FIRST_ID = 2_000_000_001  # OMOP leaves the ids above two billion to local use.
_SITES = 6
_HISTORY_DAYS = 1100


class Event(NamedTuple):
    name: str
    domain: str
    share: float
    parent: str = ""
    days: int = 0
    """How long it lasts. With 0 it has no end."""


class Analyte(NamedTuple):
    name: str
    unit: str
    median: float
    spread: float
    upper_limit: float | None = None


EVENTS = (
    Event("Diabetes mellitus", "Condition", 0.01),
    Event("Type 2 diabetes mellitus", "Condition", 0.4, "Diabetes mellitus"),
    Event("Type 2 diabetes mellitus with neuropathy", "Condition", 0.06, "Type 2 diabetes mellitus"),
    Event("Type 1 diabetes mellitus", "Condition", 0.03, "Diabetes mellitus"),
    Event("Diabetic ketoacidosis", "Condition", 0.01, days=7),
    Event("Myocardial infarction", "Condition", 0.08, days=28),
    Event("Cerebrovascular accident", "Condition", 0.06, days=28),
    Event("Hypertensive disorder", "Condition", 0.35),
    Event("Heart failure", "Condition", 0.05),
    Event("Asthma", "Condition", 0.08),
    Event("Pregnancy", "Condition", 0.05, days=270),
    Event("Breastfeeding", "Condition", 0.03, days=180),
    Event("insulin", "Drug", 0),
    Event("insulin glargine 100 UNT/ML Injectable Solution", "Drug", 0.25, "insulin", 90),
    Event("metformin", "Drug", 0),
    Event("metformin 500 MG Oral Tablet", "Drug", 0.4, "metformin", 180),
    Event("Coronary artery bypass graft", "Procedure", 0.02),
)
ANALYTES = (
    Analyte("Hemoglobin A1c/Hemoglobin.total in Blood", "%", 7.6, 0.2),
    Analyte("Body mass index (BMI) [Ratio]", "kg/m2", 29, 0.22),
    Analyte("Alanine aminotransferase [Enzymatic activity/volume] in Serum or Plasma", "U/L", 30, 0.7, 40),
    Analyte("Aspartate aminotransferase [Enzymatic activity/volume] in Serum or Plasma", "U/L", 27, 0.65, 35),
    Analyte("Creatinine [Mass/volume] in Serum or Plasma", "mg/dL", 1.0, 0.4, 1.3),
    Analyte("Creatinine [Moles/volume] in Serum or Plasma", "umol/L", 88, 0.4, 115),
)
_UNITS = sorted({each.unit for each in ANALYTES})
IDS = {name: _FIRST_ID + n for n, name in enumerate([*(each.name for each in (*EVENTS, *ANALYTES)), *_UNITS])}
_TABLES = {
    "Condition": "condition_occurrence condition_concept_id condition_start_date condition_end_date",
    "Drug": "drug_exposure drug_concept_id drug_exposure_start_date drug_exposure_end_date",
    "Procedure": "procedure_occurrence procedure_concept_id procedure_date procedure_end_date",
}


def generate_omop(persons: int, seed: int = 2024) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(seed)
    born = pd.DatetimeIndex(np.datetime64(AS_OF) - random.integers(8 * 365, 92 * 365, persons))
    person = pd.DataFrame(
        {
            "person_id": np.arange(1, persons + 1),
            "gender_concept_id": random.choice([8507, 8532], persons),
            "year_of_birth": born.year,
            "month_of_birth": born.month,
            "day_of_birth": born.day,
            "care_site_id": np.minimum(random.geometric(0.3, persons), _SITES),
        }
    )
    sites = pd.DataFrame({"care_site_id": range(1, _SITES + 1)})
    tables = {
        "person": person,
        "care_site": sites.assign(care_site_name="Fictitious clinic " + sites.astype(str).iloc[:, 0]),
    }
    for domain, names in _TABLES.items():
        table, *columns = names.split()
        records = pd.concat(_events(each, person, random) for each in EVENTS if each.domain == domain)
        tables[table] = records.set_axis(["person_id", *columns], axis=1).reset_index(drop=True)
    tables["measurement"] = pd.concat([_values(each, persons, random) for each in ANALYTES], ignore_index=True)
    return tables | _vocabulary()


def write_omop(folder: Path, persons: int = 5000, seed: int = 2024) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in generate_omop(persons, seed).items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    return folder


def _days(count: int, random: np.random.Generator) -> np.ndarray:
    """A few are after the day of assessment."""
    return (np.datetime64(AS_OF) - random.integers(-30, _HISTORY_DAYS, count)).astype("datetime64[s]")


def _events(event: Event, person: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    if event.name in ("Pregnancy", "Breastfeeding"):
        person = person[(person.gender_concept_id == 8532) & (AS_OF.year - person.year_of_birth).between(21, 45)]
    ids = person.person_id.to_numpy()[random.random(len(person)) < event.share]
    start = pd.Series(_days(len(ids), random))
    end = (start + np.timedelta64(event.days, "D")).mask(np.full(len(ids), not event.days))
    return pd.DataFrame({"person_id": ids, "concept": IDS[event.name], "start": start, "end": end})


def _values(analyte: Analyte, persons: int, random: np.random.Generator) -> pd.DataFrame:
    ids = np.repeat(np.arange(1, persons + 1), random.choice(3, persons, p=[0.15, 0.55, 0.3]))
    return pd.DataFrame(
        {
            "person_id": ids,
            "measurement_concept_id": IDS[analyte.name],
            "measurement_date": _days(len(ids), random),
            "value_as_number": (analyte.median * random.lognormal(0, analyte.spread, len(ids))).round(1),
            "unit_concept_id": IDS[analyte.unit],
            "range_high": float(analyte.upper_limit or np.nan),
        }
    )


def _vocabulary() -> dict[str, pd.DataFrame]:
    named = [(each.name, each.domain, "Fictitious") for each in EVENTS]
    named += [(each.name, "Measurement", "Fictitious") for each in ANALYTES] + [(u, "Unit", "UCUM") for u in _UNITS]
    concept = pd.DataFrame(named, columns=["concept_name", "domain_id", "vocabulary_id"])
    ancestors = [(IDS[above], IDS[each.name]) for each in EVENTS for above in lineage(each.name)]
    return {
        "concept": concept.assign(
            concept_id=concept.concept_name.map(IDS), standard_concept="S", concept_code=concept.concept_name
        ),
        "concept_ancestor": pd.DataFrame(ancestors, columns=["ancestor_concept_id", "descendant_concept_id"]),
    }


def lineage(name: str) -> Iterator[str]:
    """An event and all that it is a kind of."""
    while name:
        yield name
        name = next(each.parent for each in EVENTS if each.name == name)
