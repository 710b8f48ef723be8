"""The evidence for the short summaries of quality and monitoring: studies first, then the sites most at risk."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from trialflow.llm.summaries import Brief

_QUALITY = {
    "risk": "Risk",
    "dqi": "Data quality index, where higher is better",
    "issue_score": "Issue score, where higher is worse",
    "band": "Band",
    "consensus": "Consensus of the agents",
}
_MONITORING = {"level": "Risk level", "score": "Risk score", "trend": "Trend"}


def quality_briefs(tables: Mapping[str, pd.DataFrame], most_sites: int) -> list[Brief]:
    sites, briefs = tables["sites"], []
    for row in tables["studies"].sort_values("dqi").to_dict("records"):
        risks = sites.loc[sites["study"] == row["study"], "risk"]
        counts = {"Sites at high risk": f"{(risks == 'High').sum():,} of {len(risks):,}"}
        briefs.append(Brief(_named("Study", row["study"]), _facts(row, _QUALITY) | counts))
    first = sites.sort_values("rank").head(most_sites).to_dict("records")
    return briefs + [Brief(f"{_named('Site', row['site'])} of {row['study']}", _facts(row, _QUALITY)) for row in first]


def monitoring_briefs(name: str, tables: Mapping[str, pd.DataFrame], most_sites: int) -> list[Brief]:
    risk, signals, red = tables["site_risk"], tables["signals"].query("flagged"), tables["kri"].query("status == 'red'")
    study = {
        f"Sites whose risk level is {level}": f"{count:,}" for level, count in risk["level"].value_counts().items()
    }
    study |= {"Statistical signals": f"{len(signals):,}", "Escalations": f"{len(tables['escalations']):,}"}
    briefs = [Brief(_named("Study", name), study)]
    for row in risk.sort_values("score", ascending=False, kind="stable").head(most_sites).to_dict("records"):
        named = {
            "Detectors with a signal": signals.loc[signals["site"] == row["site"], "detector"],
            "Red risk indicators": red.loc[red["site"] == row["site"], "label"],
        }
        lists = {label: ", ".join(names.unique()) or "none" for label, names in named.items()}
        briefs.append(Brief(_named("Site", row["site"]), _facts(row, _MONITORING) | lists))
    return briefs


def _named(kind: str, name: object) -> str:
    return str(name) if str(name).lower().startswith(kind.lower()) else f"{kind} {name}"


def _facts(row: Mapping[Any, Any], labels: Mapping[str, str]) -> dict[str, str]:
    known = {label: row[name] for name, label in labels.items() if pd.notna(row.get(name)) and row[name] != ""}
    return {label: f"{fact:.2f}" if isinstance(fact, float) else str(fact) for label, fact in known.items()}
