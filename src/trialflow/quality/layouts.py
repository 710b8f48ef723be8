"""The nine reports, as data: their sheets, their columns and the words in them."""

import re
from dataclasses import dataclass
from typing import Literal

REPORTS = {
    "edc_metrics": "EDC Metrics",
    "sae": "SAE dashboard",
    "visits": "Missing visits",
    "pages": "Missing pages",
    "labs": "Lab issues",
    "meddra": "MedDRA coding",
    "whodrug": "WHODrug coding",
    "edrr": "EDRR",
    "inactivated": "Inactivated forms",
}
_FILE_HINTS = {
    "edc.metrics": "edc_metrics",
    "edrr": "edrr",
    "med+ra": "meddra",
    "whod": "whodrug",
    "inactivated": "inactivated",
    "missing.lab|lnr": "labs",
    "missing.page": "pages",
    "sae": "sae",
    "visit": "visits",
}


@dataclass(frozen=True)
class Field:
    """A column that is read. The first name is its usual one."""

    names: tuple[str, ...]
    kind: Literal["text", "count", "days", "date", "term"] = "text"
    terms: tuple[str, ...] = ()


def _text(*names: str) -> Field:
    return Field(names)


def _count(*names: str) -> Field:
    return Field(names, "count")


ENROLLED = ("Enrolled", "On Trial", "Follow-Up", "Survival", "Completed", "Discontinued")
QUERY_TYPES = {
    f"{name.lower().replace(' ', '_')}_queries": _count(f"# {name} Queries")
    for name in ("DM", "Clinical", "Medical", "Site", "Field Monitor", "Coding", "Safety")
}
FIELDS = {
    "subject": _text("Subject ID", "Subject Name", "Subject", "Patient ID", "Subject Number", "Patient", "SUBJID"),
    "site": _text("Site ID", "Site Number", "Site", "Study Site Number", "Study Site", "SITEID"),
    "country": _text("Country", "SiteGroupName(CountryName)", "Country Name"),
    "region": _text("Region"),
    "project": _text("Project Name"),
    "latest_visit": _text("Latest Visit (SV)", "Latest Visit"),
    "subject_status": Field(("Subject Status",), "term", ("Screen Failure", "Screening", *ENROLLED)),
    "expected_visits": _count("# Expected Visits"),
    "pages_entered": _count("# Pages Entered"),
    "non_conformant_pages": _count("# Pages with Non-Conformant data"),
    "open_queries": _count("#Total Queries"),
    **QUERY_TYPES,
    "forms_awaiting_verification": _count("# CRFs Require Verification (SDV)", "# CRFs Require Verification"),
    "forms_verified": _count("# Forms Verified"),
    "deviations_confirmed": _count("# PDs Confirmed"),
    "deviations_proposed": _count("# PDs Proposed"),
    "broken_signatures": _count("Broken Signatures"),
    "never_signed": _count("CRFs Never Signed"),
    "unsigned_45": _count("CRFs overdue for signs within 45 days of Data entry"),
    "unsigned_90": _count("CRFs overdue for signs between 45 to 90 days of Data entry"),
    "unsigned_longer": _count("CRFs overdue for signs beyond 90 days of Data entry"),
    "visit": _text("Visit", "Visit Name", "Folder Name", "Folder"),
    "visit_date": Field(("Visit date",), "date"),
    "form": _text("Form Name", "Page Name", "Form", "Data Page Name", "Page", "Form OID"),
    "query_status": Field(("Query Status",), "term", ("Open", "Answered", "Closed", "Cancelled")),
    "action_owner": _text("Action Owner"),
    "query_opened": Field(("Query Open Date",), "date"),
    "days_open": Field(("# Days Since Open",), "days"),
    "verification_status": Field(("Verification Status",), "term", ("Verified", "Require Verification")),
    "deviation_status": Field(("PD Status",), "term", ("PD Confirmed", "PD Proposed")),
    "page_to_sign": _text("Page Require Signature"),
    "discrepancy": _text("Discrepancy ID"),
    "created": Field(("Discrepancy Created Timestamp in Dashboard", "Discrepancy Created Timestamp"), "date"),
    "review_status": Field(
        ("Review Status",), "term", ("Review Completed", "Review in Progress", "Pending for Review", "Review Ongoing")
    ),
    "projected_date": Field(("Projected Date", "Actual Date"), "date"),
    "days_outstanding": Field(("# Days Outstanding", "# Days Outstanding (TODAY - PROJECTED DATE)"), "days"),
    "form_type": _text("Form Type (Summary or Visit)", "Form Type"),
    "form_details": _text("Form Details"),
    "days_missing": Field(("No. #Days Page Missing", "# of Days Missing", "# Days Missing"), "days"),
    "lab_date": Field(("Lab Date",), "date"),
    "test": _text("Test Name", "Test description"),
    "issue": _text("Issue"),
    "dictionary": _text("Dictionary"),
    "logline": _text("Logline"),
    "coding_status": Field(("Coding Status",), "term", ("Coded Term", "UnCoded Term")),
    "require_coding": Field(("Require Coding",), "term", ("Yes", "No")),
    "open_issues": _count("Total Open issue Count per subject"),
    "data_on_form": _text("Data on Form/Record"),
    "record_position": _text("RecordPosition", "RecordPostion"),
    "audit_action": _text("Audit Action"),
}
SPELLINGS = {
    "Verified": ("Verifed",),
    "Review Completed": ("Completed", "Review Complete"),
    "Coded Term": ("Coded",),
    "UnCoded Term": ("Uncoded", "Not Coded"),
    "Screen Failure": ("Screen Failed",),
    "Yes": ("Y",),
    "No": ("N",),
}
# Columns that are known and not read. Listing them keeps a fuzzy match from taking one for its look-alike.
OTHER_COLUMNS = (
    *("Study", "Study ID", "Study Name", "Missing Visits", "Missing Page", "# Coded terms", "# Uncoded Terms"),
    *("# Open issues in LNR", "# Open Issues reported for 3rd party reconciliation in EDRR"),
    *("Inactivated forms and folders", "# eSAE dashboard review for DM", "# eSAE dashboard review for safety"),
    *("# Total CRFs with queries & Non-Conformant data", "# Total CRFs without queries & Non-Conformant data"),
    *("% Clean Entered CRF", "# CRFs Frozen", "# CRFs Not Frozen", "# CRFs Locked", "# CRFs Unlocked"),
    *("# CRFs Signed", "Query Response Date", "# Days Since Response", "Audit Time", "No. of days", "Case Status"),
    *("Action Status", "Overall Subject Status", "Visit Level Subject Status", "Lab category", "Comments"),
    *("MedDRA Coding Report", "WHODrug Coding Report", "Dictionary Version number", "Field OID"),
)
REPEATING_SHEETS = ("Region_Country View", "Query Report - Site Action", "Query Report - CRA Action")


