"""`report/quality.html`: which study, site and subject needs work, and why."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.llm.record import load_assistance
from trialflow.llm.summaries import Brief
from trialflow.quality.agents import rank
from trialflow.quality.catalogue import FEATURES
from trialflow.quality.changes import count_moves
from trialflow.quality.summary import Summary
from trialflow.report import quality_figures as figures
from trialflow.report.figures import embed, plot_scripts
from trialflow.report.pages import write_page

_TOP, _TOP_IN_STUDY, _ALERTS, _RUNS = 15, 10, 25, 100
_BY_STUDY = ("sites", "subjects", "signals", "evidence", "dimensions", "trends", "notes", "checks", "columns")
_OWN_ROWS = ("signals", "evidence", "dimensions", "trends")
Tables = dict[str, pd.DataFrame]


def write_report(results: Path, name: str, tables: Tables, summary: Summary, briefs: Sequence[Brief] = ()) -> Path:
    runs = tables["trends"]["run"].unique()[-_RUNS:]
    tables = tables | {name: tables[name][tables[name]["site"].isna()] for name in _OWN_ROWS}
    tables["trends"] = tables["trends"][tables["trends"]["run"].isin(runs)]
    tables["sites"] = _by_urgency(tables["sites"])
    tables["subjects"] = _by_need(tables["subjects"])
    studies = tables["studies"].assign(urgency=tables["studies"]["consensus"].map(rank).replace(-1, 0.5))
    studies = studies.sort_values(["urgency", "dqi"], ascending=[False, True])
    places = {name: tables[name].groupby("study").indices for name in _BY_STUDY}
    sections = [
        study | _study({name: tables[name].iloc[places[name].get(study["study"], [])] for name in _BY_STUDY})
        for study in _records(studies)
    ]
    events = tables["guardian"]
    return write_page(
        results / "report" / "quality.html",
        "quality.html",
        plot_scripts(),
        name=name,
        summary=summary,
        studies=sections,
        first_run=len(runs) == 1,
        labels={feature: each.label for feature, each in FEATURES.items()} | {"n_issue_types": "Kinds of issue"},
        events=_records(events[events["run"] == summary.run]),
        plots=_plots(tables, studies),
        briefs=briefs,
        assistance=load_assistance(results, "quality", summary.run),
        **_overview(tables),
    )


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _by_urgency(sites: pd.DataFrame) -> pd.DataFrame:
    """A CRITICAL or HIGH consensus comes before any issue score, since a site with a death may have few issues."""
    urgency = (sites["consensus"].map(rank).astype(int) - rank("MEDIUM")).clip(lower=0)
    return sites.assign(urgency=urgency).sort_values(["urgency", "rank"], ascending=[False, True])


def _by_need(subjects: pd.DataFrame) -> pd.DataFrame:
    """Safety first: a death, then a pending SAE, and then the score."""
    order = {"death": subjects["fatal_sae_unacknowledged"] > 0, "sae": subjects["sae_pending_count"] > 0}
    needy = subjects.assign(**order)[(subjects["risk"] != "Low") | order["death"]]
    return needy.sort_values([*order, "issue_score"], ascending=False, kind="stable")


def _overview(tables: Tables) -> dict[str, Any]:
    sites, alerts = tables["sites"], tables["alerts"]
    clusters = sites.groupby(["cluster", "cluster_name"]).agg(
        sites=("site", "size"), studies=("study", "nunique"), issue_score=("issue_score", "mean")
    )
    return {
        "deaths": _records(alerts[(alerts["kind"] == "fatal_sae") & (alerts["status"] == "open")]),
        "sites": _records(sites[sites["risk"].isin(["High", "Medium"]) | (sites["urgency"] > 0)].head(_TOP)),
        "subjects": _records(tables["subjects"].head(_TOP)),
        "alerts": {change: _records(own.head(_ALERTS)) for change, own in alerts.groupby("change")},
        "site_moves": count_moves(sites),
        "clusters": _records(clusters.reset_index().sort_values("issue_score", ascending=False)),
        "causes": sites.loc[sites["risk"] == "High", "root_cause"].value_counts().to_dict(),
        "scenarios": _records(tables["sensitivity"]),
        "references": _records(tables["references"]),
    }


def _plots(tables: Tables, studies: pd.DataFrame) -> dict[str, Any]:
    heat_map = figures.heat_map(studies, tables["dimensions"])
    return {
        "heat_map": embed(heat_map, "The DQI and its six dimensions for each study", 50 + 30 * len(studies)),
        "sites": embed(figures.site_scatter(tables["sites"]), "Each site's DQI against its issue score"),
        "countries": embed(figures.roll_up_bars(tables["countries"], "country"), "The issue score of each country"),
        "regions": embed(figures.roll_up_bars(tables["regions"], "region"), "The issue score of each region"),
        "variance": embed(figures.variance_bars(tables["variance"]), "The share of variance at each level"),
        "dqi": embed(figures.trend(tables["trends"]), "Each study's DQI by run"),
        "issue_score": embed(figures.trend(tables["trends"], "issue_score"), "Each study's issue score by run"),
    }


def _study(own: Tables) -> dict[str, Any]:
    evidence, checks, sites = _records(own["evidence"]), own["checks"], own["sites"]
    sheets: dict[tuple[str, str], list[dict[Any, Any]]] = {}
    for match in _records(own["columns"]):
        sheets.setdefault((match["file"], match["sheet"]), []).append(match)
    return {
        "signals": [
            s | {"evidence": [e for e in evidence if e["agent"] == s["agent"]]} for s in _records(own["signals"])
        ],
        "top_sites": _records(sites.head(_TOP_IN_STUDY)),
        "top_subjects": _records(own["subjects"].head(_TOP_IN_STUDY)),
        "notes": _records(
            own["notes"].sort_values(
                "severity", key=lambda s: s.map({"error": 0, "warning": 1, "info": 2}), kind="stable"
            )
        ),
        "failed_checks": _records(checks[checks["outcome"] == "failed"]),
        "passed_checks": int((checks["outcome"] == "passed").sum()),
        "sheets": sheets,
        "fuzzy": int((own["columns"]["how"] == "fuzzy").sum()),
        "dimensions": embed(figures.dimension_bars(own["dimensions"]), "The study's score in each dimension", 260),
        "trend": embed(figures.trend(own["trends"]), "The study's DQI by run", 260) if len(own["trends"]) > 1 else None,
    }
