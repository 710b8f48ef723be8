"""Every list of the dashboard and the API."""

from trialflow.interfaces.web import record_rows
from trialflow.interfaces.web.addresses import address, cell_address, trace_address
from trialflow.interfaces.web.listing import Column as C
from trialflow.interfaces.web.listing import Listing
from trialflow.interfaces.web.snapshot import Row
from trialflow.quality.catalogue import FEATURES

STUDY, SITE, SUBJECT = C("study", "Study", "study"), C("site", "Site", "site"), C("subject", "Subject", "subject")
_SEVERITY, _STATUS = C("severity", "Severity", "tag"), C("status", "Status", "tag")
_AUTHOR, _TIME = C("author", "By"), C("time", "When, UTC", "time")
_LABELS = " ".join(f"""WHEN '{name}' THEN '{each.label.replace("'", "''")}'""" for name, each in FEATURES.items())
_UNSCORED, _UNMONITORED = "No operational reports have been scored.", "The sites have not been monitored."


def _numbers(**headings: str) -> tuple[C, ...]:
    return tuple(C(name, heading, "number") for name, heading in headings.items())


def _trace_subject(row: Row) -> tuple[str, str] | None:
    return ("Trace", trace_address(row, subject=row["subject"])) if row["subject"] else None


def _trace_finding(row: Row) -> tuple[str, str] | None:
    if not (row["row"] and (row["variable"] or "").isalnum()):
        return None
    return "Trace", trace_address(row, variable=f"{row['dataset']}.{row['variable']}", row=row["row"])


