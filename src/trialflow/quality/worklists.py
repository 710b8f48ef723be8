"""A workbook for each site: its subjects in order of need, and each item to act on."""

import re
from pathlib import Path

import pandas as pd

from trialflow.files import hash_content
from trialflow.tables.xlsx import write_workbooks

FOLDER = "worklists"
_NO_SITE = "(no site)"
# In order of urgency.
_ITEMS = {
    "fatal_sae_count": "Fatal SAE",
    "sae_pending_count": "SAE discrepancy to review",
    "missing_visit_count": "Overdue visit",
    "missing_pages_count": "Missing page",
    "listed_queries": "Open query",
    "lab_issues_count": "Lab issue",
    "uncoded_meddra_count": "MedDRA term to code",
    "uncoded_whodd_count": "WHODrug term to code",
    "edrr_open_issues": "Reconciliation issues",
    "inactivated_forms_count": "Inactivated form",
}
_SAFE_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9 _-]{0,59}(?<! )", re.IGNORECASE)


def name_worklists(*tables: pd.DataFrame) -> pd.DataFrame:
    """The path of the worklist for each study and site in these tables. What has no site gets one per study."""
    places = pd.concat([table[["study", "site"]].drop_duplicates() for table in tables]).drop_duplicates(
        ignore_index=True
    )
    sites = places["site"].map(_file_name, na_action="ignore").astype("str").fillna(_NO_SITE)
    paths = places["study"].map(_file_name).astype("str") + "/" + sites
    # Windows and macOS take names that differ in case for one file.
    marks = [f" {hash_content([str(part) for part in place])[:6]}" for place in places.to_numpy()]
    clashing = paths.str.casefold().duplicated(keep=False)
    return places.assign(
        worklist=f"{FOLDER}/" + paths.mask(clashing, paths + pd.Series(marks, places.index, "str")) + ".xlsx"
    )


def write_worklists(folder: Path, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Write `worklists/` into `folder`, and return its files by study and site."""
    items = tables["rows"][tables["rows"]["feature"].isin(list(_ITEMS)) & (tables["rows"]["count"] != 0)]
    paths = name_worklists(tables["sites"], tables["subjects"], items)
    urgency = items["feature"].map({feature: place for place, feature in enumerate(_ITEMS)})
    items = items.assign(urgency=urgency, item=items["feature"].map(_ITEMS))
    items = items.sort_values(["urgency", "days", "subject"], ascending=[True, False, True])
    subjects = tables["subjects"].assign(order=tables["subjects"]["risk"] == "High")
    subjects = subjects.sort_values(["order", "issue_score"], ascending=False, kind="stable").round({"issue_score": 3})
    subjects["clean"] = subjects["clean"].map({True: "yes", False: "no"}).fillna("unknown")
    signals = tables["signals"].dropna(subset="site")
    sheets = {
        "Items": (items, ["subject", "item", "detail", "count", "days", "date", "file", "sheet", "row"]),
        "Subjects": (
            subjects,
            ["subject", "subject_status", "risk", "issue_score", "clean", "blockers", "not_checked"],
        ),
        "Agents": (signals, ["agent", "level", "confidence", "actions", "reason"]),
    }
    write_workbooks(
        folder, {name: _sheet(table, columns, paths) for name, (table, columns) in sheets.items()}, "Worklist"
    )
    return paths


def _sheet(table: pd.DataFrame, columns: list[str], paths: pd.DataFrame) -> pd.DataFrame:
    sheet = table[["study", "site", *columns]].merge(paths, how="left", on=["study", "site"])[[*columns, "worklist"]]
    return sheet.rename(columns=lambda name: name.replace("_", " ").capitalize())


def _file_name(name: str) -> str:
    if _SAFE_NAME.fullmatch(name):
        return name
    return f"{re.sub(r'[^A-Za-z0-9-]+', '_', name)[:40]}_{hash_content(name)[:6]}"
