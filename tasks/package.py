"""Making the submission package, and proving that its parts agree."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from trialflow.records.signatures import signed_by
from trialflow.report.submission import COMPLETION_PAGE, DEFINE_PAGE, write_completion_report, write_define_page
from trialflow.sdtm.outputs import Output, outputs
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.spec import Spec
from trialflow.standards.catalogue import imports_in_use
from trialflow.submission import contents
from trialflow.submission.agreement import require_agreement
from trialflow.submission.completion import Assurance, ConformanceSummary, SignOff, Waiver
from trialflow.submission.contents import CHECKSUMS, Definitions
from trialflow.tasks.steps import Made, gather, log, submit

__all__ = ["ConformanceSummary", "Waiver", "build_package"]


def build_package(progress: Progress, datasets: Path, conformance: ConformanceSummary) -> list[Path]:
    """The files to publish, made from the labelled Parquet files in `datasets`."""
    spec, draft, package = progress.spec, progress.draft, progress.results / ".cache" / "submission"
    assert spec
    log.info("writing the submission package")
    assurance = _assurance(progress, spec, conformance)
    sources = [datasets / output.file for output in outputs(spec)]
    definitions = _define(progress, spec, sources, package, assurance.sign_off)
    files = [package / name for name in (*definitions.files, DEFINE_PAGE)]
    pending = []
    for output in outputs(spec):
        if header := definitions.headers.get(output.name):
            files += contents.dataset_files(output.name, package)
            work = partial(_write_dataset, output, datasets, package, header, draft)
            pending.append(submit(progress, "package", output.name, work, [datasets / output.file], [header, draft]))
    gather(pending)
    closing = [package / COMPLETION_PAGE, package / CHECKSUMS]
    for left_over in {*package.iterdir()} - {*files, *closing}:
        left_over.unlink()
    work = partial(_agree, spec, datasets, package, draft)
    submit(progress, "agreement", "", work, [*sources, *files], [spec.hash, draft]).result()
    work = partial(_complete, package, files, definitions, assurance)
    submit(progress, "completion report", "", work, files, [definitions.model_dump(), asdict(assurance)]).result()
    return sorted(files + closing)


def _assurance(progress: Progress, spec: Spec, conformance: ConformanceSummary) -> Assurance:
    approval = None if progress.draft else progress.approval
    return Assurance(
        spec_hash=spec.hash,
        sign_off=SignOff(signed_by(approval), approval.time, approval.details["reason"]) if approval else None,
        compared=[comparison.dataset for comparison in progress.comparisons],
        differing=[comparison.dataset for comparison in progress.comparisons if comparison.differences],
        edited_programs=sorted(progress.edited_programs),
        overridden=sum(finding.blocks(progress.draft) for finding in progress.findings),
        conformance=conformance,
    )


def _define(
    progress: Progress, spec: Spec, sources: list[Path], package: Path, sign_off: SignOff | None
) -> Definitions:
    study = progress.study
    created = contents.creation_time(study, sign_off.time if sign_off else None)

    def work() -> Made:
        made = contents.write_definitions(study, spec, sources[0].parent, package, created, progress.draft)
        return Made([*(package / name for name in made.files), write_define_page(package)], made.model_dump())

    reads = [*sources, *study.spec_inputs, *imports_in_use(study.folder), *contents.supplied_documents(study).values()]
    return Definitions(**submit(progress, "define", "", work, reads, [spec.hash, created, progress.draft]).result())


def _write_dataset(output: Output, datasets: Path, package: Path, header: dict[str, object], draft: bool) -> Made:
    return Made(contents.write_dataset(output, datasets, package, header, draft))


def _agree(spec: Spec, datasets: Path, package: Path, draft: bool) -> Made:
    require_agreement(spec, datasets, package, draft)
    return Made()


def _complete(package: Path, files: list[Path], definitions: Definitions, assurance: Assurance) -> Made:
    report = write_completion_report(package, definitions, assurance)
    return Made([report, contents.write_checksums([*files, report], package)])
