"""What an SDTM run adds to any pipeline's: stages to stop after, and a report however far it gets."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from trialflow.errors import CheckFailed
from trialflow.expectations.gates import study_suites
from trialflow.records import runs
from trialflow.records.studies import register
from trialflow.report.sdtm import headline, write_report
from trialflow.sdtm.drafting import Amendments, amendments_path, load_amendments, save_amendments
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.stages import Stage
from trialflow.sdtm.study import Study, require_raw
from trialflow.tasks.artifacts import publish_summary
from trialflow.tasks.faults import without_data
from trialflow.tasks.pipeline_run import Run, pipeline_run, status_after
from trialflow.tasks.spec import set_state

PIPELINE = "sdtm"


class _StageReached(Exception):
    pass


@dataclass
class SdtmRun:
    progress: Progress
    record: Run
    last_stage: Stage | None

    def passed(self, stage: Stage) -> None:
        if stage == self.last_stage:
            raise _StageReached

    def save(self, status: runs.Status) -> None:
        self.progress.status = status
        self.record.save(status)

    def show(self) -> None:
        self.record.describe(headline(self.progress), write_report(self.progress))
        publish_summary(self.progress)


@contextmanager
def sdtm_run(
    study: Study, options: dict[str, bool], stage: Stage | None, resume: bool, rebuild: bool
) -> Iterator[SdtmRun]:
    require_raw(study)
    register(study.member)
    with pipeline_run(PIPELINE, study.results, options, resume, stage=stage) as record:
        progress = Progress(
            study, record.id, record.state.options["draft"], record.state.options["force"], record.actor
        )
        run = SdtmRun(progress, record, stage)
        try:
            if rebuild:
                _discard_edits(run)
            yield run
            _finish(run)
        except _StageReached:
            progress.message = f"Stopped after the stage {stage}, as asked."
            record.audit("run.stopped", stage=stage)
            run.save("stopped")
        except Exception as error:
            failure = without_data(error, study.results)
            progress.status, progress.message = status_after(failure), str(failure)
            run.show()
            raise failure from None
        run.show()
        if progress.status == "finished":
            record.keep(progress.report)


def _discard_edits(run: SdtmRun) -> None:
    study = run.progress.study
    if amendments_path(study).exists():
        kept = load_amendments(study)
        run.record.audit("spec.rebuilt", edits_discarded=len(kept.edits))
        save_amendments(study, Amendments(answers=kept.answers, overruled=kept.overruled))


def _finish(run: SdtmRun) -> None:
    progress, study = run.progress, run.progress.study
    assert progress.spec
    if progress.approval and progress.package:
        set_state(progress, "finalized")
    published = [path for name in ("sdtm", "submission", "lineage") for path in (study.results / name).glob("*")]
    # The spec and programs of a later run that fails would replace these, so the manifest points at copies.
    made = ("spec/spec.json", "programs/production.py", "programs/qc.sql")
    run.record.finish(
        runs.hash_files(study.folder, [*study.raw_files, *study.spec_inputs, *study_suites(study.folder)]),
        [*published, *(run.record.keep(study.results / name) for name in made)],
        study.settings.model_dump(mode="json"),
        versions=progress.spec.standards,
        details={
            "spec_hash": progress.spec.hash,
            "approval": progress.approval and progress.approval.number,
            "edited_programs": progress.edited_programs,
            "forced": progress.force,
        },
        draft=progress.draft,
    )
    progress.status = "finished"
    if not progress.package and not progress.draft:
        cause = "conformance errors block the submission package. The datasets are in sdtm/."
        remedy = "Correct them, or accept one with `trialflow waive`. validation/findings.html has them all."
        raise CheckFailed("\n".join([cause, *progress.conformance_errors]), remedy)
