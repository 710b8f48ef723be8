"""What is really outstanding in a fictitious study, before any report lays it out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# The mean number of records for each subject, as usual and with each problem.
_USUAL = {"sae": 0.0, "visits": 0.03, "pages": 0.1, "labs": 0.08, "meddra": 0.02, "whodrug": 0.03, "edrr": 0.03}
_USUAL |= {"inactivated": 0.3, "queries": 0.4, "non_conformant": 0.1, "unverified": 1.0, "unsigned": 0.3}
PROBLEMS = {
    "lab set-up": {"labs": 9.0, "edrr": 2.0, "queries": 4.0},
    "SAE backlog": {"sae": 2.0, "meddra": 1.0},
    "coding backlog": {"meddra": 2.5, "whodrug": 3.0},
    "data entry backlog": {"visits": 3.0, "pages": 25.0},
    "weak monitoring": {"queries": 8.0, "non_conformant": 5.0, "unverified": 25.0, "inactivated": 6.0, "pages": 2.0},
}
_FORMS = ["Vital Signs", "Adverse Events", "Concomitant Medication", "Chemistry", "Haematology", "ECG", "Dosing"]
_COUNTS = {
    "sae": "sae_pending_count",
    "meddra": "uncoded_meddra_count",
    "visits": "missing_visit_count",
    "pages": "missing_pages_count",
    "labs": "lab_issues_count",
    "whodrug": "uncoded_whodd_count",
    "edrr": "edrr_open_issues",
    "inactivated": "inactivated_forms_count",
}


@dataclass(frozen=True)
class Records:
    """Each of `items` has its subject's columns, a `visit`, a `form`, a `date` and the `days` since then."""

    subjects: pd.DataFrame
    items: dict[str, pd.DataFrame]

    def count(self, kind: str) -> pd.Series:
        return self.subjects["subject"].map(self.items[kind]["subject"].value_counts()).fillna(0).astype(int)

    def truth(self) -> pd.DataFrame:
        truth = self.subjects[["site", "subject"]].assign(**{name: self.count(kind) for kind, name in _COUNTS.items()})
        for kind, name in {"visits": "max_days_outstanding", "pages": "max_days_page_missing"}.items():
            longest = self.items[kind].groupby("subject")["days"].max()
            truth[name] = truth["subject"].map(longest).astype(float).where(self.count(kind) > 0, 0)
        return truth


def simulate_records(
    rng: np.random.Generator, roster: pd.DataFrame, problems: dict[str | None, str], as_of: pd.Timestamp
) -> Records:
    screened_only = roster["status"].isin(["Screen Failure", "Screening"])
    visits = np.where(screened_only, 1, rng.integers(4, 12, len(roster)))

    def listed(counts: np.ndarray, mean_days: np.ndarray | float) -> pd.DataFrame:
        places = np.arange(len(roster)).repeat(counts)
        rows = roster.iloc[places].reset_index(drop=True)
        days = 1 + rng.poisson(np.broadcast_to(mean_days, len(roster))[places] * rng.gamma(2, 0.5, len(rows)))
        visit = "Week " + (4 * rows.groupby("subject").cumcount()).astype(str)
        return rows.assign(
            visit=visit, form=rng.choice(_FORMS, len(rows)), days=days, date=as_of - pd.to_timedelta(days, "D")
        )

    items = {}
    for kind, usual in _USUAL.items():
        rates = np.full(len(roster), usual)
        for site, problem in problems.items():
            affected = np.ones(len(roster), bool) if site is None else roster["site"] == site
            rates = np.where(affected, np.maximum(rates, PROBLEMS[problem].get(kind, 0)), rates)
        items[kind] = listed(rng.poisson(rates * visits / 7), np.where(rates > usual, 35, 3))
    items["pages"]["days"] = items["pages"]["days"].mask(rng.random(len(items["pages"])) < 0.2)
    items["completed"] = listed(visits, 150)
    for kind, rate in {"reviewed": 0.25, "coded_meddra": 1.5, "coded_whodrug": 4.0, "deviations": 0.1}.items():
        items[kind] = listed(rng.poisson(rate * visits / 7), 90)
    return Records(roster.assign(visits=visits, pages=visits * rng.integers(6, 10, len(roster))), items)
