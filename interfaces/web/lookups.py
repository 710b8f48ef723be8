"""One study, site or subject, for the pages and the API alike."""

from trialflow.interfaces.web.failures import Refusal, not_found
from trialflow.interfaces.web.listing import Selection, select
from trialflow.interfaces.web.listings import LISTINGS
from trialflow.interfaces.web.service import Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.records.roles import Permission
from trialflow.report.site_report import SiteReport
from trialflow.report.site_subject import Case, build_case

_OF_SUBJECT = "WHERE study = ? AND USUBJID = ?"


def find_study(visitor: Visitor, study: str) -> Row:
    visitor.study(study)
    return next(row for row in visitor.data.rows("FROM {studies}") if row["study"] == study)


def find_site(visitor: Visitor, study: str, site: str, permission: Permission = "read") -> Row:
    visitor.study(study, permission)
    if not (found := visitor.data.sites.get((study, site))):
        raise not_found(f"site {site} in {study}")
    return found


def site_report(visitor: Visitor, study: str, site: str) -> SiteReport:
    found, own = find_site(visitor, study, site), Selection({"study": study, "site": site}, page_size=None)
    flags, queries, alerts = (
        select(visitor, name, LISTINGS[name], own).items for name in ("flags", "queries", "alerts")
    )
    # The alerts about a whole site only repeat its flags and scores.
    urgent = [each for each in alerts if each["subject"] and each["status"] == "open"]
    unclosed = [query for query in queries if query["status"] != "closed"]
    return SiteReport(found, flags, unclosed, urgent, visitor.study(study).is_simulated)


def find_subject(visitor: Visitor, study: str, subject: str, site: str | None, permission: Permission = "read") -> Row:
    """By any of the subject's ids. The site tells apart those whose number is used at several."""
    visitor.study(study, permission)
    found = visitor.data.rows("FROM {patients} WHERE study = ? AND ? IN (subject, number, reported_as)", study, subject)
    if len(found) > 1:
        found = (
            [row for row in found if row["site"] == site]
            or [row for row in found if row["subject"] == subject]
            or found
        )
    if len(found) > 1:
        raise Refusal(409, f"{len(found)} subjects of {study} have that number.", "Give the site as well.")
    if not found:
        raise not_found(f"such subject in {study}")
    return found[0]


def load_case(visitor: Visitor, patient: Row) -> Case:
    """Audited. The arm and what was dosed stay out unless the visitor is unblinded."""
    keys = patient["study"], patient["subject"]
    visitor.note_read("subject", study=keys[0], subject=keys[1])
    domains = {
        name: visitor.data.rows(f"FROM {{sdtm/{name}}} {_OF_SUBJECT}", *keys)
        for name in ("dm", "ds", "sv", "ex", "ae", "cm", "mh")
    }
    labs, deviations = (
        visitor.data.rows(f"FROM {{{name}}} WHERE study = ? AND subject = ? ORDER BY date", *keys)
        for name in ("labs", "monitoring/deviations")
    )
    return build_case(patient, domains, labs, deviations, unblinded=visitor.may("unblind", keys[0]))


def mixed_model(visitor: Visitor, study: str) -> Row:
    summary = visitor.study(study).document("monitoring/summary.json")
    if summary.get("unblinded") and not visitor.may("unblind", study):
        return {"status": "hidden", "message": "The model has a term for the arm, so it takes the role unblinded."}
    return summary.get("mixed_model") or {"status": "not assessed", "message": "The sites have not been monitored."}
