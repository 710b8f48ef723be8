"""The tables that indicators count. An operational table is used where there is one, and SDTM stands in elsewhere."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from trialflow.errors import InputError
from trialflow.monitoring.columns import column, days_between, number, upper
from trialflow.monitoring.completeness import Completeness
from trialflow.monitoring.deviations import for_counting, list_deviations
from trialflow.monitoring.origins import DEVIATIONS, ORIGIN, RECORD, with_origin
from trialflow.monitoring.roster import dates_in, note_lines
from trialflow.monitoring.subjects import yes_no
from trialflow.sdtm.notes import Note

Tables = dict[str, pd.DataFrame]
_ANSWERS = {"Y": "Y", "YES": "Y", "N": "N", "NO": "N"}
_COLLECTED = r"\w\w(ORRES|TERM|TRT|DOSE|DTC|STDTC|ENDTC|SEV|SER|REL|ACN|OUT)|BRTHDTC|SEX|RACE|ETHNIC"
_OF_ENROLLED = ("adverse_events", "deviations", "lab_grades", "queries", "data_entry", "data_points")
_INTERVALS = {
    "queries": ("age_days", "opened", "closed", 1),
    "data_entry": ("lag_days", "visit_date", "entered", 1),
    "sae_reports": ("hours", "aware", "reported", 24),
}
_ELIGIBILITY = "INCLUSION|EXCLUSION|ELIGIB|ENTRY CRITERI"
_LOST = r"LOST TO FOLLOW|LOSS TO FOLLOW|\bLTFU?\b"


def derive_tables(
    datasets: Mapping[str, pd.DataFrame],
    supplied: Tables,
    subjects: pd.DataFrame,
    sites: pd.DataFrame,
    completeness: Completeness,
    as_of: pd.Timestamp | None,
    notes: list[Note],
    potential: pd.DataFrame | None = None,
) -> Tables:
    people = subjects.reset_index()
    derived = {name: _with_site(table, subjects) for name, table in _from_sdtm(datasets, people, completeness)}
    tables = derived | {name: table[table["site"].isin(sites.index)] for name, table in supplied.items()}
    tables |= {"subjects": people, "sites": sites.reset_index().assign(subject=None)}
    if (deviations := list_deviations(datasets, tables.get("deviations"), subjects, notes, potential)) is not None:
        tables["deviations"] = with_origin(for_counting(deviations), DEVIATIONS, deviations.index + 1)
    if "queries" in tables and "data_points" not in tables and datasets:
        notes.append(Note("queries", "There is no table of data points, so those collected in SDTM are counted."))
        tables["data_points"] = _with_site(_collected_cells(datasets), subjects)
    if "data_points" in tables and "count" not in tables["data_points"]:
        tables["data_points"] = tables["data_points"].assign(count=1.0)
    for name in ("queries", "data_entry"):
        if name in tables:
            tables[name] = _with_interval(name, tables[name], as_of, notes)
    if "sae_reports" in tables:
        tables["sae_reports"] = _sae_reports(tables, as_of, notes)
    if "study_ends" in tables and "reason" in (ends := tables["study_ends"]):
        tables["study_ends"] = ends.assign(lost=yes_no(upper(ends["reason"]).str.contains(_LOST)))
    _note_unenrolled(tables, subjects, notes)
    return tables | _ineligible(datasets, tables, subjects)


def _note_unenrolled(tables: Tables, subjects: pd.DataFrame, notes: list[Note]) -> None:
    outside = subjects.index[subjects["enrolled"] != "Y"]
    for name in _OF_ENROLLED:
        if name in tables and (count := int(tables[name]["subject"].isin(outside).sum())):
            notes.append(
                Note(name, "The subject is not enrolled, so the row is in no rate of enrolled subjects.", count)
            )


def _with_site(table: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    site = table["subject"].map(subjects["site"])
    return table.assign(site=site)[site.notna()]


def _from_sdtm(
    datasets: Mapping[str, pd.DataFrame], people: pd.DataFrame, completeness: Completeness
) -> Iterator[tuple[str, pd.DataFrame]]:
    def of_subjects(columns: list[str], domain: str) -> pd.DataFrame:
        """`people` has its own origins if it was read from a table."""
        table = people.filter(["subject", *columns, ORIGIN, RECORD])
        return table if ORIGIN in table else with_origin(table, domain if domain in datasets else "DM")

    yield "screening", of_subjects(["enrolled"], "DM")
    if "DS" in datasets or people["completed"].notna().any():
        yield "study_ends", of_subjects(["completed", "reason"], "DS")
    if "completed_treatment" in people:
        yield "treatment_ends", of_subjects([], "DS").assign(completed=people["completed_treatment"])
    if (ae := datasets.get("AE")) is not None:
        serious = {"serious": upper(ae["AESER"]).map(_ANSWERS)} if "AESER" in ae else {}
        events = _of_records("AE", ae).assign(**serious)
        yield "adverse_events", events[column(ae, "AEOCCUR") != "N"]
    if "LBTOXGR" in (lb := datasets.get("LB", pd.DataFrame())):
        yield "lab_grades", _of_records("LB", lb).assign(grade=number(lb["LBTOXGR"]).abs())
    if completeness.counts:
        missing = sum(each.missing.sum(axis=1) for each in completeness.counts.values())
        expected = sum(each.expected.sum(axis=1) for each in completeness.counts.values())
        yield "expected_values", people[["subject"]].assign(missing=missing, expected=expected)
    if (endpoint := completeness.endpoint_missing) is not None:
        yield "endpoints", with_origin(yes_no(endpoint).rename("missing").reset_index(), "DM")


def _of_records(domain: str, records: pd.DataFrame) -> pd.DataFrame:
    subjects = column(records, "USUBJID").to_frame("subject")
    return with_origin(subjects, domain, number(column(records, f"{domain}SEQ")))


def _collected_cells(datasets: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    parts = [
        frame[[name for name in frame if re.fullmatch(_COLLECTED, str(name))]].groupby(column(frame, "USUBJID")).count()
        for frame in datasets.values()
    ]
    cells = pd.concat([part.sum(axis=1) for part in parts]).astype(float)
    return cells.rename("count").rename_axis("subject").reset_index()


def _with_interval(name: str, table: pd.DataFrame, as_of: pd.Timestamp | None, notes: list[Note]) -> pd.DataFrame:
    """Fill the table's interval from its dates. What is still open has lasted until the latest date known."""
    interval, start, end, per_day = _INTERVALS[name]
    if start not in table or end not in table:
        return table
    latest = pd.Series([table[start].max(), table[end].max(), as_of], dtype="datetime64[us]").max()
    length = (days_between(table[start], table[end].fillna(latest)) * per_day).round(9)
    notes += note_lines(name, f"{end} is before {start}, so {interval} is unknown.", length < 0)
    return table.assign(**{interval: number(column(table, interval)).fillna(length.where(length >= 0))})


