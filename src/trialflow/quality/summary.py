"""A run in a few numbers, with no subject's data."""

from dataclasses import dataclass

import pandas as pd

from trialflow.quality.guardian import health


@dataclass(frozen=True)
class Summary:
    """`alerts` counts them by change. `unused` names each file that was not used, with the reason."""

    run: str
    studies: int
    sites: int
    subjects: int
    high_risk_sites: int
    high_risk_subjects: int
    alerts: dict[str, int]
    health: str
    unused: list[str]

    @property
    def headline(self) -> str:
        changes = ", ".join(f"{self.alerts.get(change, 0):,} {change}" for change in ("new", "worse", "resolved"))
        return (
            f"Studies: {self.studies:,}. High risk: {self.high_risk_sites:,} of {self.sites:,} sites and "
            f"{self.high_risk_subjects:,} of {self.subjects:,} subjects. Alerts: {changes}. Guardian: {self.health}."
        )


def summarise(tables: dict[str, pd.DataFrame], run: str) -> Summary:
    notes = tables["notes"]
    unused = notes[(notes["severity"] == "error") | notes["text"].str.startswith("Not used") | notes["study"].isna()]
    return Summary(
        run,
        studies=len(tables["studies"]),
        sites=len(tables["sites"]),
        subjects=len(tables["subjects"]),
        high_risk_sites=int((tables["sites"]["risk"] == "High").sum()),
        high_risk_subjects=int((tables["subjects"]["risk"] == "High").sum()),
        alerts={str(change): count for change, count in tables["alerts"]["change"].value_counts().items()},
        health=health(tables["guardian"][tables["guardian"]["run"] == run]),
        unused=[
            f"{', '.join(filter(None, place))}: {text}"
            for *place, text in unused[["study", "file", "text"]].fillna("").to_numpy()
        ],
    )
