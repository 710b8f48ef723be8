"""The drafts that wait for a reviewer."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.service import Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.protocol import signoff as protocol_signoff
from trialflow.protocol.review import load_review
from trialflow.records.runs import load_manifest
from trialflow.sdtm import signoff as spec_signoff
from trialflow.sdtm.spec_files import load_offer
from trialflow.tasks.signing import list_signatures, package_files, package_hash

Kind = Literal["spec", "protocol", "package"]
Status = Literal["waiting", "approved", "rejected"]
TITLES: dict[Kind, str] = {"protocol": "Protocol extraction", "spec": "Mapping spec", "package": "Submission package"}


@dataclass(frozen=True)
class Review:
    """A question has `id`, `question`, `chosen`, `about` and `options`, each with `id`, `label` and `about`."""

    study: str
    kind: Kind
    hash: str
    status: Status
    questions: list[Row] = field(default_factory=list)
    findings: list[Row] = field(default_factory=list)
    files: list[str] = field(default_factory=list)


def list_reviews(visitor: Visitor) -> list[Review]:
    """Those that wait come first."""
    found = [review for study in visitor.studies() for kind in TITLES if (review := _load(visitor, study, kind))]
    return sorted(found, key=lambda review: review.status != "waiting")


def find_review(visitor: Visitor, study: str, kind: Kind) -> Review:
    if not (review := _load(visitor, study, kind)):
        raise not_found(f"{TITLES[kind].lower()} of {study} to review")
    return review


def _load(visitor: Visitor, study: str, kind: Kind) -> Review | None:
    if not (files := visitor.study(study).files):
        return None
    read = {"spec": _spec, "protocol": _protocol, "package": _package}[kind]
    key = ("review", kind, visitor.data.version)
    return visitor.service.remembered(files.results, key, lambda: read(study, files.results))


def _spec(study: str, results: Path) -> Review | None:
    if not (results / "spec" / "spec.json").is_file():
        return None
    spec, offer = load_offer(results)
    questions = [
        {"id": each.id, "question": each.question, "chosen": each.chosen, "about": f"It affects {each.rows:,} rows."}
        | {
            "options": [
                {"id": o.id, "label": o.label + " (recommended)" * (o.id == each.recommended)}
                | {"about": f"For: {o.pros} Against: {o.cons}"}
                for o in each.options
            ]
        }
        for each in spec.decisions
    ]
    findings = [finding.model_dump(exclude={"values"}) for finding in offer.findings]
    if spec_signoff.approval(results, spec):
        return Review(study, "spec", spec.hash, "approved", questions, findings)
    rejected = any(entry.details["spec_hash"] == spec.hash for entry in spec_signoff.verdicts(results))
    return Review(study, "spec", spec.hash, "rejected" if rejected else "waiting", questions, findings)


def _protocol(study: str, results: Path) -> Review | None:
    if not (results / "protocol" / "review.json").is_file():
        return None
    review = load_review(results)
    questions = [
        {"id": item.id, "question": item.question, "chosen": item.options[0]}
        | {"about": f"Page {item.source.page}: “{item.source.quote}”" if item.source else ""}
        | {"options": [{"id": option, "label": option.capitalize(), "about": ""} for option in item.options]}
        for item in review.items
    ]
    if not (last := protocol_signoff.last_verdict(results, protocol_signoff.present_hash(results))):
        return Review(study, "protocol", review.hash, "waiting", questions)
    approved = last.action == protocol_signoff.APPROVED
    return Review(study, "protocol", review.hash, "approved" if approved else "rejected", questions)


def _package(study: str, results: Path) -> Review | None:
    manifest = load_manifest(results, "sdtm")
    if not manifest or manifest.draft or not (content := package_hash(results)):
        return None
    held = [each.meaning for each in list_signatures(results) if (each.kind, each.state) == ("package", "valid")]
    last = next((meaning for meaning in reversed(held) if meaning in ("approval", "rejection")), None)
    status: Status = "waiting" if not last else "approved" if last == "approval" else "rejected"
    return Review(study, "package", content, status, files=sorted(path.name for path in package_files(results)))
