"""Drafting and reviewing the spec."""

from functools import partial
from pathlib import Path

from trialflow.errors import CheckFailed
from trialflow.records.audit import AuditTrail
from trialflow.records.signatures import note_author
from trialflow.sdtm import review
from trialflow.sdtm.drafting import amendments_path, basis, current_spec, study_answers
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.proposals import proposals_path
from trialflow.sdtm.signoff import approval, verdicts
from trialflow.sdtm.spec import Spec, State
from trialflow.sdtm.spec_files import publish_spec
from trialflow.settings import SETTINGS_FILE
from trialflow.tasks.assist_sdtm import ask_for_mappings, ask_for_review
from trialflow.tasks.steps import Made, log, submit

_LISTED = 8


def draft_spec(progress: Progress) -> None:
    study = progress.study
    log.info("drafting and reviewing the spec")
    ask_for_mappings(progress)
    work = lambda: Made(summary=current_spec(study, progress.tables).model_dump(mode="json"))  # noqa: E731
    settings = [basis(study, progress.tables), study.folder.name, [info.model_dump() for info in progress.infos]]
    reads = [*_raw_and_rules(progress), amendments_path(study)]
    reads += [proposals_path(study)] * (study.settings.models.mode == "live")
    progress.spec = Spec.model_validate(submit(progress, "draft spec", "", work, reads, settings).result())
    progress.findings = []
    progress.verdicts = verdicts(progress.results)
    if not any(entry.details["spec_hash"] == progress.spec.hash for entry in progress.verdicts):
        note_author(progress.results, "spec", progress.spec.hash, progress.actor)


def review_spec(progress: Progress) -> None:
    spec = progress.spec
    assert spec
    summary = submit(
        progress, "review spec", "", partial(_review, progress, spec), _raw_and_rules(progress), spec.hash
    ).result()
    progress.findings = [review.Finding(**finding) for finding in summary]
    for name in study_answers(progress.study).keys() - spec.answers.keys():
        progress.findings.append(
            review.Finding(
                severity="warning",
                entry=name,
                message="is answered in decisions.yaml, but this spec has no such decision.",
            )
        )
    blocking = [finding for finding in progress.findings if finding.blocks(progress.draft)]
    unsound = any(finding.severity == "unsound" for finding in blocking)
    sentences = [f"{finding.entry}: {finding.message}" for finding in blocking]
    if unsound or (blocking and not progress.force):
        set_state(progress, "draft")
        more = [f"... and {len(sentences) - _LISTED} more, in the report."] * (len(sentences) > _LISTED)
        remedy = "Correct the spec or study.yaml" + (
            ": no program can be written from it." if unsound else ", or give --force, which is audited."
        )
        raise CheckFailed("\n".join(["the spec fails its review.", *sentences[:_LISTED], *more]), remedy)
    ask_for_review(progress)
    if blocking:
        AuditTrail(progress.results).append(
            "spec.review_forced", progress.actor, run=progress.run, spec_hash=spec.hash, findings=sentences
        )
    progress.approval = None if progress.draft else approval(progress.results, spec)
    set_state(progress, "approved" if progress.approval else "draft" if progress.draft else "reviewed")


def set_state(progress: Progress, state: State) -> None:
    assert progress.spec
    progress.spec = progress.spec.in_state(state)
    publish_spec(
        progress.results, progress.spec, basis(progress.study, progress.tables), progress.infos, progress.findings
    )


def _review(progress: Progress, spec: Spec) -> Made:
    return Made(summary=[finding.model_dump() for finding in review.review_spec(spec, progress.study, progress.tables)])


def _raw_and_rules(progress: Progress) -> list[Path]:
    rules = [path for path in progress.study.spec_inputs if path.name != SETTINGS_FILE]
    return [*(table.path for table in progress.tables), *rules]
