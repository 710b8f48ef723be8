"""A fictitious portfolio of operational reports, of any size, with known problems planted in it."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.study_data.design import STUDYID
from trialflow.study_data.portfolio_layouts import write_reports
from trialflow.study_data.portfolio_records import PROBLEMS, simulate_records
from trialflow.study_data.simulation import simulate

_FOLDERS = ("Study {}_CPID_Input Files", "STUDY {}__CPID_Input Files - Anonymization", "Study {} _CPID_Input Files")
_REGIONS = {
    "USA": "AMERICA",
    "CAN": "AMERICA",
    "DEU": "EMEA",
    "GBR": "EMEA",
    "ESP": "EMEA",
    "JPN": "ASIA",
    "IND": "ASIA",
}
_STATUSES = {"On Trial": 0.5, "Completed": 0.15, "Screen Failure": 0.12, "Follow-Up": 0.08, "Discontinued": 0.07}
_STATUSES |= {"Screening": 0.04, "Enrolled": 0.02, "Survival": 0.02}
_SUBJECTS_PER_SITE = 17


@dataclass(frozen=True)
class PlantedStudy:
    """`truth` has each subject's true issue features. `problems` are by site, or under None if they are study-wide."""

    name: str
    folder: Path
    truth: pd.DataFrame
    problems: dict[str | None, str]


def write_portfolio(
    folder: Path, studies: int = 4, subjects: int = 600, seed: int = 2024, as_of: datetime.date | None = None
) -> list[PlantedStudy]:
    """A folder for each study, each in another variant of the layouts. `subjects` is the total, shared unevenly."""
    if studies < 1 or subjects < 10 * studies or seed < 0:
        remedy = "Ask for at least one study, ten subjects for each, and a seed of 0 or more."
        raise InputError(f"A portfolio of {subjects} subjects in {studies} studies cannot be simulated.", remedy)
    shares = np.linspace(1, 0.3, studies) ** 3
    sizes = 10 + np.random.default_rng(seed).multinomial(subjects - 10 * studies, shares / shares.sum())
    written = []
    for number, size in enumerate(sizes, 1):
        rng, own = np.random.default_rng([seed, number]), folder / _FOLDERS[number % len(_FOLDERS)].format(number)
        place = own / "reports" if number % 2 else own
        written.append(PlantedStudy(f"STUDY_{number:02}", own, *_write(place, _enrol(rng, size), number, rng, as_of)))
    return written


def write_demo_portfolio(
    folder: Path, demo_study: Path | None = None, subjects: int = 300, sites: int = 6, seed: int = 2024
) -> list[PlantedStudy]:
    """Four small studies, and the reports of the diabetes study that `write_demo` writes with the same arguments.

    Those go into reports/ of `demo_study`, which is scored with the others if it is in `folder`.
    """
    own, rng = demo_study or folder / STUDYID, np.random.default_rng(seed)
    people = simulate(subjects, sites, seed).subjects
    status = (
        people["outcome"].map({"COMPLETED": "Completed", "SCREEN FAILURE": "Screen Failure"}).fillna("Discontinued")
    )
    roster = people[["site", "subject", "country"]].assign(region=people["country"].map(_REGIONS), status=status)
    demo = PlantedStudy(STUDYID, own, *_write(own / "reports", roster, 0, rng, None))
    return [demo, *write_portfolio(folder, seed=seed)]


def _enrol(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """IDs start again in each study, and many sites are tiny."""
    sites = max(3, count // _SUBJECTS_PER_SITE)
    appeal = rng.gamma(1.2, size=sites)
    site = np.sort(
        np.concatenate([np.arange(sites).repeat(2), rng.choice(sites, count - 2 * sites, p=appeal / appeal.sum())])
    )
    country = pd.Series(rng.choice(list(_REGIONS), sites)[site])
    return pd.DataFrame(
        {
            "site": "Site " + pd.Series(site + 1).astype(str),
            "subject": "Subject " + pd.Series(np.arange(1, count + 1)).astype(str),
            "country": country,
            "region": country.map(_REGIONS),
            "status": rng.choice(list(_STATUSES), count, p=list(_STATUSES.values())),
        }
    )


def _write(
    folder: Path, roster: pd.DataFrame, number: int, rng: np.random.Generator, as_of: datetime.date | None
) -> tuple[pd.DataFrame, dict[str | None, str]]:
    """The second largest site has a problem, except in every fourth study, and every third study has one throughout."""
    problems: dict[str | None, str] = {}
    if number % 4 != 2:
        problems[roster["site"].value_counts().index[:2][-1]] = list(PROBLEMS)[number % len(PROBLEMS)]
    if number and number % 3 == 0:
        problems[None] = list(PROBLEMS)[(number + 1) % len(PROBLEMS)]
    records = simulate_records(rng, roster, problems, pd.Timestamp(as_of or datetime.date.today()))
    write_reports(folder, records, number)
    return records.truth(), problems
