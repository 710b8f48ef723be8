"""The start and end of an SDTM run: its lock, audit entries, manifest and report."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from trialflow.errors import AwaitingReview, TrialflowError
from trialflow.expectations.gates import study_suites
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.report.sdtm import write_report
from trialflow.sdtm.drafting import Amendments, amendments_path, load_amendments, save_amendments
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.stages import Stage
from trialflow.sdtm.study import Study, require_raw
from trialflow.tasks.artifacts import publish_summary
from trialflow.tasks.spec import set_state
from trialflow.tasks.steps import without_data

PIPELINE = "sdtm"


class _StageReached(Exception):
    pass


@dataclass
class SdtmRun:
    progress: Progress
    state: runs.RunState
    last_stage: Stage | None

    def passed(self, stage: Stage) -> None:
        if stage == self.last_stage:
            raise _StageReached

    def save(self, status: runs.Status) -> None:
        self.state.status = self.progress.status = status
        runs.save_run(self.progress.results, PIPELINE, self.state)

    def audit(self, action: str, **details: object) -> tuple[int, str]:
        entry = AuditTrail(self.progress.results).append(
            action, runs.current_user(), run=self.state.id, pipeline=PIPELINE, **details
        )
        return entry.number, entry.hash

    def show(self) -> None:
        write_report(self.progress)
        publish_summary(self.progress)


@contextmanager
def sdtm_run(
    study: Study, options: dict[str, bool], stage: Stage | None, resume: bool, rebuild: bool
) -> Iterator[SdtmRun]:
    require_raw(study)
    with runs.exclusive(study.results):
        last = runs.load_run(study.results, PIPELINE)
        resumed = last if resume and last and last.status != "finished" else None
        if resume and last:
            options = {name: given or last.options.get(name, False) for name, given in options.items()}
        state = runs.RunState(
            id=resumed.id if resumed else runs.new_run_id(), options=options, pause=last.pause if last else None
        )
        run = SdtmRun(Progress(study, state.id, options["draft"], options["force"]), state, stage)
        run.audit("run.resumed" if resumed else "run.started", stage=stage, **options)
        run.save("running")
        (study.results / "error.log").unlink(missing_ok=True)
        if rebuild and amendments_path(study).exists():
            kept = load_amendments(study)
            run.audit("spec.rebuilt", edits_discarded=len(kept.edits))
            save_amendments(study, Amendments(answers=kept.answers, overruled=kept.overruled))
        failure = None
        try:
            yield run
            _finish(run)
        except _StageReached:
            run.progress.message = f"Stopped after the stage {stage}, as asked."
            run.audit("run.stopped", stage=stage)
            run.save("stopped")
        except Exception as error:
            failure = without_data(error, study.results)
            run.progress.message = str(failure)
            waiting = isinstance(failure, AwaitingReview)
            run.audit(
                "run.waiting" if waiting else "run.failed",
                cause=failure.cause if isinstance(failure, TrialflowError) else str(failure),
            )
            run.save("waiting" if waiting else "failed")
        run.show()
        if failure:
            failure.__context__ = None
            raise failure from None
        if state.status == "finished":
            _keep_in_history(run.progress, "report/index.html")


def _finish(run: SdtmRun) -> None:
    progress, study = run.progress, run.progress.study
    assert progress.spec
    if progress.approval:
        set_state(progress, "finalized")
    published = [path for name in ("sdtm", "submission") for path in (study.results / name).glob("*")]
    # The spec and programs of a later run that fails would replace these, so the manifest points at copies.
    made = [
        _keep_in_history(progress, name) for name in ("spec/spec.json", "programs/production.py", "programs/qc.sql")
    ]
    inputs = runs.hash_files(study.folder, [*study.raw_files, *study.spec_inputs, *study_suites(study.folder)])
    outputs = runs.hash_files(study.results, [*published, *made])
    details = {"spec_hash": progress.spec.hash, "approval": progress.approval and progress.approval.number}
    number, digest = run.audit("run.finished", draft=progress.draft, inputs=inputs, outputs=outputs, **details)
    manifest = runs.Manifest(
        run=progress.run,
        draft=progress.draft,
        inputs=inputs,
        settings=study.settings.model_dump(mode="json"),
        versions=runs.software_versions() | progress.spec.standards,
        details=details | {"edited_programs": progress.edited_programs, "forced": progress.force},
        outputs=outputs,
        audit_entry=number,
        audit_hash=digest,
    )
    runs.save_manifest(study.results, PIPELINE, manifest)
    run.save("finished")


def _keep_in_history(progress: Progress, name: str) -> Path:
    """The datasets follow when a later run replaces them."""
    folder = progress.results / "history" / progress.run
    folder.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy(progress.results / name, folder))
