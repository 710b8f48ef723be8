"""The steps of an eligibility run."""

import datetime
import shutil
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from trialflow.documents import read_document
from trialflow.eligibility import choices
from trialflow.eligibility.assessment import assess, protocol_outputs, read_source
from trialflow.eligibility.assist import advise
from trialflow.eligibility.funnel import Funnel
from trialflow.eligibility.omop import files_of, is_url
from trialflow.eligibility.outputs import FOLDER, load_outputs, write_outputs
from trialflow.eligibility.sources import Written
from trialflow.files import write_json
from trialflow.markdown import plain
from trialflow.records.runs import hash_files
from trialflow.report.eligibility import headline, write_report
from trialflow.tasks.assist import assistant_of, consult
from trialflow.tasks.eligibility_inputs import Request
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import Made, log, submit


def read_criteria(run: Run, request: Request) -> Path:
    """Returns the file that holds them."""
    file = run.results / ".cache" / "criteria.json"

    def work() -> Made:
        criteria, usdm = read_source(request.source, run.results)
        return Made([write_json(file, {"criteria": [each.model_dump() for each in criteria], "usdm": usdm})])

    log.info("Reading the criteria of %s", request.source.name)
    submit(run, "read", "criteria", work, [request.source, *protocol_outputs(request.source, run.results)]).result()
    return file


def count_persons(run: Run, request: Request, criteria: Path) -> None:
    settings = request.settings.eligibility
    read = read_document(criteria)
    written = [Written(**each) for each in read["criteria"]]
    assistant = assistant_of(run, request.settings.models)
    advice = consult(assistant, "criteria", lambda each: advise(each, written, settings, run.results))

    def work() -> Made:
        assessment = assess(written, read["usdm"], request.settings, run.results, advice)
        shutil.rmtree(_ready(run), ignore_errors=True)
        return Made(write_outputs(assessment, _ready(run), settings.dialects))

    # A server's data can change without a sign, so its counts are never reused.
    on_server = any(is_url(each or "") for each in (settings.omop, settings.vocabulary))
    day = str(settings.as_of or datetime.date.today())
    reading, advised = (each.model_dump(mode="json") if each else None for each in (request.settings.protocol, advice))
    chosen = [request.public_settings, reading, day, on_server and run.id, advised]
    log.info("Mapping the criteria and counting persons" if settings.omop else "Writing trees and SQL templates")
    submit(run, "count", "persons", work, [criteria, *_inputs(run, request)], chosen).result()


def publish(run: Run, request: Request) -> tuple[Funnel, Path]:
    """Put the outputs in place and seal the run. Returns its funnel and report."""
    ready, folder = _ready(run), run.results / FOLDER
    run.publish(FOLDER, [path for path in ready.iterdir() if path.is_file()])
    if (ready / "sql").is_dir():
        shutil.copytree(ready / "sql", folder / "sql")
    _, funnel, _ = load_outputs(run.results)
    report = write_report(run.results, request.source.name, run.id)
    run.describe(headline(funnel), report)
    run.keep(report)
    inputs = hash_files(request.study.folder, [request.source, *_inputs(run, request)])
    outputs = [path for path in folder.rglob("*") if path.is_file()]
    run.finish(inputs, outputs, request.public_settings | {"as_of": str(funnel.as_of)})
    summary = f"# Eligibility\n\n{headline(funnel)}\n\nReport: {plain(report)}"
    create_markdown_artifact(summary, key="eligibility-summary", description=f"Eligibility run {run.id}")
    return funnel, report


def _inputs(run: Run, request: Request) -> list[Path]:
    settings = request.settings.eligibility
    databases = [file for each in (settings.omop, settings.vocabulary) if each for file in files_of(each)]
    return [*databases, *run.results.glob(choices.FILE_NAME)]


def _ready(run: Run) -> Path:
    return run.results / ".cache" / FOLDER
