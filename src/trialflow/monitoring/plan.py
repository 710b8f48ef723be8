"""What to do: how closely to monitor each site, what to escalate, and what monitoring has yielded so far."""

from collections.abc import Iterator, Mapping

import pandas as pd

from trialflow.monitoring.adherence.case import SUPERSEDED
from trialflow.monitoring.columns import column, days_between, number
from trialflow.monitoring.detectors.lab_spikes import HYS_LAW
from trialflow.monitoring.risk import COMPONENTS, NOT_ASSESSED
from trialflow.monitoring.roster import dates_in
from trialflow.monitoring.trial import Trial
from trialflow.settings.monitoring import PlanSettings

_ESCALATION = {
    **dict.fromkeys(["kind", "key", "site", "subject", "severity", "message"], "str"),
    "within_hours": "int64",
}
_YIELD = ["kind", "visits", "hours", "issues", "issues_per_visit", "issues_per_hour", "resolved", "days_to_resolve"]


def plan_sites(risk: pd.DataFrame, kris: pd.DataFrame, signals: pd.DataFrame, settings: PlanSettings) -> pd.DataFrame:
    """A site that cannot be assessed is monitored as one of medium risk."""
    intensities = {"HIGH": settings.high, "MEDIUM": settings.medium, NOT_ASSESSED: settings.medium, "LOW": settings.low}
    plans = pd.DataFrame([each.model_dump() for each in intensities.values()], list(intensities))
    components = risk.melt("site", list(COMPONENTS), var_name="concern").query("value >= 0.6")
    red = kris[kris["status"] == "red"].rename(columns={"kri": "concern"})
    flagged = signals[signals["flagged"]].rename(columns={"detector": "concern"})
    concerns = pd.concat([each[["site", "concern"]] for each in (flagged, red, components)], ignore_index=True)
    focus = concerns["concern"].astype("str").str.replace("_", " ").groupby(concerns["site"]).agg(", ".join)
    return risk[["site", "level"]].join(plans, on="level").assign(focus=risk["site"].map(focus).astype("str"))