def _sae_reports(tables: Tables, as_of: pd.Timestamp | None, notes: list[Note]) -> pd.DataFrame:
    """One row for each SAE. One that the adverse events hold and the reports lack is unreported."""
    logged = tables["sae_reports"]
    if "reported" not in logged and "hours" not in logged:
        remedy = "Map reported or hours in monitoring.tables.sae_reports.columns."
        raise InputError("The table sae_reports does not say when an SAE was reported.", remedy)
    sent = dates_in(logged, "reported").notna() | number(column(logged, "hours")).notna()
    reports = _with_interval("sae_reports", logged, as_of, notes)
    reports = reports.assign(hours=number(column(reports, "hours")), unreported=yes_no(~sent))
    events = tables.get("adverse_events")
    if events is None or "serious" not in events:
        return reports
    serious = events.loc[events["serious"] == "Y", ["subject", "site", ORIGIN, RECORD]]
    serious = serious.astype({"subject": "str", "site": "str"})
    keys = ["site", "subject"] if reports["subject"].notna().all() else ["site"]
    reported = reports[keys].astype("str").groupby(keys).size().rename("logged")
    beyond = serious.groupby(keys).cumcount() >= serious.join(reported, on=keys)["logged"].fillna(0)
    return pd.concat([reports, serious[beyond].assign(unreported="Y")], ignore_index=True)


def _ineligible(datasets: Mapping[str, pd.DataFrame], tables: Tables, subjects: pd.DataFrame) -> Tables:
    found = [_of_records("IE", datasets["IE"])] if "IE" in datasets else []
    if (deviations := tables.get("deviations")) is not None and deviations["category"].notna().any():
        of_eligibility = upper(deviations["category"]).str.contains(_ELIGIBILITY)
        found.append(deviations.loc[of_eligibility, ["subject", ORIGIN, RECORD]])
    if not found or "ineligible" in tables:
        return {}
    return {"ineligible": _with_site(pd.concat(found, ignore_index=True), subjects)}
