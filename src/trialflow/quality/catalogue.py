"""Every feature of a site or study, with its name in words and the reports that it comes from."""

from typing import NamedTuple

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.settings.quality import QualitySettings


class Feature(NamedTuple):
    label: str
    reports: tuple[str, ...]


_EDC, _CODING = ("edc_metrics",), ("meddra", "whodrug")
FEATURES = {
    "sae_pending_count": Feature("Pending SAE reviews", ("sae",)),
    "uncoded_meddra_count": Feature("Uncoded MedDRA terms", ("meddra",)),
    "missing_visit_count": Feature("Overdue visits", ("visits",)),
    "missing_pages_count": Feature("Missing pages", ("pages",)),
    "lab_issues_count": Feature("Lab issues", ("labs",)),
    "max_days_outstanding": Feature("Longest overdue visit, days", ("visits",)),
    "max_days_page_missing": Feature("Longest missing page, days", ("pages",)),
    "uncoded_whodd_count": Feature("Uncoded WHODrug terms", ("whodrug",)),
    "edrr_open_issues": Feature("Open reconciliation issues", ("edrr",)),
    "inactivated_forms_count": Feature("Inactivated forms", ("inactivated",)),
    "sae_mean_age_days": Feature("Mean age of open SAE discrepancies, days", ("sae",)),
    "sae_overdue_count": Feature("Overdue SAE discrepancies", ("sae",)),
    "sdtm_sae_count": Feature("SAEs in SDTM", ("sdtm",)),
    "fatal_sae_count": Feature("Fatal SAEs", ("sdtm",)),
    "fatal_sae_unacknowledged": Feature("Fatal SAEs not acknowledged", ("sdtm",)),
    "sae_agreement_pct": Feature("SAE subjects in both SDTM and the dashboard, %", ("sae", "sdtm")),
    "pages_entered": Feature("Pages entered", _EDC),
    "form_completion_pct": Feature("Form completion, %", (*_EDC, "pages")),
    "missing_pages_pct": Feature("Missing pages, %", (*_EDC, "pages")),
    "expected_visits": Feature("Expected visits", _EDC),
    "completed_visits": Feature("Completed visits", _EDC),
    "visit_completion_pct": Feature("Visit completion, %", (*_EDC, "visits")),
    "visit_adherence_pct": Feature("Completed of completed and missing visits, %", (*_EDC, "visits")),
    "visit_delay_days": Feature("Mean days past the projected visit", ("visits",)),
    "open_queries": Feature("Open queries", _EDC),
    "open_queries_per_100_pages": Feature("Open queries per 100 pages", _EDC),
    "query_mean_age_days": Feature("Mean age of open queries, days", _EDC),
    "coded_pct": Feature("Coded terms, %", _CODING),
    "uncoded_terms": Feature("Uncoded terms", _CODING),
    "entry_lag_days": Feature("Mean days that pages are missing", ("pages",)),
    "entry_lag_rise_days": Feature("Rise in days that pages are missing", ("pages",)),
    "forms_awaiting_verification": Feature("Forms awaiting verification", _EDC),
    "verified_pct": Feature("Verified forms, %", _EDC),
    "non_conformant_pages": Feature("Non-conformant pages", _EDC),
    "non_conformant_pct": Feature("Non-conformant pages, %", _EDC),
    "unsigned_forms": Feature("Unsigned forms", _EDC),
    "deviations_confirmed": Feature("Confirmed deviations", _EDC),
    "deviations_proposed": Feature("Proposed deviations", _EDC),
    "enrolled": Feature("Enrolled subjects", _EDC),
    "dropout_pct": Feature("Dropout, %", _EDC),
    "screen_failure_pct": Feature("Screen failures, %", _EDC),
    "enrolment_per_month": Feature("Enrolled subjects per month", _EDC),
    "site_activation_pct": Feature("Planned sites that have enrolled, %", _EDC),
}


def require_known_features(settings: QualitySettings) -> None:
    for name, agent in settings.agents.items():
        for feature in sorted(agent.features.keys() - FEATURES.keys()):
            cause = f"unknown key quality.agents.{name}.features.{feature}.{suggest(feature, FEATURES)}"
            raise InputError(cause, "docs/quality.md lists the features.")
