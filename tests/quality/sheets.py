"""Small reports, as rows."""

from tests.quality.scored import write

EDC = [
    *("Project Name", "Region", "Country", "Site ID", "Subject ID", "Latest Visit (SV) (Source: Rave EDC: BO4)"),
    *("Subject Status (Source: PRIMARY Form)", "Missing Page", "# Expected Visits (Rave EDC : BO4)", "# Pages Entered"),
    *("# Pages with Non-Conformant data", "#Total Queries", "# CRFs Require Verification (SDV)", "# Forms Verified"),
    *("# PDs Proposed", "Broken Signatures", "CRFs Never Signed"),
]
SAE = ["Discrepancy ID", "Site", "Patient ID", "Discrepancy Created Timestamp in Dashboard", "Review Status"]
VISITS = ["Country", "Site", "Subject", "Visit", "Projected Date", "# Days Outstanding"]
PAGES = ["SiteNumber", "SubjectName", "FolderName", "Visit date", "FormName", "No. #Days Page Missing"]
LABS = ["Country", "Site number", "Subject", "Visit", "Form Name", "Lab Date", "Test Name", "Issue"]
CODING = ["Study", "Subject", "Form OID", "Logline", "Coding Status", "Require Coding"]
EDRR = ["Study", "Subject", "Total Open issue Count per subject", "."]
INACTIVATED = ["Country", "Study Site Number", "Subject", "Folder", "Form", "RecordPostion", "Audit Action"]
QUERIES = ["Site Number", "Subject Name", "Form", "Query Status", "Query Open Date", "# Days Since Open"]
SV = ["Site ID", "Subject Name", "Folder Name", "Visit date"]


def subject(name, site="Site 1", status="On Trial", counts=(10, 100, 0, 0, 0, 50, 0, 0, 0)):
    return ["Study 1", "EMEA", "DEU", site, name, "Week 4", status, None, *counts]


def metrics(*subjects):
    """With the three rows of the header, the row of owners and the total."""
    top = [[*EDC[:7], "Input files", "CPMD"], [*[None] * 7, EDC[7], "Visit status"], [*[None] * 8, *EDC[8:]]]
    owners = ["Responsible LF for action", *[None] * 6, *["Site/CRA"] * 10]
    return [*top, owners, *subjects, [None, None, None, 2, len(subjects), "Total:", None, None, 999, 999]]


def coding(dictionary, *terms):
    title = f"{dictionary} Coding Report"
    states = {True: ["Coded Term", "No"], False: ["UnCoded Term", "Yes"]}
    return [[title, *CODING], *([title, "Study 1", name, "AE", 1, *states[coded]] for name, coded in terms)]


def worked_study():
    """Four subjects at two sites, as of 25 March 2025. Each file is a mapping of its sheets."""
    subjects = metrics(
        subject("A", counts=(10, 60, 3, 4, 30, 10, 0, 1, 2)),
        subject("B", status="Discontinued", counts=(6, 30, 0, 1, 0, 20, 0, 0, 0)),
        subject("C", "Site 2", counts=(4, 100, 0, 0, 0, 40, 0, 0, 0)),
        subject("D", "Site 2", "Screen Failure", counts=(1, 10, 0, 0, 0, 0, 0, 0, 0)),
    )
    queries = [["Site 1", "A", "AE", "Open", "15MAR2025", 10], ["Site 1", "B", "AE", "Answered", "23FEB2025", 30]]
    done = [("A", 8), ("B", 6), ("C", 4), ("D", 1)]
    visits = [["-", name, f"Week {week}", "24JAN2025"] for name, count in done for week in range(count)]
    pages = [["Site 1", "A", "Week 1", None, f"Form {n}", days] for n, days in enumerate([20, 10, None])]
    return {
        "EDC_Metrics": {
            "Subject Level Metrics": subjects,
            "Query Report - Cumulative": [QUERIES, *queries],
            "SV": [SV, *visits],
        },
        "eSAE": {
            "SAE Dashboard_DM": [
                SAE,
                [1, "Site 1", "A", "21 Mar 2025 13:45:10", "Pending for Review"],
                [2, "Site 2", "C", "01 Jan 2025 09:00:00", "Review Completed"],
            ],
            "SAE Dashboard_Safety": [SAE, [1, "Site 1", "A", "19 Mar 2025 13:45:10", "Review Ongoing"]],
        },
        "Visit tracker": {
            "Missing Visits": [
                VISITS,
                ["DEU", "Site 1", "A", "Week 8", "05MAR2025", 20],
                ["DEU", "Site 1", "A", "Week 9", "15MAR2025", 10],
            ]
        },
        "Missing_Pages": {"All Pages Missing": [PAGES, *pages], "Visit Level Pages Missing": [PAGES, pages[0]]},
        "Missing_Lab": {
            "Sheet1": [LABS, ["DEU", "Site 1", "B", "Week 1", "Chem", "05MAR2025", "ALT", "Missing Lab name"]]
        },
        "MedDRA": {"Sheet1": coding("MedDRA", ("A", False), ("A", False), ("B", False), *[("C", True)] * 7)},
        "WHODD": {"Sheet1": coding("WHODrug", *[("A", True)] * 10)},
        "EDRR": {"OpenIssuesSummary": [EDRR, ["Study 1", "B", 2], ["Study 1", "B", "1"]]},
        "Inactivated": {"Sheet1": [INACTIVATED]},
    }


def write_study(folder, files):
    for name, sheets in files.items():
        write(folder / f"{name}.xlsx", **sheets)
    return folder


def write_sdtm(folder, outcome="FATAL"):
    (folder / "sdtm").mkdir(parents=True, exist_ok=True)
    (folder / "sdtm/dm.csv").write_text("DOMAIN,USUBJID,SUBJID,SITEID\nDM,S-1-A,A,1\nDM,S-2-C,C,2\nDM,S-2-D,D,2\n")
    events = f"AE,S-2-C,Sepsis,Y,{outcome}\nAE,S-2-D,Fall,Y,RECOVERED/RESOLVED\nAE,S-1-A,Cough,N,RECOVERED/RESOLVED\n"
    (folder / "sdtm/ae.csv").write_text(f"DOMAIN,USUBJID,AETERM,AESER,AEOUT\n{events}")
    return folder
