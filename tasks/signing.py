"""Signing a package, and whether each signature still fits its document. Nothing here imports Prefect."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from trialflow.conformance.waivers import REVOKED
from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_content
from trialflow.protocol import signoff as protocol
from trialflow.protocol.review import load_review
from trialflow.records import runs
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.signatures import CODE_ISSUED, SIGNATURE, Document, Meaning, Signer, Verifier, sign
from trialflow.sdtm.signoff import spec_authors
from trialflow.sdtm.spec import load_spec
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import Study

State = Literal["valid", "void", "untrusted"]


@dataclass(frozen=True)
class Signature:
    """A void one was given for a document that has since changed. `identity` is signed or self-declared."""

    entry: int
    name: str
    full_name: str
    identity: str
    time: str
    meaning: str
    kind: str
    hash: str
    reason: str
    state: State
    why: str


def sign_package(study: Study, signer: Signer, meaning: Meaning, reason: str) -> Entry:
    results = study.results
    if not reason.strip():
        raise InputError("a signature needs a reason.", "Say what you checked.")
    with runs.exclusive(results):
        manifest, content = runs.load_manifest(results, "sdtm"), package_hash(results)
        if not manifest or not content:
            raise InputError("holds no submission package.", "Make one with `trialflow sdtm`.", file=results)
        if manifest.draft:
            raise CheckFailed("the package is a draft.", "Sign the spec off, and run `trialflow sdtm` again.")
        if changed := [*runs.changed_outputs(results, manifest), *runs.added_files(results, manifest)]:
            raise CheckFailed(f"{changed[0]} is not as its run made it.", "Run `trialflow sdtm` again.")
        written_by = () if meaning == "authorship" else spec_authors(results)
        document = Document("package", content, written_by, study.settings.review.author_may_approve)
        return sign(results, signer, "package.signed", document, meaning, reason=reason.strip(), run=manifest.run)


def awaiting_signature(results: Path, pipeline: str) -> Document:
    """The draft that a reviewer is shown."""
    if pipeline == protocol.PIPELINE:
        return Document(protocol.KIND, load_review(results).hash)
    return Document("spec", load_offer(results)[0].hash)


def package_files(results: Path) -> list[Path]:
    return [path for path in (results / "submission").glob("[!.~]*") if path.is_file()]


def package_hash(results: Path) -> str | None:
    files = package_files(results)
    return hash_content(runs.hash_files(results, files)) if files else None


def _spec_hash(results: Path) -> str | None:
    try:
        return load_spec(results / "spec" / "spec.json").hash
    except InputError:
        return None


def _protocol_hash(results: Path) -> str | None:
    try:
        return protocol.present_hash(results)
    except InputError:
        return None


_PRESENT_HASH: dict[str, Callable[[Path], str | None]] = {
    "spec": _spec_hash,
    "package": package_hash,
    protocol.KIND: _protocol_hash,
}


def list_signatures(results: Path) -> list[Signature]:
    trail = AuditTrail(results)
    entries, damage, verifier = trail.entries(), trail.verify(), Verifier(results)
    signed = [entry for entry in entries if SIGNATURE in entry.details and entry.action != CODE_ISSUED]
    kinds = {entry.details[SIGNATURE]["kind"] for entry in signed} & _PRESENT_HASH.keys()
    present = {kind: _PRESENT_HASH[kind](results) for kind in kinds}
    withdrawn = {entry.details["waiver"] for entry in entries if entry.action == REVOKED}

    def judge(entry: Entry) -> tuple[State, str]:
        statement = entry.details[SIGNATURE]
        if why := (damage and "the audit trail is broken") or verifier.fault(entry):
            return "untrusted", why
        if present.get(statement["kind"], statement["hash"]) != statement["hash"]:
            return "void", f"the {statement['kind']} has changed since"
        return ("void", "the waiver was withdrawn") if entry.number in withdrawn else ("valid", "")

    return [_describe(entry, *judge(entry)) for entry in signed]


def _describe(entry: Entry, state: State, why: str) -> Signature:
    stated = {name: entry.details[SIGNATURE][name] for name in ("full_name", "time", "meaning", "kind", "hash")}
    identity, reason = entry.details["identity"], entry.details.get("reason", "")
    return Signature(entry.number, entry.actor, identity=identity, reason=reason, state=state, why=why, **stated)
