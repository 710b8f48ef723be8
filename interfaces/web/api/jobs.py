"""Jobs: Prefect flow runs, each in a process of its own."""

import asyncio
import json
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from trialflow.interfaces.web import job_results
from trialflow.interfaces.web.api.bodies import Body
from trialflow.interfaces.web.failures import Refusal, not_found
from trialflow.interfaces.web.job_results import find_job
from trialflow.interfaces.web.launching import settled_job, settled_jobs, start_job
from trialflow.interfaces.web.listing import MAX_PAGE_SIZE, PAGE_SIZE, Page
from trialflow.interfaces.web.service import Administrator, Annotator, Reader, Runner
from trialflow.interfaces.web.snapshot import Row
from trialflow.records.jobs import ACTIVE, Job, JobStore
from trialflow.study_data.feed import require_demo

router = APIRouter(tags=["Jobs"])

_POLL_SECONDS, _POLLS_A_HEARTBEAT = 0.5, 30
PageNumber = Annotated[int, Query(ge=1)]
PageSize = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE)]


class NewJob(Body):
    """Without a study it covers the whole folder, as `score` always does. `draft` makes SDTM without a sign-off."""

    kind: Literal["run", "sdtm", "monitor", "score", "protocol"] = "run"
    study: str | None = None
    draft: bool = False


class Simulation(Body):
    study: str
    subjects: int = Field(10, ge=1, le=500, description="In each batch.")
    seconds: float = Field(60, ge=0, le=86_400, description="From one batch to the next, if the run is done by then.")
    anomaly_rate: float = Field(0.02, ge=0, le=1, description="The share of new lab results that are far too high.")
    batches: int = Field(10, ge=1, le=1000)


class Edits(Body):
    edits: dict[str, str] = Field(min_length=1, description="New text by path, such as `metadata.sponsor`.")
    reason: str


def paged(items: list[Row], page: int, page_size: int) -> Page:
    return Page(items=items[(page - 1) * page_size :][:page_size], total=len(items), page=page, page_size=page_size)


@router.post("/jobs", status_code=202, summary="Start a run")
def start(visitor: Runner, body: NewJob) -> Job:
    study = None if body.kind == "score" else body.study or None
    if study:
        visitor.study(study, "run").require_files()
    visitor.require("run", study)
    return start_job(visitor.service.root, body.kind, study, visitor.name, {"draft": body.draft})


@router.post("/simulation", status_code=202, summary="Feed the demo study new subjects. Cancel the job to stop it")
def simulate(visitor: Administrator, body: Simulation) -> Job:
    require_demo(visitor.study(body.study, "administer").require_files().folder)
    if any(job.kind == "simulation" and job.status in ACTIVE for job in settled_jobs(visitor.service.root)):
        raise Refusal(409, "a simulation is already running.", "Cancel it first.")
    return start_job(visitor.service.root, "simulation", body.study, visitor.name, body.model_dump(exclude={"study"}))


@router.get("/jobs/{job}", summary="A job's status")
def status(visitor: Reader, job: str) -> Job:
    return find_job(visitor, job)


@router.post("/jobs/{job}/cancel", status_code=202, summary="Cancel a job")
def cancel(visitor: Runner, job: str) -> Job:
    JobStore(visitor.service.root).ask_to_cancel(find_job(visitor, job, "run").id, visitor.name)
    return find_job(visitor, job)


@router.get("/jobs/{job}/events", response_class=StreamingResponse, summary="Server-sent events, until the job ends")
def events(visitor: Reader, job: str) -> StreamingResponse:
    find_job(visitor, job)

    async def changes() -> AsyncIterator[str]:
        last, polls = None, 0
        while (now := await run_in_threadpool(settled_job, visitor.service.root, job)).status in ACTIVE:
            if now != last:
                yield f"event: status\ndata: {json.dumps(vars(now))}\n\n"
            elif not polls % _POLLS_A_HEARTBEAT:
                yield ": waiting\n\n"
            last, polls = now, polls + 1
            await asyncio.sleep(_POLL_SECONDS)
        yield f"event: end\ndata: {json.dumps(vars(now))}\n\n"

    return StreamingResponse(changes(), media_type="text/event-stream")


@router.get("/jobs/{job}/results", summary="The result of each module")
def results(visitor: Reader, job: str, page: PageNumber = 1, page_size: PageSize = PAGE_SIZE) -> Page:
    modules = job_results.modules(visitor, find_job(visitor, job))
    return paged([{"module": name, "result": result} for name, result in modules.items()], page, page_size)


@router.get("/jobs/{job}/results/{module:name}", summary="One module's result")
def result(visitor: Reader, job: str, module: str) -> dict[str, Any]:
    modules = job_results.modules(visitor, find_job(visitor, job))
    if module not in modules:
        raise not_found(f"module {module} in job {job}")
    return {"module": module, "result": modules[module]}


@router.post("/jobs/{job}/edits", status_code=201, summary="Correct values of an uploaded protocol's extraction")
def edit(visitor: Annotator, job: str, body: Edits) -> Row:
    return {"edits": job_results.edit(visitor, find_job(visitor, job, "annotate"), body.edits, body.reason)}


@router.get("/jobs/{job}/edits", summary="Every edit: who, when, why, and the old and new text")
def edits(visitor: Reader, job: str, page: PageNumber = 1, page_size: PageSize = PAGE_SIZE) -> Page:
    return paged(job_results.history(visitor, find_job(visitor, job)), page, page_size)
