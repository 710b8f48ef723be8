"""What people do about a finding: acknowledge it, put it to the site, or write a note."""

from fastapi import APIRouter

from trialflow.errors import InputError
from trialflow.interfaces.web import record_rows
from trialflow.interfaces.web.api.bodies import Body
from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.lookups import find_site, find_subject
from trialflow.interfaces.web.service import Annotator, Reader, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.records.alerts import AlertStore
from trialflow.records.notes import Note, add_note
from trialflow.records.site_queries import SiteQuery, Status, move_query, raise_query

router = APIRouter(tags=["Follow-up"])


class Acknowledgement(Body):
    reason: str


class AlertQuery(Body):
    """The text is the alert's unless given. `site` is for an alert about a whole study."""

    text: str | None = None
    site: str | None = None


class Remark(Body):
    study: str
    site: str | None = None
    subject: str | None = None
    text: str


class QueryChange(Body):
    status: Status
    response: str


@router.get("/alerts/{alert}", summary="One alert")
def alert(visitor: Reader, alert: str) -> Row:
    return record_rows.read_alert(visitor, alert)


@router.post("/alerts/{alert}/acknowledge", summary="Acknowledge an open alert")
def acknowledge(visitor: Annotator, alert: str, body: Acknowledgement) -> Row:
    place, found = record_rows.find_alert(visitor, alert, "annotate")
    if found["status"] != "open":
        raise Refusal(409, f"alert {alert} is already {found['status']}.", "Only an open alert can be acknowledged.")
    AlertStore(place).acknowledge(alert, visitor.name, body.reason)
    return record_rows.read_alert(visitor, alert)


@router.post("/alerts/{alert}/query", status_code=201, summary="Turn an alert into a tracked query for its site")
def query_alert(visitor: Annotator, alert: str, body: AlertQuery) -> SiteQuery:
    _, found = record_rows.find_alert(visitor, alert, "annotate")
    site = found["site"] or (body.site and find_site(visitor, found["study"], body.site)["site"])
    if not site:
        raise InputError("this alert is about the whole study.", "Choose the site to ask.")
    text = found["message"] if body.text is None else body.text
    return raise_query(visitor.service.root, visitor.name, text, found["study"], site, found["subject"], alert)


@router.post("/queries", status_code=201, summary="Put a query to a site")
def query_site(visitor: Annotator, body: Remark) -> SiteQuery:
    return raise_query(visitor.service.root, visitor.name, body.text, body.study, *_about(visitor, body))


@router.get("/queries/{query}", summary="One query")
def query(visitor: Reader, query: str) -> SiteQuery:
    return record_rows.read_query(visitor, query)


@router.patch("/queries/{query}", summary="Record a site's answer, or close or reopen a query")
def change_query(visitor: Annotator, query: str, body: QueryChange) -> SiteQuery:
    found = record_rows.find_query(visitor, query, "annotate")
    return move_query(visitor.service.root, found, visitor.name, body.status, body.response)


@router.post("/notes", status_code=201, summary="Write a note on a site or a subject")
def note(visitor: Annotator, body: Remark) -> Note:
    return add_note(visitor.service.root, visitor.name, body.text, body.study, *_about(visitor, body))


def _about(visitor: Visitor, body: Remark) -> tuple[str, str | None]:
    if body.subject:
        found = find_subject(visitor, body.study, body.subject, body.site, "annotate")
        return found["site"] or "", found["subject"]
    if not body.site:
        raise InputError("give the site or the subject that this is about.")
    return find_site(visitor, body.study, body.site, "annotate")["site"], None