@dataclass(frozen=True)
class Layout:
    """One kind of sheet.

    A `decisive` column shows the kind by itself. A `suggestive` one needs a second, or a fitting sheet or file name.
    Beside the subject, the sheet must have one of `needs`. A layout that `stands_in_for` columns of Subject Level
    Metrics is read only if one of those is absent or empty.
    """

    report: str
    sheets: tuple[str, ...]
    others: tuple[str, ...]
    decisive: tuple[str, ...] = ()
    suggestive: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    stands_in_for: tuple[str, ...] = ()

    @property
    def marks(self) -> tuple[str, ...]:
        return (*self.decisive, *self.suggestive)

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("subject", "site", "country", *self.marks, *self.needs, *self.others)))


_SIGNATURES = ("broken_signatures", "never_signed", "unsigned_45", "unsigned_90", "unsigned_longer")
_VERIFICATION = ("forms_verified", "forms_awaiting_verification")
_DEVIATIONS = ("deviations_confirmed", "deviations_proposed")
_CODING = ("coding_status", "require_coding")
LAYOUTS = {
    "subjects": Layout(
        "edc_metrics",
        ("Subject Level Metrics",),
        ("project", "region", "subject_status", "non_conformant_pages", *QUERY_TYPES, *_DEVIATIONS, *_SIGNATURES),
        decisive=("pages_entered", "expected_visits"),
        suggestive=("latest_visit", "open_queries", *_VERIFICATION),
    ),
    "queries": Layout(
        "edc_metrics",
        ("Query Report - Cumulative",),
        ("visit", "form", "action_owner"),
        decisive=("query_status", "days_open", "query_opened"),
    ),
    "completed_visits": Layout("edc_metrics", ("SV",), ("visit", "visit_date")),
    "verification": Layout("edc_metrics", ("SDV",), (), needs=("verification_status",), stands_in_for=_VERIFICATION),
    "deviations": Layout(
        "edc_metrics", ("Protocol Deviation",), (), needs=("deviation_status",), stands_in_for=_DEVIATIONS
    ),
    "non_conformant": Layout(
        "edc_metrics", ("Non conformant",), ("visit",), needs=("form",), stands_in_for=("non_conformant_pages",)
    ),
    "signatures": Layout(
        "edc_metrics", ("PI Signature Report",), (), needs=("page_to_sign",), stands_in_for=_SIGNATURES[:2]
    ),
    "sae": Layout(
        "sae",
        ("SAE Dashboard_DM", "SAE Dashboard_Safety"),
        ("form",),
        decisive=("created",),
        suggestive=("review_status", "discrepancy"),
        needs=("review_status",),
    ),
    "visits": Layout(
        "visits", ("Missing Visits",), ("visit",), decisive=("days_outstanding",), suggestive=("projected_date",)
    ),
    "pages": Layout(
        "pages",
        ("All Pages Missing", "Visit Level Pages Missing"),
        ("visit", "visit_date"),
        decisive=("days_missing",),
        suggestive=("form_type", "form_details", "form"),
    ),
    "labs": Layout("labs", (), ("visit", "form", "lab_date"), suggestive=("issue", "test")),
    "meddra": Layout("meddra", (), ("dictionary", "form", "logline"), decisive=_CODING, needs=_CODING),
    "whodrug": Layout("whodrug", (), ("dictionary", "form", "logline"), decisive=_CODING, needs=_CODING),
    "edrr": Layout("edrr", ("OpenIssuesSummary",), (), decisive=("open_issues",), needs=("open_issues",)),
    "inactivated": Layout(
        "inactivated", (), ("visit", "form"), suggestive=("audit_action", "data_on_form", "record_position")
    ),
}


def hinted_report(text: str) -> str | None:
    """The report that a file name or title suggests."""
    return next((report for pattern, report in _FILE_HINTS.items() if re.search(pattern, text, re.IGNORECASE)), None)
