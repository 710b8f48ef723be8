"""FICT-DM-301, a fictitious phase III study of an invented drug for type 2 diabetes."""

from pathlib import Path

import pandas as pd

from trialflow.study_data.acrf import ANNOTATED_CRF
from trialflow.study_data.design import ARMS, STUDYID, VISITS
from trialflow.study_data.deviations import plant_deviations
from trialflow.study_data.expected import to_sdtm
from trialflow.study_data.export import without_lost_dates, write_raw
from trialflow.study_data.faults import plant_faults
from trialflow.study_data.operations import write_operations
from trialflow.study_data.simulation import Truth, simulate
from trialflow.study_data.writing import write_csv

__all__ = ["ARMS", "STUDYID", "VISITS", "true_deviations", "true_sdtm", "write_operational_tables", "write_study"]


def write_study(folder: Path, subjects: int = 300, sites: int = 6, seed: int = 2024) -> None:
    """Write `raw/` and `acrf.csv` into `folder`. The same arguments give the same bytes."""
    write_raw(_truth(subjects, sites, seed), folder / "raw", seed)
    write_csv(folder / "acrf.csv", ANNOTATED_CRF)


def write_operational_tables(folder: Path, subjects: int = 300, sites: int = 6, seed: int = 2024) -> None:
    """Write `operations/` into `folder`, for the study that `write_study` writes."""
    write_operations(_truth(subjects, sites, seed), folder / "operations", seed)


def true_sdtm(subjects: int = 300, sites: int = 6, seed: int = 2024) -> dict[str, pd.DataFrame]:
    """The SDTM that `write_study`'s files should give, by domain.

    RFSTDTC is the first dose and RFENDTC the end of study. AGE is at the first dose, or else at consent.
    Partial dates stay partial, and impossible ones are null. RACE may be OTHER or MULTIPLE. --STRESN is the
    reported result times the factor in `design`, unrounded, and is null below the detection limit.
    """
    return to_sdtm(without_lost_dates(_truth(subjects, sites, seed)))


def true_deviations(subjects: int = 300, sites: int = 6, seed: int = 2024) -> pd.DataFrame:
    """Every departure from the protocol that the data shows, as `subject`, `category` and `visit`."""
    return plant_deviations(simulate(subjects, sites, seed), seed)[1]


def _truth(subjects: int, sites: int, seed: int) -> Truth:
    return plant_faults(simulate(subjects, sites, seed), seed)
