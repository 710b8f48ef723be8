"""`report/monitoring.html`: what to escalate, the sites by risk, and the evidence for each flag."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from trialflow.llm.record import load_assistance
from trialflow.llm.summaries import Brief
from trialflow.monitoring.analysis import Monitoring
from trialflow.monitoring.columns import spell_one
from trialflow.report import monitoring_figures as figures
from trialflow.report import monitoring_models as models
from trialflow.report.figures import embed, plot_scripts
from trialflow.report.pages import write_page

# The page stays quick to open. The files hold every row.
_MOST_ROWS, _MOST_PLOTS, _MOST_IN_HEAT_MAP, _MOST_TRENDS = 200, 300, 250, 6
Tables = dict[str, pd.DataFrame]


def write_report(
    results: Path, name: str, run: str, monitoring: Monitoring, draft: bool, briefs: Sequence[Brief] = ()
) -> Path:
    tables, summary = monitoring.tables, monitoring.summary
    risk, signals, anomalies = tables["site_risk"], tables["signals"], tables["anomalies"]
    sites = risk.merge(tables["plan"].drop(columns="level")).merge(tables["sites"][["site", "country", "target"]])
    checks = anomalies.groupby(["detector", "check"]).agg(records=("site", "size"), sites=("site", "nunique"))
    tested = signals.groupby("detector", sort=False)["tests"].sum()
    potential = tables["deviations"].query("source == 'protocol'")
    content = {
        "briefs": briefs,
        "assistance": load_assistance(results, "monitoring", run),
        "sites": _rows(sites),
        "levels": risk["level"].value_counts().to_dict(),
        "escalations": _rows(tables["escalations"].head(_MOST_ROWS)),
        "qtls": _rows(tables["qtl"]),
        "flags": _flags(tables),
        "funnels": [
            (rows["label"].iloc[0], _funnel(tables, str(kri))) for kri, rows in tables["kri"].groupby("kri", sort=False)
        ],
        "checks": _rows(checks.reset_index()),
        "anomalies": _rows(anomalies.head(_MOST_ROWS)),
        "deviations": _rows(potential.sort_values("major", ascending=False, kind="stable").head(_MOST_ROWS)),
        "deviation_counts": potential["category"].value_counts().to_dict(),
        "matches": _rows(tables["protocol_matches"]),
        "yields": _rows(tables["monitoring_yield"]),
        "rates": _rates(tables["rates"]),
        "silent": list(tested.index[tested == 0]),
        "sizes": {name: len(table) for name, table in tables.items()} | {"flags": int(signals["flagged"].sum())},
        "plots": _overview_plots(tables, summary) | _model_plots(summary["mixed_model"]),
    }
    about = {"name": name, "run": run, "draft": draft, "summary": summary, "number": _number, "percent": _percent}
    return write_page(results / "report" / "monitoring.html", "monitoring.html", plot_scripts(), **about, **content)


def _rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _number(value: float | None) -> str:
    return "" if value is None else spell_one(value if abs(value) >= 100 else float(f"{value:.3g}"))


def _percent(value: float | None, decimals: int = 0) -> str:
    return "" if value is None else f"{value:.{decimals}%}"


def _funnel(tables: Tables, kri: str, site: str | None = None, height: int = 300) -> Markup:
    rows, limits = (tables[name][tables[name]["kri"] == kri] for name in ("kri", "kri_funnels"))
    return embed(figures.funnel(rows, limits, site), f"Funnel plot of {rows['label'].iloc[0]}", height)


def _flags(tables: Tables) -> list[dict[str, Any]]:
    """Signals, then red and amber KRIs, each with the site against the rest."""
    signals, kris = tables["signals"], tables["kri"]
    points = tables["signal_points"].groupby(["site", "detector"])
    flags = _rows(signals[signals["flagged"]].sort_values("adjusted_p"))
    for flag in flags[:_MOST_PLOTS]:
        figure = figures.site_against_rest(points.get_group((flag["site"], flag["detector"])))
        flag["plot"] = embed(figure, flag["sentence"], 210)
    flagged = kris[kris["status"].isin(["red", "amber"])].sort_values("status", ascending=False, kind="stable")
    of_kris = _rows(flagged)
    for flag in of_kris[: max(_MOST_PLOTS - len(flags), 0)]:
        flag["plot"] = _funnel(tables, flag["kri"], flag["site"], 250)
    return flags + of_kris


def _rates(rates: pd.DataFrame) -> list[dict[str, Any]]:
    studies = _rows(rates[rates["site"].isna()])
    for rate in studies:
        alarming = (rates["rate"] == rate["rate"]) & rates["site"].notna() & rates["decision"].isin(["warn", "stop"])
        rate["sites"] = _rows(rates[alarming].sort_values("probability", ascending=False).head(_MOST_ROWS))
        rate["plot"] = embed(models.posterior(rate), f"Prior and posterior of {rate['label']}", 260)
    return studies


def _overview_plots(tables: Tables, summary: dict[str, Any]) -> dict[str, Markup]:
    ranked, signals = tables["site_risk"]["site"].tolist(), tables["signals"]
    shown = ranked[:_MOST_IN_HEAT_MAP]
    heat_map = figures.heat_map(tables["kri"], signals, shown)
    plots = {"heat_map": embed(heat_map, "Flags by site and indicator", 240 + max(120, 20 * len(shown)))}
    if len(enrolment := tables["enrolment"]):
        slow = signals.loc[signals["flagged"] & signals["detector"].isin(["enrolment_lag", "velocity_drop"]), "site"]
        plots["study"] = embed(models.study_enrolment(enrolment, summary["forecast"]), "Enrolment and its forecast")
        plots["sites"] = embed(models.site_enrolment(enrolment, set(slow)), "Enrolment at each site")
    if (history := tables["risk_history"])["run"].nunique() > 1:
        plots["trends"] = embed(
            figures.risk_trends(history, ranked[:_MOST_TRENDS]), "Risk of the top sites by run", 280
        )
    return plots


def _model_plots(model: dict[str, Any]) -> dict[str, Markup]:
    if model["status"] != "fitted":
        return {}
    return {
        "effects": embed(models.site_effects(model), "Each site's predicted effect", 300),
        "residuals": embed(models.residuals_by_fit(model), "Residuals against fitted values", 300),
        "quantiles": embed(models.residual_quantiles(model), "Residuals against normal quantiles", 300),
    }
