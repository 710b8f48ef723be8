"""The routes that give one thing from the results."""

from dataclasses import asdict

from fastapi import APIRouter

import trialflow
from trialflow.interfaces.web import lookups, record_rows
from trialflow.interfaces.web.service import Anyone, Auditor, Reader, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.interfaces.web.tracing import TraceAsked, trace
from trialflow.records.database import Database
from trialflow.records.verification import verify_results
from trialflow.report.site_subject import narrative

router = APIRouter(tags=["Results"])


@router.get("/health", summary="Whether the server is up. It needs no login", openapi_extra={"security": []})
async def health() -> Row:
    return {"status": "ok", "version": trialflow.__version__}


@router.get("/version", summary="A mark that changes whenever a run starts or ends")
def version(visitor: Anyone) -> Row:
    return {"version": visitor.data.runs_version}


@router.get("/studies/{study:name}", summary="One study, with its DQI dimensions and enrolment forecast")
def study(visitor: Reader, study: str) -> Row:
    found, summary = lookups.find_study(visitor, study), visitor.study(study).document("monitoring/summary.json")
    added = {"dimensions": _dimensions(visitor, study, None), "forecast": summary.get("forecast")}
    return found | added | {"simulated": visitor.study(study).is_simulated}


@router.get("/studies/{study:name}/sites/{site:name}", summary="One site, with its risk, plan and DQI dimensions")
def site(visitor: Reader, study: str, site: str) -> Row:
    return lookups.find_site(visitor, study, site) | {"dimensions": _dimensions(visitor, study, site)}


@router.get("/studies/{study:name}/patients/{subject:name}", summary="One patient, with events and narrative")
def patient(visitor: Reader, study: str, subject: str, site: str | None = None) -> Row:
    case = lookups.load_case(visitor, lookups.find_subject(visitor, study, subject, site))
    arm = {"arm": case.arm} if visitor.may("unblind", study) else {}
    return case.patient | arm | {"events": [asdict(event) for event in case.events], "narrative": narrative(case)}


@router.get("/studies/{study:name}/model", summary="A study's mixed model")
def model(visitor: Reader, study: str) -> Row:
    return lookups.mixed_model(visitor, study)


@router.get("/studies/{study:name}/trace", summary="From a cell or a flag to its spec entry and source")
def traced(visitor: Reader, study: str, asked: TraceAsked) -> Row:
    return {"links": [asdict(link) for link in trace(visitor, study, asked)]}


@router.get("/guardian/status", summary="The health of the scoring: the worst of the studies', and each study's")
def guardian(visitor: Reader) -> Row:
    rows = visitor.data.rows("SELECT study, health FROM {quality/studies}")
    studies = {row["study"]: row["health"] for row in rows if visitor.may("read", row["study"])}
    worst = next((each for each in ("unhealthy", "degraded", "healthy") if each in studies.values()), "not assessed")
    return {"status": worst, "studies": studies}


@router.get("/audit/verification", summary="Check the audit trails, signatures and recorded files")
def verification(visitor: Auditor) -> Row:
    checked = {place: verify_results(place) for place in record_rows.audit_trails(visitor) if Database(place).exists}
    problems = [problem for each in checked.values() for problem in each.problems]
    counts = {
        name: sum(getattr(each, name) for each in checked.values()) for name in ("entries", "signatures", "files")
    }
    return {"intact": not problems, "problems": problems} | counts


def _dimensions(visitor: Visitor, study: str, site: str | None) -> list[Row]:
    own = "study = ? AND site IS NOT DISTINCT FROM ?"
    return visitor.data.rows(f"SELECT dimension, score, weight FROM {{quality/dimensions}} WHERE {own}", study, site)