def list_escalations(trial: Trial, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """From the other results. The most urgent first."""
    hours = trial.settings.plan
    qtls, kris, signals, risk, anomalies, rates = (
        tables[name] for name in ("qtl", "kri", "signals", "site_risk", "anomalies", "rates")
    )
    stopped = rates[rates["site"].isna() & (rates["decision"] == "stop")]
    crossed = stopped["label"] + ": the probability that the share is above its threshold has crossed the boundary."
    breached, red = qtls[qtls["status"] == "breached"], kris[kris["status"] == "red"]
    flagged = signals[signals["flagged"]]
    liver = anomalies[anomalies["check"] == HYS_LAW].drop_duplicates("subject")
    parts = [
        _escalate(breached.assign(key=breached["qtl"]), "qtl_breach", "CRITICAL", hours.qtl_hours),
        _escalate(stopped.assign(key=stopped["rate"], sentence=crossed), "rate_boundary", "CRITICAL", hours.qtl_hours),
        _escalate(liver.assign(key=""), "hys_law", "CRITICAL", hours.qtl_hours),
        _escalate(red.assign(key=red["kri"]), "critical_kri", "HIGH", hours.kri_hours),
        *(
            _escalate(each, "non_compliance", "HIGH", hours.non_compliance_hours)
            for each in _non_compliance(trial, risk)
        ),
        _escalate(_to_review(tables["protocol_matches"]), "protocol_review", "LOW", hours.non_compliance_hours),
        _escalate(flagged.assign(key=flagged["detector"]), "site_signal", "MEDIUM", hours.non_compliance_hours),
    ]
    return pd.concat(parts, ignore_index=True).sort_values("within_hours", kind="stable", ignore_index=True)


def _to_review(matches: pd.DataFrame) -> pd.DataFrame:
    count = matches["matched"].isna().sum()
    sentence = f"The protocol and the data could not be matched in {count} place(s), which need a review."
    sentence = SUPERSEDED if (matches["how"] == SUPERSEDED).any() else sentence
    return pd.DataFrame({"key": "", "sentence": sentence}, index=range(bool(count)))


def assessed_escalations(tables: Mapping[str, pd.DataFrame]) -> set[tuple[str, str, str | None]]:
    """The kind, key and site of every escalation that these results had the data to raise."""
    qtls, kris, signals, rates = (
        tables[name].query(f"{verdict} != 'not assessed'")
        for name, verdict in (("qtl", "status"), ("kri", "status"), ("signals", "status"), ("rates", "decision"))
    )
    risk, labs = tables["site_risk"], tables["signal_tests"].query("domain == 'LB'")
    parts = {"high_risk": "score", "unreported_sae": "unreported_saes", "critical_finding": "major_findings"}
    return {
        ("protocol_review", "", None),
        *(("qtl_breach", name, None) for name in qtls["qtl"]),
        *(("rate_boundary", name, None) for name in rates["rate"]),
        *(("hys_law", "", site) for site in labs["site"].unique()),
        *(("critical_kri", name, site) for name, site in kris[["kri", "site"]].to_numpy()),
        *(("site_signal", name, site) for name, site in signals[["detector", "site"]].to_numpy()),
        *(("non_compliance", key, site) for key, part in parts.items() for site in risk.dropna(subset=part)["site"]),
    }


def _escalate(rows: pd.DataFrame, kind: str, severity: str, hours: int) -> pd.DataFrame:
    described = rows.assign(kind=kind, severity=severity, message=rows["sentence"], within_hours=hours)
    return described.reindex(columns=list(_ESCALATION)).astype(_ESCALATION)


def _non_compliance(trial: Trial, risk: pd.DataFrame) -> Iterator[pd.DataFrame]:
    def about(sites: pd.Series, key: str, finding: str) -> pd.DataFrame:
        ids = sites.astype("str").drop_duplicates()
        return pd.DataFrame({"site": ids, "key": key, "sentence": "Site " + ids + f" {finding}."})

    yield about(risk.loc[risk["level"] == "HIGH", "site"], "high_risk", "is at high risk")
    yield about(risk.loc[risk["unreported_saes"] > 0, "site"], "unreported_sae", "has an SAE with no report")
    if (findings := trial.tables.get("findings")) is not None:
        unresolved = (column(findings, "severity") == "CRITICAL") & dates_in(findings, "resolved").isna()
        yield about(findings.loc[unresolved, "site"], "critical_finding", "has an open critical monitoring finding")


def measure_yield(trial: Trial) -> pd.DataFrame:
    """By kind of monitoring. Issues are those that the visit log counts, or else the findings of that kind."""
    if (log := trial.tables.get("monitoring_visits")) is None:
        return pd.DataFrame(columns=_YIELD).astype(dict.fromkeys(_YIELD, "float64") | {"kind": "str"})
    findings = trial.tables.get("findings", pd.DataFrame())
    kind, found_by = (column(each, "kind").astype("str").fillna("not stated") for each in (log, findings))
    hours, issues = (number(column(log, name)) for name in ("hours", "issues"))
    days = days_between(dates_in(findings, "opened"), dates_in(findings, "resolved"))
    table = pd.DataFrame(
        {
            "visits": kind.value_counts(),
            # Issues per hour would be too high if some visits' hours were left out.
            "hours": hours.groupby(kind).sum(skipna=False),
            "issues": issues.groupby(kind).sum(min_count=1) if issues.notna().any() else found_by.value_counts(),
            "resolved": days.groupby(found_by).count(),
            "days_to_resolve": days.groupby(found_by).median(),
        },
        dtype=float,
    )
    table["issues_per_visit"] = table["issues"] / table["visits"]
    table["issues_per_hour"] = table["issues"] / table["hours"].where(table["hours"] > 0)
    return table.rename_axis("kind").reset_index()[_YIELD]
