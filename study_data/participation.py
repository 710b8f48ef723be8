"""Who takes part, when they attend and what they are given."""

import numpy as np
import pandas as pd

from trialflow.study_data.dates import days
from trialflow.study_data.design import ARMS, COUNTRIES, DISPENSING_VISITS, DOSE_MG, DRUG, VISITS

_FIRST_CONSENT = np.datetime64("2021-01-04")
_RACES = {"WHITE": 0.68, "BLACK OR AFRICAN AMERICAN": 0.15, "ASIAN": 0.14, "AMERICAN INDIAN OR ALASKA NATIVE": 0.03}
_DROPOUT_REASONS = ["ADVERSE EVENT", "WITHDRAWAL BY SUBJECT", "LOST TO FOLLOW-UP", "LACK OF EFFICACY"]
_SCHEDULE = pd.DataFrame(VISITS, columns=["visit", "visit_number", "planned_day"])


def _some(rng: np.random.Generator, among: np.ndarray, share: float) -> np.ndarray:
    """A fixed share of the positions, rounded up, so that a small study has every kind of subject too."""
    return rng.permutation(among)[: int(np.ceil(len(among) * share))]


def simulate_subjects(rng: np.random.Generator, count: int, sites: int) -> pd.DataFrame:
    site = np.concatenate([np.arange(sites), rng.integers(sites, size=count - sites)])
    country = np.array(COUNTRIES)[site % len(COUNTRIES)]
    consent = _FIRST_CONSENT + days(np.sort(rng.integers(600, size=count)))
    birth = consent - days(rng.normal(58, 9, count).clip(32, 79) * 365.25)
    birth[0] = np.datetime64("1960-02-29")
    subjects = pd.DataFrame(
        {
            "site": (site + 101).astype(str),
            "subject": pd.Series(np.arange(1, count + 1)).astype(str).str.zfill(max(4, len(str(count)))),
            "country": country,
            "us_units": country == "USA",
            "birth": birth,
            "sex": rng.choice(["M", "F"], count, p=[0.54, 0.46]),
            "ethnicity": np.where(rng.random(count) < 0.15, "HISPANIC OR LATINO", "NOT HISPANIC OR LATINO"),
            "consent": consent,
            "outcome": _outcomes(rng, count),
        }
    )
    return _with_course(rng, _with_arms(rng, _with_races(rng, subjects)))


def _outcomes(rng: np.random.Generator, count: int) -> np.ndarray:
    outcome = np.full(count, "COMPLETED", dtype=object)
    # The first subject, born on 29 February, always completes.
    outcome[_some(rng, np.arange(1, count), 0.10)] = "SCREEN FAILURE"
    dropouts = _some(rng, np.flatnonzero(outcome == "COMPLETED")[1:], 0.12)
    outcome[dropouts] = np.resize(_DROPOUT_REASONS, len(dropouts))
    outcome[_some(rng, np.flatnonzero(outcome == "COMPLETED")[1:], 0.006)] = "DEATH"
    return outcome


def _with_races(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    race = pd.Series(rng.choice(list(_RACES), len(subjects), p=list(_RACES.values())))
    other = race.index.isin(_some(rng, np.arange(len(subjects)), 0.02))
    multiple = race.index.isin(_some(rng, np.flatnonzero(~other), 0.02))
    return subjects.assign(
        race=race.mask(other, "OTHER").mask(multiple, "WHITE"),
        second_race=pd.Series(rng.choice(["ASIAN", "BLACK OR AFRICAN AMERICAN"], len(race))).where(multiple),
        other_race=pd.Series(rng.choice(["Mestizo", "North African", "Romani"], len(race))).where(other),
    )


def _with_arms(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    """Randomise in permuted blocks, and hand a few subjects the next arm's kit."""
    randomised = np.flatnonzero(subjects["outcome"] != "SCREEN FAILURE")
    blocks = np.tile(np.arange(len(ARMS)), (len(randomised) // len(ARMS) + 1, 1))
    planned = rng.permuted(blocks, axis=1).ravel()[: len(randomised)]
    actual = planned.copy()
    actual[_some(rng, np.arange(len(randomised)), 0.01)] += 1
    codes = np.array([arm.code for arm in ARMS])
    return subjects.assign(
        arm=pd.Series(codes[planned], index=randomised),
        actual_arm=pd.Series(codes[actual % len(ARMS)], index=randomised),
    )


def _with_course(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    count = len(subjects)
    decided = subjects["consent"] + days(rng.integers(10, 19, count))
    first_dose = decided.where(subjects["arm"].notna())
    completed = subjects["outcome"] == "COMPLETED"
    # A completer's last dose is on the day before the week 26 visit.
    days_dosed = np.where(completed, VISITS[-2].day - 1 + rng.integers(-3, 4, count), rng.integers(20, 170, count))
    last_dose = first_dose + days(days_dosed - 1)
    days_to_end = np.where(completed, rng.integers(13, 18, count), rng.integers(1, 6, count))
    return subjects.assign(
        first_dose=first_dose, last_dose=last_dose, end=(last_dose + days(days_to_end)).fillna(decided)
    )


def simulate_visits(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    plan = subjects.merge(_SCHEDULE, how="cross")
    visit, completed = plan["visit"], plan["outcome"] == "COMPLETED"
    date = plan["first_dose"] + days(plan["planned_day"] - 1 + rng.integers(-3, 4, len(plan)))
    date = date.mask(visit == "SCREENING", plan["consent"]).mask(visit == "BASELINE", plan["first_dose"])
    date = date.mask(completed & (visit == "WEEK 26"), plan["last_dose"] + days(1))
    date = date.mask(completed & (visit == "FOLLOW-UP"), plan["end"])
    missed = visit.isin(["WEEK 8", "WEEK 18"]) & (rng.random(len(plan)) < 0.04)
    attended = (completed | (visit == "SCREENING") | (date <= plan["last_dose"])) & ~missed
    return plan.assign(date=date).loc[attended, ["site", "subject", *_SCHEDULE, "date"]].reset_index(drop=True)


def derive_doses(subjects: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """One row for each kit: a tablet a day until the next kit or the last dose."""
    kits = visits[visits["visit"].isin(DISPENSING_VISITS)].merge(subjects.drop(columns="site"), on="subject")
    dose = kits["actual_arm"].map(DOSE_MG)
    return kits[["site", "subject", "visit", "visit_number"]].assign(
        treatment=np.where(dose > 0, DRUG, "Placebo"),
        dose=dose,
        start=kits["date"],
        end=(kits.groupby("subject")["date"].shift(-1) - days(1)).fillna(kits["last_dose"]),
    )
