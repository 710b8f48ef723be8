"""What a job made, module by module, and the corrections to an uploaded protocol's extraction."""

from pathlib import Path

from trialflow.errors import InputError
from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.launching import settled_job, upload_folder
from trialflow.interfaces.web.service import Visitor
from trialflow.interfaces.web.snapshot import KnownStudy, Row
from trialflow.protocol.edits import Edit, apply_edit, plan_edits
from trialflow.protocol.extraction import FILE_NAME, Extraction, load_extraction
from trialflow.records import runs
from trialflow.records.audit import Entry
from trialflow.records.jobs import ACTIVE, Job
from trialflow.records.notes import checked_text
from trialflow.records.roles import Permission
from trialflow.report.overview import TITLES
from trialflow.sdtm.study import Study

_EDITED = "job.edited"
_DOCUMENTS = {"schedule": "soa.json", "usdm": "usdm.json", "quality": "quality.json"}


def find_job(visitor: Visitor, name: str, permission: Permission = "read") -> Job:
    job = settled_job(visitor.service.root, name)
    visitor.require(permission, job.study)
    return job


def results_of(visitor: Visitor, job: Job) -> Path:
    if upload := job.options.get("upload"):
        return upload_folder(visitor.service.root, upload) / job.id
    return visitor.study(job.study).require_files().results if job.study else visitor.service.root


def has_extraction(visitor: Visitor, job: Job) -> bool:
    made = "upload" in job.options or "protocol" in _pipelines(visitor, job)
    return job.kind == "protocol" and made and (results_of(visitor, job) / "protocol" / FILE_NAME).is_file()


def modules(visitor: Visitor, job: Job) -> dict[str, Row]:
    """The modules of an extraction, or else the pipelines that the job ran and that have not run again since."""
    if job.status in ACTIVE:
        raise Refusal(409, f"job {job.id} is still {job.status}.", "Ask again once it has ended.")
    if not has_extraction(visitor, job):
        return _pipelines(visitor, job)
    results = results_of(visitor, job)
    folder = KnownStudy("", (), Study(results, results))
    found = {name: module.model_dump(mode="json") for name, module in extraction(visitor, job).modules.items()}
    return found | {name: folder.document(f"protocol/{file}") for name, file in _DOCUMENTS.items()}


def in_order(ran: dict[str, runs.RunState]) -> dict[str, runs.RunState]:
    """That of the workflow."""
    return {name: ran[name] for name in TITLES if name in ran} | ran


def may_see_outcome(visitor: Visitor, pipeline: str) -> bool:
    """What was scored together is summed up over all its studies."""
    return pipeline != "quality" or len(visitor.studies()) == len(visitor.data.studies)


def pipeline_title(module: str) -> str:
    study, _, name = module.rpartition(".")
    return ", ".join(filter(None, (study, TITLES.get(name, "The whole run" if name == runs.CHAIN else name))))


def extraction(visitor: Visitor, job: Job) -> Extraction:
    return _edited(results_of(visitor, job), _entries(visitor.service.trail.entries(_EDITED), job))


def edit(visitor: Visitor, job: Job, changes: dict[str, str], reason: str) -> list[Row]:
    if "upload" not in job.options or not has_extraction(visitor, job):
        remedy = "Correct a study's own protocol or spec in its review, where the change is signed."
        raise InputError("only the finished extraction of an uploaded protocol can be edited here.", remedy)
    with visitor.service.trail.writing() as writer:
        planned = plan_edits(_edited(results_of(visitor, job), _entries(writer.entries(_EDITED), job)), changes)
        edits = [each.model_dump() for each in planned]
        return _rows(
            writer.append(_EDITED, visitor.name, job=job.id, reason=checked_text(reason, "a reason"), edits=edits)
        )


def history(visitor: Visitor, job: Job) -> list[Row]:
    return [row for entry in _entries(visitor.service.trail.entries(_EDITED), job) for row in _rows(entry)]


def _rows(entry: Entry) -> list[Row]:
    about = {"time": entry.time, "author": entry.actor, "reason": entry.details["reason"], "entry": entry.number}
    return [each | about for each in entry.details["edits"]]


def _entries(entries: list[Entry], job: Job) -> list[Entry]:
    return [entry for entry in entries if entry.details["job"] == job.id]


def _edited(results: Path, entries: list[Entry]) -> Extraction:
    found = load_extraction(results)
    for each in (each for entry in entries for each in entry.details["edits"]):
        apply_edit(found, Edit(**each))
    return found


def _pipelines(visitor: Visitor, job: Job) -> dict[str, Row]:
    """Those of a portfolio's studies are named STUDY.pipeline."""
    own = results_of(visitor, job)
    others = {} if job.study or "upload" in job.options else visitor.data.places
    return {
        name if place == own else f"{study}.{name}": run.model_dump(include={"id", "status", "headline"})
        for place, study in ({own: None} | others).items()
        for name, run in in_order(runs.load_runs(place)).items()
        if job.time[:19] <= f"{run.started:%FT%T}" <= (job.ended or "9")[:19] and may_see_outcome(visitor, name)
    }
