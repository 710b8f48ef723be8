"""The pages on which people act: alerts, queries, reviews, jobs, the audit trail and accounts."""

from fastapi import APIRouter, Request, Response

from trialflow.interfaces.web import job_results, record_rows, reviews
from trialflow.interfaces.web.api.results import verification
from trialflow.interfaces.web.pages.protocol import values_by_module
from trialflow.interfaces.web.rendering import page
from trialflow.interfaces.web.service import Administrator, Anyone, Auditor, Reader
from trialflow.records.jobs import ACTIVE
from trialflow.records.roles import PERMISSIONS
from trialflow.report.site_report import site_title
from trialflow.study_data.demo import is_demo

router = APIRouter()


@router.get("/alerts")
def alerts(visitor: Reader, status: str = "open") -> Response:
    return page(visitor, "alerts.html", shown=status)


@router.get("/alerts/{alert}")
def alert(visitor: Reader, alert: str) -> Response:
    found = record_rows.read_alert(visitor, alert)
    sites = visitor.data.rows("SELECT site FROM {sites} WHERE study = ? ORDER BY length(site), site", found["study"])
    return page(visitor, "alert.html", it=found, sites=[row["site"] for row in sites])


@router.get("/queries")
def queries(visitor: Reader) -> Response:
    return page(visitor, "queries.html")


@router.get("/queries/{query}")
def query(visitor: Reader, query: str) -> Response:
    found = record_rows.read_query(visitor, query)
    return page(visitor, "query.html", it=vars(found), site=site_title(found.site))


@router.get("/reviews")
def waiting_reviews(visitor: Reader) -> Response:
    return page(visitor, "reviews.html", reviews=reviews.list_reviews(visitor), titles=reviews.TITLES)


@router.get("/studies/{study:name}/reviews/{kind}")
def review(visitor: Reader, study: str, kind: reviews.Kind) -> Response:
    return page(visitor, "review.html", it=reviews.find_review(visitor, study, kind), title=reviews.TITLES[kind])


@router.get("/jobs")
def jobs(visitor: Reader) -> Response:
    runnable = [name for name in visitor.studies("run") if visitor.data.studies[name].files]
    demos = [
        name
        for name in runnable
        if visitor.may("administer", name) and is_demo(visitor.study(name).require_files().folder)
    ]
    return page(visitor, "jobs.html", runnable=runnable, demos=demos)


@router.get("/jobs/{job}")
def job(visitor: Reader, job: str) -> Response:
    found, modules, pipelines = job_results.find_job(visitor, job), {}, {}
    if job_results.has_extraction(visitor, found):
        modules = values_by_module(job_results.extraction(visitor, found))
    elif found.status not in ACTIVE:
        pipelines = job_results.modules(visitor, found)
    content = {"modules": modules, "pipelines": pipelines, "edits": job_results.history(visitor, found)}
    return page(visitor, "job.html", it=found, active=found.status in ACTIVE, **content)


@router.get("/audit")
def audit(visitor: Auditor, verify: bool = False) -> Response:
    return page(visitor, "audit.html", checked=verification(visitor) if verify else None)


@router.get("/users")
def users(visitor: Administrator) -> Response:
    return page(visitor, "users.html", roles=PERMISSIONS, names=[row["name"] for row in record_rows.users(visitor)])


@router.get("/account")
def account(visitor: Anyone) -> Response:
    active = [token for token in record_rows.own_tokens(visitor) if token["state"] == "active"]
    return page(visitor, "account.html", tokens=active)


@router.get("/docs")
def api_reference(visitor: Anyone, request: Request) -> Response:
    groups: dict[str, list] = {}
    for path, methods in request.app.openapi()["paths"].items():
        for method, operation in methods.items():
            groups.setdefault(operation["tags"][0], []).append((method.upper(), path, operation))
    return page(visitor, "api.html", groups=groups)
