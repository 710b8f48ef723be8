"""A person's verdict on the spec. The audit trail, not a file that can be edited, says what is approved."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from trialflow.documents import suggest
from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_file, write_json
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.signatures import (
    DRAFTED,
    Document,
    Meaning,
    Signer,
    authors,
    require_may_sign,
    require_trusted,
    sign,
)
from trialflow.sdtm.changes import describe, differences, entries
from trialflow.sdtm.drafting import (
    basis,
    load_amendments,
    save_amendments,
    study_answers,
    supplied_hash,
    with_answers,
    with_study_verbs,
)
from trialflow.sdtm.review import review_spec
from trialflow.sdtm.spec import Spec, load_supplied_spec
from trialflow.sdtm.spec_files import Offer, load_offer, publish_spec, workbook_path
from trialflow.sdtm.study import Study
from trialflow.sdtm.workbook import read_workbook

APPROVED, REJECTED = "spec.approved", "spec.rejected"


@dataclass(frozen=True)
class Verdict:
    action: Literal["approve", "reject"]
    reviewer: str
    reason: str
    spec_hash: str
    through: str
    answers: dict[str, str] = field(default_factory=dict)
    edited: Path | None = None
    signer: Signer | None = None
    """None where `reviewer` is a self-declared name."""


def verdicts(results: Path) -> list[Entry]:
    return AuditTrail(results).entries(APPROVED, REJECTED)


def approval(results: Path, spec: Spec) -> Entry | None:
    """The sign-off of exactly this spec, unless it was rejected afterwards."""
    own = [entry for entry in verdicts(results) if entry.details["spec_hash"] == spec.hash]
    if not own or own[-1].action != APPROVED:
        return None
    require_trusted(results, own[-1:], "the sign-off")
    return own[-1]


def spec_authors(results: Path, shown_hash: str | None = None) -> set[str]:
    """Who drafted that spec, and whoever edited it since the last approval. By default, for the latest spec."""
    history = AuditTrail(results).entries(DRAFTED, APPROVED, REJECTED)
    found: set[str] = set()
    for entry in reversed([each for each in history if each.details.get("kind", "spec") == "spec"]):
        if entry.action == DRAFTED:
            shown_hash = shown_hash or entry.details["hash"]
        elif entry.action == REJECTED:
            found |= {entry.actor} if entry.details["edits"] else set()
        else:
            if shown_hash in (None, entry.details["spec_hash"]):
                return found | set(entry.details.get("authors", ()))
            break
    return found | authors(results, "spec", shown_hash or "")


def record_verdict(study: Study, verdict: Verdict) -> Spec:
    """Apply the reviewer's changes, check them, and record who decided what. Returns the spec as it now stands."""
    shown, offer = load_offer(study.results)
    tables = offer.raw_tables(study.results)
    if not verdict.reviewer.strip() or not verdict.reason.strip():
        raise InputError("a verdict needs the reviewer's name and a reason.", "Give both.")
    if verdict.spec_hash != shown.hash or offer.basis != basis(study, tables):
        raise InputError(
            "the spec or its inputs have changed since it was drafted.", "Run `trialflow sdtm`, and review that draft."
        )
    edited, answers = _edits(study, verdict, shown, offer)
    changed = {name: answer for name, answer in answers.items() if shown.answers.get(name) != answer}
    if unknown := sorted(changed.keys() - shown.answers.keys()):
        raise InputError(
            f"there is no open decision {unknown[0]}.{suggest(unknown[0], shown.answers)}", "Correct its name."
        )
    spec = with_study_verbs(with_answers(edited, changed, study, tables), study)
    findings = review_spec(spec, study, tables)
    # What was already there was seen by the reviewer, and takes --force at each run.
    if new := [f for f in findings if f.blocks(draft=False) and f not in offer.findings]:
        listing = " ".join(f"{finding.entry}: {finding.message}" for finding in new[:5])
        raise CheckFailed(f"the changed spec fails its review. {listing}", "Correct it. Nothing was recorded.")
    approved = verdict.action == "approve"
    spec, edits = spec.in_state("approved" if approved else "draft"), differences(shown, edited)
    signer = verdict.signer or Signer(verdict.reviewer)
    meaning: Meaning = "approval" if approved else "rejection"
    written_by = sorted(spec_authors(study.results, shown.hash) | ({signer.name} if edits else set()))
    document = Document(
        "spec", spec.hash if approved else shown.hash, written_by, study.settings.review.author_may_approve
    )
    require_may_sign(study.results, signer, document, meaning)
    amendments, written, before = load_amendments(study), study_answers(study), entries(shown)
    amendments.answers |= changed
    amendments.overruled |= {name: written.get(name) for name in changed}
    amendments.edits = (amendments.edits if amendments.edited_spec == supplied_hash(study) else {}) | edits
    amendments.edited_spec = supplied_hash(study)
    amendments.approved, amendments.approved_basis = (spec, offer.basis) if approved else (None, None)
    # A kill between these two leaves a spec without a sign-off, which is safe, and never the reverse.
    save_amendments(study, amendments)
    values = {describe(key): {"old": before.get(key), "new": new} for key, new in edits.items()}
    entry = sign(
        study.results,
        signer,
        APPROVED if approved else REJECTED,
        document,
        meaning,
        # A mapping can quote the data, in a condition or a table of spellings.
        private={"edits": values} if values else None,
        reason=verdict.reason.strip(),
        through=verdict.through,
        authors=written_by,
        spec_hash=document.hash,
        shown_hash=shown.hash,
        decisions=spec.answers,
        changed_decisions={name: {"old": shown.answers[name], "new": answer} for name, answer in changed.items()},
        edits=list(values),
    )
    copy = {"action": entry.action, "reviewer": entry.actor, "time": entry.time, "audit_entry": entry.number}
    write_json(study.results / "spec" / "signoff.json", {"format": 1} | copy | entry.details)
    publish_spec(study.results, spec, offer.basis, offer.tables, findings)
    return spec


def _edits(study: Study, verdict: Verdict, shown: Spec, offer: Offer) -> tuple[Spec, dict[str, str]]:
    """The spec with the reviewer's edits but the old answers, and the new answers."""
    path, workbook = verdict.edited, workbook_path(study.results)
    if not path:
        touched = workbook.exists() and hash_file(workbook) != offer.workbook_hash
        if touched and read_workbook(workbook).spec.hash != shown.hash:
            remedy = "Give it as the edited spec (--spec), or delete it to leave those edits out."
            raise InputError("has edits that this verdict would ignore.", remedy, file=workbook)
        return shown, verdict.answers
    if path.suffix.lower() == ".json":
        edited = load_supplied_spec(path)
    else:
        loaded = read_workbook(path)
        if loaded.written_from != shown.hash:
            raise InputError("was written from another draft.", f"Make the edits again in {workbook}.", file=path)
        edited = loaded.spec
    chosen = {name: answer for name, answer in edited.answers.items() if shown.answers.get(name) != answer}
    asked = {name: answer for name, answer in verdict.answers.items() if shown.answers.get(name) != answer}
    return edited.model_copy(update={"decisions": shown.decisions}), chosen | asked
