"""The EDC Metrics workbook, with its merged header, its empty columns and its total."""

from collections.abc import Sequence

import pandas as pd

from trialflow.study_data.portfolio_records import Records
from trialflow.tables.xlsx import Cells

_SOURCE = "(Source: (Rave EDC : BO4))"
_INPUTS = (
    *("Missing Visits", "Missing Page", "# Coded terms", "# Uncoded Terms", "# Open issues in LNR"),
    *("# Open Issues reported for 3rd party reconciliation in EDRR", "Inactivated forms and folders"),
    *("# eSAE dashboard review for DM", "# eSAE dashboard review for safety"),
)
_CLEAN = ("# Total CRFs with queries & Non-Conformant data", "# Total CRFs without queries & Non-Conformant data")
_OWNERS = ("DM", "Clinical", "Medical", "Site", "Field Monitor", "Coding", "Safety")
_OVERDUE = ("within 45 days", "between 45 to 90 days", "beyond 90 days")
_MERGES = (
    *(f"{column}1:{column}3" for column in "ABCDEFG"),
    *(f"{column}2:{column}3" for column in "HIJKLMNOP"),
    *("H1:P1", "Q1:AL1", "AM1:AR1", "R2:V2", "W2:AD2", "AE2:AJ2", "AK2:AL2", "AM2:AR2", "A4:G4"),
)
_GROUPS = {
    16: "Visit status",
    17: f"Page status {_SOURCE}",
    22: "Queries status (Source:(Rave EDC : BO4))",
    30: f"Page Action Status {_SOURCE}",
    36: "Protocol Deviations (Source:(Rave EDC : BO4))",
    38: f"PI Signatures {_SOURCE}",
}


def with_header(table: pd.DataFrame, above: Sequence[list] = (), below: Sequence[list] = ()) -> Cells:
    return Cells(table, [*above, list(table.columns)], below)


def metrics_sheets(records: Records, items: dict[str, pd.DataFrame], study: str) -> dict[str, Cells]:
    def sheet(kind: str, site: str = "Site ID", **columns: object) -> pd.DataFrame:
        rows = items[kind]
        place = {"Project Name": study, "Country": rows["country"], site: rows["site"], "Subject Name": rows["subject"]}
        named = {
            name: rows[value] if isinstance(value, str) and value in rows else value for name, value in columns.items()
        }
        return pd.DataFrame(place | named)

    query = {"Folder Name": "visit", "Form": "form", "Query Status": "Open", "Action Owner": "Site Review"}
    queries = sheet("queries", "Site Number", **query, **{"Query Open Date": "date", "# Days Since Open": "days"})
    tables = {
        "Query Report - Cumulative": queries,
        "Query Report - Site Action": queries,
        "SV": sheet("completed", **{"Folder Name": "visit", "Visit date": "date"}),
        "SDV": sheet("unverified", "Site", **{"Data Page Name": "form", "Verification Status": "Require Verification"}),
        "Protocol Deviation": sheet("deviations", **{"PD Status": "PD Confirmed"}),
        "Non conformant": sheet("non_conformant", "Study Site", **{"Page": "form", "Audit Time": "date"}),
        "PI Signature Report": sheet("unsigned", **{"Page Require Signature": "form", "No. of days": "days"}),
    }
    return {"Subject Level Metrics": _subjects(records, study)} | {name: with_header(t) for name, t in tables.items()}


def _subjects(records: Records, study: str) -> Cells:
    subjects, pages = records.subjects, records.subjects["pages"]
    queries, waiting, unsigned = (records.count(kind) for kind in ("queries", "unverified", "unsigned"))
    columns = {
        "Project Name": study,
        "Region": subjects["region"],
        "Country": subjects["country"],
        "Site ID": subjects["site"],
        "Subject ID": subjects["subject"],
        "Latest Visit (SV) (Source: Rave EDC: BO4)": "Week " + (4 * subjects["visits"] - 4).astype(str),
        "Subject Status (Source: PRIMARY Form)": subjects["status"],
        **dict.fromkeys(_INPUTS),
        "# Expected Visits (Rave EDC : BO4)": subjects["visits"] + records.count("visits"),
        "# Pages Entered": pages,
        "# Pages with Non-Conformant data": records.count("non_conformant"),
        **dict.fromkeys((*_CLEAN, "% Clean Entered CRF")),
        **{f"# {owner} Queries": queries if owner == "Site" else 0 for owner in _OWNERS},
        "#Total Queries": queries,
        "# CRFs Require Verification (SDV)": waiting,
        "# Forms Verified": (pages // 2 - waiting).clip(lower=0),
        **{"# CRFs Frozen": 0, "# CRFs Not Frozen": pages, "# CRFs Locked": 0, "# CRFs Unlocked": pages},
        **{"# PDs Confirmed": records.count("deviations"), "# PDs Proposed": 0},
        "# CRFs Signed": (pages - unsigned).clip(lower=0),
        **{f"CRFs overdue for signs {span} of Data entry": unsigned if "within" in span else 0 for span in _OVERDUE},
        **{"Broken Signatures": 0, "CRFs Never Signed": unsigned},
    }
    table, names = pd.DataFrame(columns), list(columns)
    top = [*names[:7], "Input files", *[None] * 8, "CPMD", *[None] * 21, "SSM"]
    middle = [*[None] * 7, *_INPUTS, *(_GROUPS.get(place) for place in range(16, len(names)))]
    owners = ["Responsible LF for action", *[None] * 6, *["Site/CRA"] * (len(names) - 7)]
    sums = table.iloc[:, 7:].sum(numeric_only=True).reindex(names[7:])
    total = [None, None, None, subjects["site"].nunique(), len(table), "Total:", None, *sums]
    return Cells(table, [top, middle, [*[None] * 16, *names[16:]], owners], [total], _MERGES)