LISTINGS = {
    "studies": Listing(
        "FROM {studies}",
        (
            *(STUDY, C("dqi", "DQI", "number"), C("band", "Band", "tag"), C("consensus", "Agents", "tag")),
            *_numbers(sites="Sites", high_risk_sites="High-risk sites", subjects="Subjects"),
            *_numbers(open_queries="Open queries", sae_pending_count="SAE reviews due"),
            C("health", "Guardian", "tag"),
        ),
        ("dqi", "study"),
    ),
    "sites": Listing(
        "SELECT *, least(list_position(['HIGH', 'MEDIUM', 'NOT ASSESSED', 'LOW'], risk), "
        "list_position(['High', 'Medium', '', 'Low'], issue_risk), "
        "list_position(['CRITICAL', 'HIGH', 'MEDIUM', '', 'LOW'], consensus) - 1) AS priority FROM {sites}",
        (
            *(STUDY, SITE, C("name", "Name"), C("country", "Country"), C("risk", "Monitoring risk", "tag")),
            *(C("consensus", "Agents", "tag"), C("issue_risk", "Open issues", "tag")),
            *_numbers(dqi="DQI", subjects="Subjects", enrolled="Enrolled"),
            *(C("progress", "Of expected", "percent"), C("enrolment_status", "Enrolment", "tag")),
        ),
        ("priority", "-risk_score", "-issue_score", "study", "site"),
        ("region", "band", "risk_score", "issue_score"),
        grouped_by=("study",),
    ),
    "patients": Listing(
        "FROM {patients}",
        (
            *(STUDY, SITE, SUBJECT, C("status", "Status"), C("risk", "Open issues", "tag")),
            *(*_numbers(anomalies="Anomalies", deviations="Deviations"), C("blockers", "Left to clean", "prose")),
        ),
        ("-issue_score", "-anomalies", "study", "site", "subject"),
        ("sex", "clean"),
        of_subjects=True,
        grouped_by=("study", "site"),
    ),
    "agents": Listing(
        "FROM {agents}",
        (
            *(STUDY, C("agent", "Agent", "words"), C("level", "Vote", "tag"), C("confidence", "Confidence", "percent")),
            *_numbers(weight="Weight", sites_high="Sites high or critical", sites_abstained="Sites without a vote"),
            C("actions", "Suggested action", "prose"),
        ),
        ("level", "study", "agent"),
        link=lambda row: ("Evidence", address("agents", study=row["study"], agent=row["agent"]) + "#evidence"),
        empty=_UNSCORED,
    ),
    "signals": Listing(
        "FROM {quality/signals}",
        (
            *(STUDY, SITE, C("agent", "Agent", "words"), C("level", "Vote", "tag"), C("status", "Status")),
            *(C("confidence", "Confidence", "percent"), C("reason", "Reason", "prose")),
            C("actions", "Suggested action", "prose"),
        ),
        ("level", "study", "site", "agent"),
        grouped_by=("study", "agent"),
        empty=_UNSCORED,
    ),
    "evidence": Listing(
        f"SELECT *, CASE feature {_LABELS} ELSE feature END AS label FROM {{quality/evidence}}",
        (
            *(STUDY, SITE, C("agent", "Agent", "words"), C("label", "Measure"), C("level", "Level", "tag")),
            *(*_numbers(value="Value", threshold="Threshold"), C("source", "From", "prose")),
        ),
        ("level", "study", "site", "agent", "feature"),
        ("feature",),
        empty=_UNSCORED,
    ),
    "guardian": Listing(
        "FROM {quality/guardian}",
        (_TIME, STUDY, _SEVERITY, C("kind", "Kind", "words"), C("message", "Event", "prose")),
        ("-time", "severity", "study", "message"),
        empty="The guardian has found nothing wrong with the scoring.",
    ),
    "health": Listing(
        "SELECT study, health, as_of, coverage FROM {quality/studies}",
        (STUDY, C("health", "Health", "tag"), C("as_of", "Reports of", "date"), C("coverage", "Coverage", "percent")),
        ("health", "study"),
        empty=_UNSCORED,
    ),
    "kris": Listing(
        "FROM {kris}",
        (
            STUDY,
            C("label", "Indicator", "prose"),
            *_numbers(red="Red", amber="Amber", green="None"),
        ),
        ("-red", "-amber", "study", "kri"),
        ("kri",),
        link=lambda row: ("Plot", address("studies", row["study"], kri=row["kri"]) + "#kris"),
        empty=_UNMONITORED,
    ),
    "site_kris": Listing(
        "FROM {monitoring/kri}",
        (
            *(STUDY, SITE, C("label", "Indicator"), _STATUS),
            *_numbers(numerator="Count", denominator="Out of", metric="Here", others="Other sites"),
        ),
        ("status", "study", "site", "kri"),
        ("kri",),
        empty=_UNMONITORED,
    ),
    "qtls": Listing(
        "FROM {monitoring/qtl}",
        (STUDY, C("label", "Limit"), _STATUS, C("sentence", "Result", "prose")),
        ("status", "study", "qtl"),
        empty=_UNMONITORED,
    ),
    "flags": Listing(
        "FROM {flags}",
        (STUDY, SITE, C("kind", "Kind", "words"), C("level", "Level", "tag"), C("sentence", "Finding", "prose")),
        ("level", "study", "site", "name"),
        ("name",),
        link=lambda row: ("Trace", trace_address(row, site=row["site"])),
        empty="No signal or indicator is flagged.",
    ),
    "anomalies": Listing(
        "FROM {monitoring/anomalies}",
        (
            *(STUDY, SITE, SUBJECT, _SEVERITY, C("check", "Check", "words"), C("date", "Date", "date")),
            C("sentence", "Anomaly", "prose"),
        ),
        ("severity", "study", "subject", "date", "sentence"),
        ("domain", "test", "detector"),
        of_subjects=True,
        grouped_by=("study", "site"),
        link=_trace_subject,
        empty="No anomaly is listed.",
    ),
    "deviations": Listing(
        "SELECT * RENAME (page AS protocol_page), if(major, 'major', if(NOT major, 'minor', NULL)) AS grade "
        "FROM {monitoring/deviations}",
        (
            *(STUDY, SITE, SUBJECT, C("grade", "Grade", "tag"), C("category", "Category"), C("date", "Date", "date")),
            *(C("description", "Deviation", "prose"), C("source", "Source", "words")),
        ),
        ("grade", "study", "subject", "date", "description"),
        ("protocol_page", "major", "visit"),
        of_subjects=True,
        link=_trace_subject,
        empty="No deviation is listed.",
    ),
    "findings": Listing(
        "FROM {findings}",
        (
            *(STUDY, _SEVERITY, C("rule", "Rule", "code"), C("dataset", "Dataset"), C("row", "Row", "number"), SUBJECT),
            C("message", "Finding", "prose"),
        ),
        ("severity", "study", "rule", "dataset", "row", "variable"),
        ("site", "variable"),
        of_subjects=True,
        link=_trace_finding,
        empty="No conformance finding is listed.",
    ),
    "labs": Listing(
        "FROM {labs}",
        (
            *(STUDY, SITE, SUBJECT, C("name", "Test"), C("visit", "Visit"), C("date", "Date", "date")),
            *(C("value", "Result", "number"), C("unit", "Unit"), *_numbers(low="Low", high="High"), C("flag", "Flag")),
        ),
        ("study", "subject", "sequence"),
        ("test",),
        of_subjects=True,
        grouped_by=("study", "site"),
        link=lambda row: ("Trace", cell_address(row, "LB", "LBSTRESN")),
        empty="There are no laboratory results.",
    ),
    "rates": Listing(
        "FROM {monitoring/rates}",
        (
            *(
                STUDY,
                SITE,
                C("label", "Rate"),
                C("decision", "Boundary", "tag"),
                *_numbers(events="Events", subjects="Of"),
            ),
            *(C("mean", "Estimate", "percent"), C("probability", "Chance above threshold", "percent")),
        ),
        ("-probability", "study", "rate", "site"),
        ("rate",),
        empty="No declared rate has data.",
    ),
    "alerts": Listing(
        record_rows.alerts,
        (_SEVERITY, STUDY, SITE, SUBJECT, C("message", "Alert", "prose"), _STATUS, C("raised_at", "Raised", "date")),
        keys=("id", "pipeline", "kind"),
        of_subjects=True,
        link=lambda row: ("Open", address("alerts", row["id"])),
        empty="No alerts.",
    ),
    "queries": Listing(
        record_rows.queries,
        (_STATUS, STUDY, SITE, C("text", "Query", "prose"), _AUTHOR, _TIME, C("response", "Last response", "prose")),
        keys=("id", "alert", "subject"),
        of_subjects=True,
        link=lambda row: ("Open", address("queries", row["id"])),
        empty="No query has been put to a site.",
    ),
    "notes": Listing(
        record_rows.notes,
        (STUDY, SITE, SUBJECT, C("text", "Note", "prose"), _AUTHOR, _TIME),
        of_subjects=True,
        empty="No notes yet.",
    ),
    "jobs": Listing(
        record_rows.jobs,
        (_TIME, C("kind", "Job", "words"), STUDY, _STATUS, _AUTHOR, C("message", "Latest", "prose")),
        keys=("id",),
        link=lambda row: ("Open", address("jobs", row["id"])),
        empty="No job has been started here.",
    ),
    "runs": Listing(
        record_rows.runs,
        (STUDY, C("pipeline", "Pipeline"), _STATUS, _TIME, C("headline", "Outcome", "prose")),
        empty="Nothing has run yet.",
    ),
    "signatures": Listing(
        record_rows.signatures,
        (
            *(
                _TIME,
                STUDY,
                C("kind", "Document", "words"),
                C("meaning", "Meaning", "words"),
                C("full_name", "Signed by"),
            ),
            *(C("identity", "Identity"), C("state", "State", "tag"), C("reason", "Reason", "prose")),
        ),
        empty="Nothing has been signed.",
    ),
    "audit": Listing(
        record_rows.audit,
        (
            _TIME,
            STUDY,
            C("number", "Entry", "number"),
            C("actor", "Who"),
            C("action", "Action"),
            C("summary", "Details", "prose"),
        ),
        permission="audit",
    ),
    "users": Listing(
        record_rows.users,
        (
            C("name", "User"),
            C("full_name", "Name"),
            C("email", "Email"),
            C("roles", "Roles", "prose"),
            C("state", "State", "tag"),
        ),
        permission="administer",
        empty="There are no accounts yet.",
    ),
    "tokens": Listing(
        record_rows.own_tokens,
        (
            C("id", "Id"),
            C("name", "Owner"),
            C("label", "Label"),
            C("expires", "Expires", "date"),
            C("state", "State", "tag"),
        ),
        permission=None,
        empty="No tokens.",
    ),
}
