"""Adverse events, medical history and the medicines taken for both."""

import numpy as np
import pandas as pd

from trialflow.study_data import vocabulary
from trialflow.study_data.dates import DAY, MONTH, YEAR, days
from trialflow.study_data.design import DOSE_MG, VISITS


def simulate_adverse_events(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    events = _draw_events(rng, subjects)
    count = len(events)
    fatal = events["coded_term"] == vocabulary.FATAL_EVENT
    withdrawn = events["coded_term"] == vocabulary.WITHDRAWAL_EVENT
    serious = rng.random(count) < events["serious_share"]
    start = events["first_dose"] + days(rng.random(count) * events["days_dosed"])
    start = start.mask(withdrawn, events["last_dose"] - days(2)).mask(fatal, events["last_dose"] + days(1))
    end = (start + days(rng.geometric(0.1, count))).mask(fatal, events["end"])
    resolved = fatal | ((end <= events["end"]) & (rng.random(count) < 0.9))
    severity = rng.choice(["MILD", "MODERATE", "SEVERE"], count, p=[0.65, 0.31, 0.04])
    related = rng.choice(["NOT RELATED", "POSSIBLY RELATED", "RELATED"], count, p=[0.3, 0.5, 0.2])
    term = events["term"].mask(rng.random(count) < 0.35, events["other_wording"])
    term[0] = "Nausea ± vomiting"
    events = events[["site", "subject", "coded_term", "body_system"]].assign(
        term=term,
        start=start,
        start_precision=np.where((rng.random(count) < 0.05) & ~serious & ~withdrawn, MONTH, DAY),
        end=end.where(resolved),
        severity=np.where(serious, "SEVERE", severity),
        serious=serious,
        hospitalised=serious,
        fatal=fatal,
        special_interest=events["coded_term"] == vocabulary.HYPOGLYCAEMIA,
        causality=np.where((events["dose_risk"] > 0) | withdrawn, related, "NOT RELATED"),
        action=np.where(withdrawn | fatal, "DRUG WITHDRAWN", "DOSE NOT CHANGED"),
        outcome=np.select([fatal, resolved], ["FATAL", "RECOVERED/RESOLVED"], "NOT RECOVERED/NOT RESOLVED"),
    )
    return events.sort_values(["subject", "start", "term"], ignore_index=True)


def _draw_events(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    pairs = subjects.dropna(subset="first_dose").merge(vocabulary.ADVERSE_EVENTS, how="cross")
    pairs["days_dosed"] = (pairs["last_dose"] - pairs["first_dose"]).dt.days + 1
    risk = pairs["risk"] + pairs["dose_risk"] * pairs["actual_arm"].map(DOSE_MG) / 100
    happens = rng.random(len(pairs)) < risk * pairs["days_dosed"] / VISITS[-2].day
    # The first subject always has nausea, so that a study of any size has the term with a ± in it.
    happens[0] = True
    for outcome, term in [("DEATH", vocabulary.FATAL_EVENT), ("ADVERSE EVENT", vocabulary.WITHDRAWAL_EVENT)]:
        happens |= (pairs["outcome"] == outcome) & (pairs["coded_term"] == term)
    return pairs[happens].reset_index(drop=True)


def simulate_history(rng: np.random.Generator, subjects: pd.DataFrame) -> pd.DataFrame:
    pairs = subjects.dropna(subset="first_dose").merge(vocabulary.CONDITIONS, how="cross")
    history = pairs[rng.random(len(pairs)) < pairs["prevalence"]].reset_index(drop=True)
    count = len(history)
    return history[["site", "subject", "term", "coded_term", "body_system"]].assign(
        start=history["consent"] - days(rng.integers(400, 5000, count)),
        start_precision=rng.choice([DAY, MONTH, YEAR], count, p=[0.4, 0.35, 0.25]),
        ongoing=rng.random(count) < history["ongoing_share"],
    )


def simulate_medications(rng: np.random.Generator, history: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Long-term medicines start some time after the diagnosis; the others last as long as their event."""
    long_term = history.assign(start=history["start"] + days(rng.integers(0, 200, len(history))))
    treated = events[events["serious"] | (rng.random(len(events)) < 0.7)]
    reasons = pd.concat([long_term, treated]).rename(columns={"term": "indication", "coded_term": "treats"})
    reasons = reasons[["site", "subject", "indication", "treats", "start", "start_precision", "end"]]
    medications = reasons.merge(vocabulary.MEDICINES, on="treats").drop(columns="treats")
    return medications.sort_values(["subject", "start", "medicine"], ignore_index=True)
