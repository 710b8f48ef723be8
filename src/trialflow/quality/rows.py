"""Every record that a feature counts, in one table, with its file, sheet and row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialflow.quality.selection import AsOf

# What each measure counts, and the part that it needs.
MEASURES = {
    "sae_pending_count": "sae",
    "sae_reviewed_count": "sae",
    "missing_visit_count": "visits",
    "missing_pages_count": "pages",
    "lab_issues_count": "labs",
    "uncoded_meddra_count": "meddra",
    "coded_meddra_count": "meddra",
    "uncoded_whodd_count": "whodrug",
    "coded_whodd_count": "whodrug",
    "edrr_open_issues": "edrr",
    "inactivated_forms_count": "inactivated",
    "listed_queries": "queries",
    "completed_visits": "completed_visits",
    "listed_verified": "verification",
    "listed_awaiting_verification": "verification",
    "listed_deviations_confirmed": "deviations",
    "listed_deviations_proposed": "deviations",
    "listed_non_conformant": "non_conformant",
    "listed_unsigned": "signatures",
    "sdtm_sae_count": "serious_events",
    "fatal_sae_count": "fatal_events",
}
COLUMNS = {
    **dict.fromkeys(("site", "country", "subject", "feature"), "str"),
    **{"count": "float64", "days": "float64", "date": "datetime64[ms]"},
    **{"detail": "str", "file": "str", "sheet": "str", "row": "Int64"},
}
_CODING = {"meddra": "meddra", "whodrug": "whodd"}


def list_rows(parts: dict[str, pd.DataFrame], as_of: AsOf) -> pd.DataFrame:
    """`count` is what the row adds to its `feature`, and `days` how long it has waited."""
    pieces = [piece for part, frame in parts.items() for piece in _rows_of(part, frame, as_of) if len(piece)]
    rows = pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame()
    return rows.reindex(columns=list(COLUMNS)).astype(COLUMNS)


def sae_day(as_of: AsOf) -> pd.Timestamp | None:
    """The day to which SAE discrepancies are aged. A dashboard may be newer than the report that gave the as-of day."""
    if as_of.day is None or as_of.source == "given":
        return as_of.day
    return max(as_of.day, as_of.latest.get("sae", as_of.day))


def _rows_of(part: str, frame: pd.DataFrame, as_of: AsOf) -> Iterator[pd.DataFrame]:
    match part:
        case "sae":
            reviewed = frame["review_status"] == "Review Completed"
            if (day := sae_day(as_of)) and "created" in frame:
                frame = frame.assign(age=(day - frame["created"]).dt.days.clip(lower=0))
            detail = ("discrepancy", "form", "review_status")
            yield _rows(frame[~reviewed], "sae_pending_count", detail, "created", "age")
            yield _rows(frame[reviewed], "sae_reviewed_count")
        case "visits":
            yield _rows(frame, "missing_visit_count", ("visit",), "projected_date", "days_outstanding")
        case "pages":
            yield _rows(frame, "missing_pages_count", ("visit", "form"), "visit_date", "days_missing")
        case "labs":
            yield _rows(frame, "lab_issues_count", ("visit", "test", "issue"), "lab_date")
        case "meddra" | "whodrug":
            uncoded, coded = _coding_state(frame)
            yield _rows(frame[uncoded], f"uncoded_{_CODING[part]}_count", ("form", "logline"))
            yield _rows(frame[coded], f"coded_{_CODING[part]}_count")
        case "edrr":
            yield _rows(frame, "edrr_open_issues").assign(count=frame["open_issues"])
        case "inactivated":
            yield _rows(frame, "inactivated_forms_count", ("visit", "form", "audit_action"))
        case "queries":
            unresolved = frame[~_text(frame, "query_status").isin(["Closed", "Cancelled"])]
            detail = ("form", "query_status", "action_owner")
            yield _rows(unresolved, "listed_queries", detail, "query_opened", "days_open")
        case "completed_visits":
            visits = _each_once(frame, ["subject", "visit", "visit_date"]) if "visit" in frame else frame
            yield _rows(visits, "completed_visits", date="visit_date")
        case "verification":
            yield _rows(frame[frame["verification_status"] == "Verified"], "listed_verified")
            yield _rows(frame[frame["verification_status"] == "Require Verification"], "listed_awaiting_verification")
        case "deviations":
            yield _rows(frame[frame["deviation_status"] == "PD Confirmed"], "listed_deviations_confirmed")
            yield _rows(frame[frame["deviation_status"] == "PD Proposed"], "listed_deviations_proposed")
        case "non_conformant":
            yield _rows(_each_once(frame, ["subject", "visit", "form"]), "listed_non_conformant")
        case "signatures":
            yield _rows(frame, "listed_unsigned")
        case "serious_events":
            yield _rows(frame, "sdtm_sae_count")
        case "fatal_events":
            yield _rows(frame, "fatal_sae_count", ("term", "start"))


def _coding_state(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The status decides. `Require Coding` stands in where there is no known status."""
    status, required = _text(frame, "coding_status"), _text(frame, "require_coding")
    unstated = ~status.isin(["Coded Term", "UnCoded Term"])
    uncoded = (status == "UnCoded Term") | (unstated & (required == "Yes"))
    return uncoded, (status == "Coded Term") | (unstated & (required == "No"))


def _text(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[name] if name in frame else pd.Series(np.nan, frame.index, "str")


def _each_once(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return frame.drop_duplicates([key for key in keys if key in frame])


def _rows(
    frame: pd.DataFrame, feature: str, detail: tuple[str, ...] = (), date: str = "", days: str = ""
) -> pd.DataFrame:
    sources = {name: name for name in ("site", "country", "subject", "file", "sheet", "row")}
    columns = {name: frame[given] for name, given in (sources | {"date": date, "days": days}).items() if given in frame}
    for name in detail:
        if name in frame:
            so_far = columns.get("detail")
            joined = frame[name] if so_far is None else (so_far + ", " + frame[name]).fillna(so_far)
            columns["detail"] = joined.fillna(frame[name])
    return pd.DataFrame(columns | {"feature": feature, "count": 1.0}, copy=False)
