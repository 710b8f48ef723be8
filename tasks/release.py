"""From datasets that both programs agree on to sdtm/ and, if they conform, submission/."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from trialflow.conformance.waivers import current_waivers, waivers_in_force
from trialflow.expectations.schemas import dataset_schema, guard
from trialflow.files import write_text
from trialflow.records.runs import load_manifest, replace_folder
from trialflow.sdtm import lineage
from trialflow.sdtm.outputs import Output, outputs, write_labelled
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.programs import PRODUCTION
from trialflow.sdtm.progress import Progress
from trialflow.standards.catalogue import imports_in_use, load_standards
from trialflow.tables.compact import read_compact
from trialflow.tasks import validation
from trialflow.tasks.package import ConformanceSummary, Waiver, build_package
from trialflow.tasks.pipeline_run import recorded_run
from trialflow.tasks.steps import Made, gather, log, submit

_DRAFT_NOTE = "These datasets are a DRAFT. Their spec has not been signed off. Do not submit them.\n"


def write_datasets(progress: Progress) -> None:
    spec, ready, production = progress.spec, _ready(progress), PRODUCTION.folder(progress.results)
    origins = _ready(progress, lineage.FOLDER)
    assert spec
    log.info("writing %d dataset(s)", len(outputs(spec)))
    about = {"status": "draft" if progress.draft else "final", "spec_hash": spec.hash} | spec.standards
    pending = []
    for output in outputs(spec):
        work = partial(_write, production / output.file, output, ready / output.file, origins / output.file, about)
        pending.append(submit(progress, "write", output.file, work, [production / output.file], [repr(output), about]))
    gather(pending)
    for left_over in (*ready.iterdir(), *origins.iterdir()):
        if left_over.name not in {output.file for output in outputs(spec)}:
            left_over.unlink()
    lineage.write_index(make_plan(spec, progress.study.registry), progress.infos, origins)
    if progress.draft:
        write_text(ready / "DRAFT.txt", _DRAFT_NOTE)


def _write(source: Path, output: Output, path: Path, origins: Path, about: dict[str, str]) -> Made:
    frame = read_compact(source)
    guard(frame, dataset_schema(output), output.name)
    write_labelled(frame, output, path, about)
    return Made([path, lineage.write_origins(frame, origins)])


def check_conformance(progress: Progress) -> None:
    study, ready = progress.study, _ready(progress)
    assert progress.spec
    name, waivers = progress.spec.study, current_waivers(study.results, study.settings.conformance.waivers)
    log.info("checking conformance")

    def work() -> Made:
        outcome = validation.check(ready, name, study.results, load_standards(study.folder), waivers)
        return Made(validation.working_files(study.results), outcome)

    reads = [*sorted(ready.iterdir()), *imports_in_use(study.folder)]
    with recorded_run(validation.PIPELINE, study.results) as run:
        outcome = submit(progress, "conformance", "", work, reads, [(w.number, w.time) for w in waivers]).result()
        progress.conformance = validation.publish(run, ready, outcome)
    progress.conformance_errors = validation.error_lines(outcome)
    for line in progress.conformance_errors:
        log.warning("%s", line)


def package(progress: Progress) -> None:
    """Errors that are not waived leave the run without a package."""
    assert progress.conformance
    if not progress.conformance.errors:
        waivers = [
            Waiver(waiver.scope.rule, waiver.scope.dataset or "", waiver.reason, waiver.by)
            for waiver in waivers_in_force(progress.results)
        ]
        summary = ConformanceSummary(**asdict(progress.conformance), waivers=tuple(waivers))
        progress.package = build_package(progress, _ready(progress), summary)


def publish(progress: Progress) -> None:
    """Only now that every file is written. An earlier package never stays beside newer datasets."""
    last = load_manifest(progress.results, "sdtm")
    datasets, origins = (sorted(_ready(progress, name).iterdir()) for name in ("datasets", lineage.FOLDER))
    for name, files in (("submission", progress.package), ("sdtm", datasets), (lineage.FOLDER, origins)):
        replace_folder(progress.results, name, files, last.run if last else "unrecorded")


def _ready(progress: Progress, name: str = "datasets") -> Path:
    return progress.results / ".cache" / name
