"""What really happened in the fictitious study, before any site wrote it down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialflow.errors import InputError
from trialflow.study_data.events import simulate_adverse_events, simulate_history, simulate_medications
from trialflow.study_data.findings import simulate_labs, simulate_vital_signs
from trialflow.study_data.participation import derive_doses, simulate_subjects, simulate_visits

MINIMUM_SUBJECTS = 10


@dataclass(frozen=True)
class Truth:
    """Clean tables, each with `site` and `subject`. To plant a fault, `dataclasses.replace` one of them.

    Dates are exact, and `start_precision` says how much of a start date the site knew. A finding's `value`
    is unrounded and in its standard unit.
    """

    subjects: pd.DataFrame
    visits: pd.DataFrame
    doses: pd.DataFrame
    adverse_events: pd.DataFrame
    history: pd.DataFrame
    medications: pd.DataFrame
    labs: pd.DataFrame
    vital_signs: pd.DataFrame


def simulate(subjects: int = 300, sites: int = 6, seed: int = 2024) -> Truth:
    """Simulate the study. `subjects` counts everyone screened."""
    if sites < 1 or subjects < max(sites, MINIMUM_SUBJECTS) or seed < 0:
        raise InputError(
            f"A study of {subjects} subjects at {sites} sites with seed {seed} cannot be simulated.",
            f"Ask for at least one site, {MINIMUM_SUBJECTS} subjects, a subject per site, and a seed of 0 or more.",
        )
    rng = np.random.default_rng(seed)
    screened = simulate_subjects(rng, subjects, sites)
    visits = simulate_visits(rng, screened)
    adverse_events = simulate_adverse_events(rng, screened)
    history = simulate_history(rng, screened)
    return Truth(
        subjects=screened,
        visits=visits,
        doses=derive_doses(screened, visits),
        adverse_events=adverse_events,
        history=history,
        medications=simulate_medications(rng, history, adverse_events),
        labs=simulate_labs(rng, screened, visits),
        vital_signs=simulate_vital_signs(rng, screened, visits),
    )


def list_dispositions(subjects: pd.DataFrame) -> pd.DataFrame:
    """Each subject's consent, randomisation and end of study, as `event`, `date` and `milestone`."""
    keys = subjects[["site", "subject"]]
    events = [
        keys.assign(event="INFORMED CONSENT OBTAINED", date=subjects["consent"], milestone=True),
        keys.assign(event="RANDOMIZED", date=subjects["first_dose"], milestone=True),
        keys.assign(event=subjects["outcome"], date=subjects["end"], milestone=False),
    ]
    return pd.concat(events).dropna(subset="date").sort_index(kind="stable").reset_index(drop=True)
