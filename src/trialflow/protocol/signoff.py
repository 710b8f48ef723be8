"""Verdicts on an extraction. The audit trail, and no file that can be edited, says what was decided."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.protocol.edits import Edit, plan_edits
from trialflow.protocol.extraction import load_extraction
from trialflow.protocol.review import Decisions, Review, load_review
from trialflow.records import runs, signatures
from trialflow.records.audit import AuditTrail, Entry

PIPELINE = "protocol"
KIND: signatures.Kind = "protocol review"
APPROVED, REJECTED = "protocol.approved", "protocol.rejected"


@dataclass(frozen=True)
class Verdict:
    action: Literal["approve", "reject"]
    signer: signatures.Signer
    reason: str
    shown_hash: str
    through: str
    answers: dict[str, str] = field(default_factory=dict)
    edits: dict[str, str] = field(default_factory=dict)
    """New text by path."""


def verdicts(results: Path) -> list[Entry]:
    return AuditTrail(results).entries(APPROVED, REJECTED)


def load_decisions(results: Path) -> Decisions:
    entries = verdicts(results)
    signatures.require_trusted(results, entries, "the protocol's review")
    return _decisions(entries)


def _decisions(entries: list[Entry]) -> Decisions:
    return Decisions(
        edits=[Edit(**edit) for entry in entries for edit in entry.details["edits"]],
        answers={name: answer for entry in entries for name, answer in entry.details["answers"].items()},
    )


def present_hash(results: Path) -> str:
    """Counts a verdict that no run has yet applied."""
    return _decisions(verdicts(results)).hash_with(load_review(results).extracted)


def last_verdict(results: Path, content_hash: str) -> Entry | None:
    """On exactly this extraction."""
    return next((entry for entry in reversed(verdicts(results)) if _signed_hash(entry) == content_hash), None)


def _signed_hash(entry: Entry) -> str:
    return str(entry.details[signatures.SIGNATURE]["hash"])


def record_verdict(results: Path, verdict: Verdict, author_may_approve: bool = False) -> str:
    """An approval accepts each open item as it stands, unless it is answered. Returns the hash that was signed."""
    review, earlier = load_review(results), load_decisions(results)
    if not verdict.reason.strip():
        raise InputError("a verdict needs a reason.", "Say what you checked.")
    _require_current(results, review, {verdict.shown_hash, earlier.hash_with(review.extracted)})
    approves = verdict.action == "approve"
    answers = {item.id: item.options[0] for item in review.items if approves} | _checked(review, verdict.answers)
    edits = plan_edits(load_extraction(results), verdict.edits)
    signed = Decisions(edits=earlier.edits + edits, answers=earlier.answers | answers).hash_with(review.extracted)
    authors = signatures.authors(results, KIND, review.extracted)
    signatures.sign(
        results,
        verdict.signer,
        APPROVED if approves else REJECTED,
        signatures.Document(KIND, signed, authors, author_may_approve),
        "approval" if approves else "rejection",
        reason=verdict.reason.strip(),
        through=verdict.through,
        shown_hash=review.hash,
        answers=answers,
        questions={item.id: item.question for item in review.items if item.id in answers},
        edits=[edit.model_dump() for edit in edits],
    )
    return signed


def _require_current(results: Path, review: Review, hashes: set[str]) -> None:
    manifest, again = runs.load_manifest(results, PIPELINE), "Run `trialflow protocol` again, and review that draft."
    if hashes != {review.hash}:
        raise InputError("the extraction has changed since it was shown.", again)
    if not manifest or any(name.startswith(f"{PIPELINE}/") for name in runs.changed_outputs(results, manifest)):
        raise InputError("is not as its run made it.", f"Make corrections with --set. {again}", file=results / PIPELINE)


def _checked(review: Review, answers: dict[str, str]) -> dict[str, str]:
    options = {item.id: item.options for item in review.items}
    for name, answer in answers.items():
        if name not in options:
            raise InputError(f"there is no open item {name}.{suggest(name, options)}", "The report lists them.")
        if answer not in options[name]:
            raise InputError(f"{name} has no option {answer}.", f"Choose from: {', '.join(options[name])}.")
    return answers
