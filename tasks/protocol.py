"""The steps of a protocol run."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from trialflow.errors import CheckFailed, TrialflowError
from trialflow.files import hash_file
from trialflow.markdown import plain, table
from trialflow.protocol import signoff
from trialflow.protocol.advice import Advice
from trialflow.protocol.amendment import Amendment, Version, compare_versions
from trialflow.protocol.assist_schedule import advise
from trialflow.protocol.draft import Draft, make_draft, write_draft
from trialflow.protocol.extraction import READERS, Extraction, combine
from trialflow.protocol.layout.document import Document, read_document
from trialflow.protocol.schedule.printed import Printed
from trialflow.protocol.schedule.tables import read_schedule
from trialflow.protocol.trial_design import build_trial_design, write_trial_design
from trialflow.protocol.usdm.model import TERMINOLOGY_VERSION, USDM_VERSION
from trialflow.records.signatures import note_author
from trialflow.report.protocol import write_report
from trialflow.sdtm.study import Study
from trialflow.standards.catalogue import load_standards
from trialflow.tasks.assist import assistant_of, consult
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import Made, log, submit


@dataclass(frozen=True)
class Read:
    """`inputs` are the hashes of the files, by name, as they were when they were read."""

    document: Document
    extraction: Extraction
    printed: Printed
    inputs: dict[str, str]
    amendment: Amendment | None = None
    previous: Path | None = None
    advice: Advice | None = None


@dataclass(frozen=True)
class Published:
    draft: Draft
    approved: bool
    report: Path


def read_protocol(run: Run, protocol: Path, previous: Path | None) -> Read:
    inputs = {protocol.name: hash_file(protocol)}
    present = _extract(run, protocol, "")
    if not previous:
        return Read(*present, inputs)
    earlier = _extract(run, previous, " of the previous version")
    # All that a broken module should have found is shown as added, so its failure must be told.
    present.extraction.failures |= {f"previous {name}": cause for name, cause in earlier.extraction.failures.items()}
    return Read(*present, {str(previous): hash_file(previous)} | inputs, compare_versions(earlier, present), previous)


def _extract(run: Run, protocol: Path, which: str) -> Version:
    """Each module is a task of its own, and one that fails leaves the others' results."""
    document, readers = read_document(protocol), READERS | {"schedule": read_schedule}
    log.info("Reading %s: %d pages", protocol.name, len(document.pages))

    def work(name: str) -> Made:
        return Made(summary=readers[name](document).model_dump(mode="json"))

    pending = {name: submit(run, "extract", name + which, partial(work, name), [protocol]) for name in readers}
    modules, failures = {}, {}
    for name, step in pending.items():
        try:
            modules[name] = step.result()
        except TrialflowError as error:
            log.warning("the %s module failed: %s", name, error)
            failures[name] = error.cause
    printed = Printed.model_validate(modules.pop("schedule", {}))
    return Version(document, combine(document, modules, failures), printed)


def ask_models(run: Run, study: Study, read: Read) -> Read:
    below = study.settings.protocol.review_below
    work = partial(advise, document=read.document, rules=read.extraction, printed=read.printed, apply_from=below)
    extraction, advice = consult(assistant_of(run, study.settings.models), "protocol", work) or (read.extraction, None)
    # Empty advice would change what a sign-off is bound to.
    return replace(read, extraction=extraction, advice=None if advice == Advice() else advice)


def publish(run: Run, study: Study, read: Read) -> Published:
    """Write the draft with every decision so far, and seal it."""
    settings = study.settings.protocol
    draft = make_draft(
        read.document, read.extraction, signoff.load_decisions(run.results), settings, read.printed, read.advice
    )
    for correction in draft.quality.corrections:
        log.warning("corrected %s", correction)
    note_author(run.results, signoff.KIND, draft.review.extracted, run.actor)
    verdict = signoff.last_verdict(run.results, draft.review.hash)
    approved = bool(verdict and verdict.action == signoff.APPROVED)
    outputs = run.publish("protocol", write_draft(run.results / ".cache" / "protocol", draft, read.amendment))
    standards = load_standards(study.folder)
    design = build_trial_design(
        _study_id(study, draft), draft.extraction, draft.schedule, study.settings.sdtm, standards
    )
    outputs += run.publish(
        "trial_design", write_trial_design(design, standards, run.results / ".cache" / "trial_design")
    )
    report = write_report(run.results, run.id, draft, settings, verdict, read.amendment)
    lacking = f" Too little was found for {', '.join(design.lacking)}." * bool(design.lacking)
    run.describe(_headline(draft, approved) + lacking, report)
    run.keep(report)
    run.finish(
        read.inputs,
        outputs,
        settings.model_dump(mode="json"),
        versions={"USDM": USDM_VERSION, "USDM terminology": TERMINOLOGY_VERSION},
        details={"protocol": str(read.document.path), "previous": read.previous and str(read.previous)},
        draft=not approved,
    )
    _summarise(run, draft, report)
    return Published(draft, approved, report)


def _study_id(study: Study, draft: Draft) -> str:
    printed = (each.text for each in draft.extraction.metadata.identifiers)
    return study.settings.study_id or next(printed, study.folder.name)


def require_quality(published: Published) -> None:
    quality = published.draft.quality
    if not quality.passed:
        causes = [f"{name} is {getattr(quality.overall, name):.0%}" for name in quality.overall.failed]
        causes += [f"the {name} module failed" for name in quality.failures]
        raise CheckFailed(
            f"the extraction is written, but fails its quality gate: {', '.join(causes)}.",
            f"{published.report} says what is wrong or was not found. Correct it with `trialflow review`.",
        )


def _headline(draft: Draft, approved: bool) -> str:
    found = draft.extraction
    return (
        f"{'Approved' if approved else 'Draft'}. Criteria: {len(found.eligibility.inclusion)} inclusion,"
        f" {len(found.eligibility.exclusion)} exclusion. Objectives: {len(found.objectives.objectives)}."
        f" Visits: {len(draft.schedule.timepoints)}."
        f" Quality of form: {draft.quality.overall.score:.0%}. Items to review: {len(draft.review.items)}."
    )


def _summarise(run: Run, draft: Draft, report: Path) -> None:
    missing = draft.quality.not_found
    rows: list[list[object]] = [
        [
            name,
            f"{scores.score:.0%}",
            ", ".join(scores.failed),
            ", ".join(m for m in missing if m.startswith(f"{name}.")),
        ]
        for name, scores in draft.quality.modules.items()
    ]
    modules = table(["Module", "Score", "Below its gate", "Not found"], rows)
    summary = f"# Protocol\n\n{run.state.headline}\n\nReport: {plain(report)}\n\n{modules}"
    create_markdown_artifact(summary, key="protocol-summary", description=f"Protocol run {run.id}")
