"""The rows of the lists that come from the records, as far as the visitor may see them."""

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path

from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.job_results import in_order, may_see_outcome
from trialflow.interfaces.web.launching import settled_jobs
from trialflow.interfaces.web.service import READ_OF, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.records import tokens
from trialflow.records.alerts import SEVERITIES, AlertStore
from trialflow.records.audit import ENCRYPTED, AuditTrail
from trialflow.records.notes import list_notes
from trialflow.records.roles import EVERY_STUDY, Permission
from trialflow.records.runs import CHAIN, load_runs
from trialflow.records.site_queries import SiteQuery, list_queries
from trialflow.report.overview import TITLES
from trialflow.tasks.signing import list_signatures

_STATUSES = ("open", "acknowledged", "resolved")


def alerts(visitor: Visitor) -> list[Row]:
    """The open ones first, and of those the most severe."""
    data, focus = visitor.data, visitor.focus
    places = [
        place for place, study in data.places.items() if focus in (None, study) or place in (data.root, data.scored_in)
    ]
    rows = _visible(visitor, [row for place in places for row in _alerts_of(visitor, place)])
    return sorted(rows, key=lambda row: (_STATUSES.index(row["status"]), -SEVERITIES.index(row["severity"])))


def find_alert(visitor: Visitor, alert: str, permission: Permission = "read") -> tuple[Path, Row]:
    for place in visitor.data.places:
        for row in (each for each in _alerts_of(visitor, place) if each["id"] == alert):
            visitor.require(permission, row["study"])
            return place, row
    raise not_found(f"alert {alert}")


def read_alert(visitor: Visitor, alert: str) -> Row:
    _, found = find_alert(visitor, alert)
    if found["subject"]:
        visitor.note_read("alert", study=found["study"], subject=found["subject"])
    return found


def _alerts_of(visitor: Visitor, place: Path) -> list[Row]:
    study = visitor.data.places[place]

    def read() -> list[Row]:
        # Monitoring calls a study by its STUDYID, which need not be its name here.
        stored = AlertStore(place).alerts(resolved=True)
        return [
            _with_usubjid(
                visitor, {"id": a.id} | vars(a) | ({"study": study} if study and a.pipeline != "quality" else {})
            )
            for a in stored
        ]

    return visitor.service.remembered(place, ("alerts", study, visitor.data.version), read)


def _with_usubjid(visitor: Visitor, row: Row) -> Row:
    """So that one filter finds a subject in every list."""
    if not row["subject"]:
        return row
    return row | {"subject": visitor.data.subject_ids.get((row["study"], row["subject"]), row["subject"])}


def notes(visitor: Visitor) -> list[Row]:
    return _visible(visitor, [vars(note) for note in list_notes(visitor.service.root)])


def queries(visitor: Visitor) -> list[Row]:
    return _visible(visitor, [_with_usubjid(visitor, vars(query)) for query in list_queries(visitor.service.root)])


def find_query(visitor: Visitor, query: str, permission: Permission = "read") -> SiteQuery:
    for found in (each for each in list_queries(visitor.service.root) if each.id == query):
        visitor.require(permission, found.study)
        return found
    raise not_found(f"query {query}")


def read_query(visitor: Visitor, query: str) -> SiteQuery:
    found = find_query(visitor, query)
    if found.subject:
        visitor.note_read("query", study=found.study, subject=found.subject)
    return found


def jobs(visitor: Visitor) -> list[Row]:
    return _visible(visitor, [vars(job) for job in settled_jobs(visitor.service.root)])


def runs(visitor: Visitor) -> list[Row]:
    rows = [
        {"study": study, "pipeline": TITLES.get(name, name), "run": run.id, "time": run.started}
        | {"status": run.status, "headline": run.headline}
        for place, study in visitor.data.places.items()
        for name, run in in_order(load_runs(place)).items()
        if name != CHAIN and may_see_outcome(visitor, name)
    ]
    return _visible(visitor, rows)


def signatures(visitor: Visitor) -> list[Row]:
    return [
        {"study": study} | asdict(signature)
        for place, study in _places(visitor, "read").items()
        for signature in visitor.service.remembered(
            place, ("signatures", visitor.data.version), partial(list_signatures, place)
        )[::-1]
    ]


def audit_trails(visitor: Visitor) -> dict[Path, str | None]:
    return _places(visitor, "audit")


def audit(visitor: Visitor) -> list[Row]:
    """The newest first. What is encrypted stays so."""
    root = visitor.service.root
    allowed = {study for study in (None, *visitor.data.studies) if visitor.may("audit", study)}
    # Reads of a study that has no results of its own are in the root's trail, under that study's name.
    rows = [
        row | {"study": about}
        for place, study in (audit_trails(visitor) | {root: visitor.data.places[root]}).items()
        for row in visitor.service.remembered(place, ("audit",), partial(_entries, place))
        if (about := row["details"].get(READ_OF, study)) in allowed or None in allowed
    ]
    return sorted(rows, key=lambda row: row["time"], reverse=True)


def _entries(place: Path) -> list[Row]:
    def summary(details: Row) -> str:
        plain = {
            name: value for name, value in details.items() if name != ENCRYPTED and value not in (None, "", {}, [])
        }
        texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in plain.items()}
        return ", ".join(f"{name}: {text if len(text) <= 60 else text[:59] + '…'}" for name, text in texts.items())

    return [vars(entry) | {"summary": summary(entry.details)} for entry in AuditTrail(place).entries()]


def users(visitor: Visitor) -> list[Row]:
    """An administrator of one study sees who has a role in it."""
    accounts, rows = visitor.service.accounts, []
    for account in accounts.all() if accounts else []:
        held = [(role, None if study == EVERY_STUDY else study) for role, study in account.roles]
        held = [(role, study) for role, study in held if visitor.may("administer", study)]
        roles = ", ".join(f"{role.replace('_', ' ')} ({study or 'every study'})" for role, study in held)
        state = "disabled" if account.disabled else "locked" if account.locked_until else "active"
        about = {"name": account.name, "full_name": account.full_name, "email": account.email, "state": state}
        rows += [about | {"roles": roles}] * bool(held or visitor.may("administer"))
    return rows


def own_tokens(visitor: Visitor) -> list[Row]:
    accounts, account = visitor.service.accounts, visitor.account
    return (
        [vars(each) | {"state": each.state} for each in tokens.listed(accounts, account)]
        if accounts and account
        else []
    )


def _places(visitor: Visitor, permission: Permission) -> dict[Path, str | None]:
    return {place: study for place, study in visitor.data.places.items() if visitor.may(permission, study)}


def _visible(visitor: Visitor, rows: list[Row]) -> list[Row]:
    allowed = {
        study
        for study in {row["study"] for row in rows}
        if visitor.focus in (None, study) and visitor.may("read", study)
    }
    return [row for row in rows if row["study"] in allowed]
