"""The nine reports as their systems export them. Each study gets other variants of the layouts."""

from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.study_data.portfolio_metrics import metrics_sheets, with_header
from trialflow.study_data.portfolio_records import Records
from trialflow.tables.xlsx import Cells, write_cells

_DATES = ("%d%b%Y", "%d-%b-%Y", "%d %b %Y")
_NAMES = {"USA": "UNITED STATES", "CAN": "CANADA", "DEU": "GERMANY", "ESP": "SPAIN", "JPN": "JAPAN", "IND": "INDIA"}


def write_reports(folder: Path, records: Records, variant: int) -> None:
    study, odd = f"Study {variant}", variant % 2
    items = {
        kind: rows.assign(date=rows["date"].dt.strftime(_DATES[variant % 3]).str.upper(), moment=rows["date"])
        for kind, rows in records.items.items()
    }
    books = {
        ("CPID_EDC_Metrics_URSV2.0_updated", "Study_EDC Metrics (3)"): metrics_sheets(records, items, study),
        ("eSAE Dashboard_Standard DM_Safety Report", "SAE Dashboard.xlsx"): _sae(items, study, odd),
        ("Visit Projection Tracker", "Missing visit report_v2"): _visits(items["visits"], odd),
        ("Missing_Pages_Report", "Global_Missing_Pages_URSV3.0"): _pages(items["pages"], study, variant % 3),
        ("Missing_Lab_Name_and_Missing_Ranges", "Missing LNR"): _labs(items["labs"]),
        ("GlobalCodingReport_MedDRA", "Coding_Medra"): _coding(items, "MedDRA", study),
        ("GlobalCodingReport_WHODD", "Coding_WHOdra"): _coding(items, "WHODrug", study),
        ("Compiled_EDRR", "Compiled EDRR_updated"): _edrr(items["edrr"], study),
        ("Inactivated Forms, Folders and Records", "Inactivated pages"): _inactivated(items["inactivated"], study, odd),
    }
    for names, sheets in books.items():
        write_cells(folder / f"{names[odd]}.xlsx", sheets)


def _sae(items: dict[str, pd.DataFrame], study: str, odd: int) -> dict[str, Cells]:
    rows = pd.concat([items["sae"].assign(review="Pending for Review"), items["reviewed"]], ignore_index=True)
    review = rows["review"].mask(rows["review"].notna() & (rows.index % 3 == 0), "Review in Progress")
    common = {
        "Discrepancy ID": rows.index + 1001,
        "Study ID": study,
        "Site": rows["site"],
        "Patient ID": rows["subject"],
    }
    state = {
        "Discrepancy Created Timestamp in Dashboard": rows["moment"].dt.strftime("%d %b %Y 13:45:10"),
        "Review Status": review.fillna("Review Completed"),
        "Action Status": "No action required",
    }
    dm = pd.DataFrame(common | {"Country": rows["country"], "Form Name": "Adverse Events"} | state)
    safety = pd.DataFrame(common | {"Case Status": "Open"} | state)
    sheets = [("SAE Dashboard_DM", with_header(dm[::2])), ("SAE Dashboard_Safety", with_header(safety[1::2]))]
    return dict(sheets[::-1] if odd else sheets)


def _visits(rows: pd.DataFrame, odd: int) -> dict[str, Cells]:
    names = ["Country", "Site", "Subject", "Visit", "Projected Date", "# Days Outstanding"]
    table = rows[["country", "site", "subject", "visit", "date", "days"]]
    if not odd:
        return {"Missing Visits": with_header(table.set_axis(names, axis=1))}
    names[2:] = ["Subject Name", "Visit ", "Actual Date", "# Days Outstanding (TODAY - PROJECTED\nDATE)"]
    table = table.assign(country=rows["country"].map(_NAMES), days=rows["days"].astype(str)).set_axis(names, axis=1)
    above = [["Fictitious Pharma: restricted"], ["Visit Projection Tracker"]]
    return {"Missing Visits": with_header(table, above, [*[[]] * 40, ["checked by the lead data manager"]])}


def _pages(rows: pd.DataFrame, study: str, variant: int) -> dict[str, Cells]:
    long = {
        "Study Name": study,
        "SiteGroupName(CountryName)": rows["country"],
        "SiteNumber": rows["site"],
        "SubjectName": rows["subject"],
        "Overall Subject Status": rows["status"],
        "Visit Level Subject Status": rows["status"],
        "FolderName": rows["visit"],
        "Visit date": rows["date"].where(rows["days"].notna(), "Missing visit date"),
        "Form Type (Summary or Visit)": "Visit",
        "FormName": rows["form"],
        "No. #Days Page Missing": rows["days"],
    }
    short = {
        "Form Details": rows["form"],
        "Country": rows["country"],
        "Site Number": rows["site"],
        "Subject Name": rows["subject"],
        "Visit Name": rows["visit"],
        "Page Name": rows["form"],
        "Visit date": rows["date"].where(rows["days"].notna(), "#ERROR"),
        "Subject Status": rows["status"],
        "# of Days Missing": rows["days"],
    }
    if variant == 2:
        return {"Sheet1": with_header(pd.DataFrame(short))}
    # Each sheet has some pages that the other lacks.
    first, second = pd.DataFrame(long)[rows.index % 5 > 0], pd.DataFrame(short if variant else long)[rows.index % 5 < 3]
    return {"All Pages Missing": with_header(first), "Visit Level Pages Missing": with_header(second)}


def _labs(rows: pd.DataFrame) -> dict[str, Cells]:
    table = rows[["country", "site", "subject", "visit"]].set_axis(
        ["Country", "Site number", "Subject", "Visit"], axis=1
    )
    issue = pd.Series("Ranges/ Units not entered", rows.index).where(rows.index % 4 > 0, "Missing Lab name")
    test: dict[str, Any] = {
        "Form Name": "Chemistry",
        "Lab category": "CHEMISTRY",
        "Lab Date": rows["date"],
        "Test Name": "ALT",
    }
    test |= {"Test description": "Alanine aminotransferase", "Issue": issue, "Comments": None}
    return {"Missing_Lab_Name_and_Missing": with_header(table.assign(**test))}


def _coding(items: dict[str, pd.DataFrame], dictionary: str, study: str) -> dict[str, Cells]:
    uncoded, coded = items[dictionary.lower()], items[f"coded_{dictionary.lower()}"]
    subject = pd.concat([uncoded["subject"], coded["subject"]], ignore_index=True)
    waiting = pd.Series(subject.index < len(uncoded))
    title, form = f"{dictionary} Coding Report", "AE" if dictionary == "MedDRA" else "CM"
    table = {title: title, "Study": study, "Dictionary": dictionary, "Dictionary Version number": "27.0"}
    columns = {
        "Subject": subject,
        "Form OID": f"{form}G001",
        "Logline": 1 + subject.index % 3,
        "Field OID": f"{form}TERM",
    }
    columns |= {"Coding Status": waiting.map({True: "UnCoded Term", False: "Coded Term"})}
    columns |= {"Require Coding": waiting.map({True: "Yes", False: "No"})}
    return {"GlobalCodingReport_MedDRA": with_header(pd.DataFrame(table | columns))}


def _edrr(rows: pd.DataFrame, study: str) -> dict[str, Cells]:
    counts = rows["subject"].value_counts()
    table = {"Study": study, "Subject": counts.index, "Total Open issue Count per subject": counts.array, ".": None}
    return {"OpenIssuesSummary": with_header(pd.DataFrame(table), below=[[study, "All-metadata issue", 2]])}


def _inactivated(rows: pd.DataFrame, study: str, odd: int) -> dict[str, Cells]:
    names = ["Country", "Study Site Number", "Subject", "Folder", "Form"]
    table = rows[["country", "site", "subject", "visit", "form"]].set_axis(names, axis=1)
    more: dict[str, Any] = {"Data on Form/\nRecord": "N", "RecordPostion" if odd else "RecordPosition": 0}
    footer = [["Parameter Name", "Parameter Value"], ["Study", study], ["Sites", "All"]] if odd else []
    return {"Sheet1": with_header(table.assign(**more, **{"Audit Action": "DataPage inactivated."}), below=footer)}
