"""Everything that can be checked about a results folder: its trail, signatures, roles, manifests and files."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from trialflow.errors import CheckFailed, InputError
from trialflow.records import runs
from trialflow.records.accounts import GRANTED, WITHDRAWN, Accounts
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.signatures import SIGNATURE, Verifier

FINISHED = "run.finished"


@dataclass(frozen=True)
class Verification:
    problems: list[str]
    entries: int
    signatures: int
    files: int
    witness: Path | None
    last: Entry | None


def verify_results(results: Path, anchors: tuple[tuple[int, str], ...] = ()) -> Verification:
    trail = AuditTrail(results)
    manifests, unreadable = _manifests(results)
    witness = trail.witness()
    known = [*anchors, *((each.audit_entry, each.audit_hash) for each in manifests.values())]
    problems = [*trail.verify(*known, *([witness[1]] if witness else [])), *unreadable]
    try:
        entries = trail.entries()
    except CheckFailed as error:
        entries, problems = [], [*problems, error.cause]
    signed = [entry for entry in entries if SIGNATURE in entry.details]
    # What a broken trail says of anything else proves nothing.
    if not problems:
        verifier = Verifier(results)
        problems += [
            f"Entry {each.number} cannot be trusted: {why}." for each in signed if (why := verifier.fault(each))
        ]
        problems += [*_manifest_problems(entries, manifests), *_role_problems(results, entries)]
    for pipeline, manifest in manifests.items():
        problems += _file_problems(results, pipeline, manifest)
    files = sum(len(manifest.outputs) for manifest in manifests.values())
    return Verification(
        problems, len(entries), len(signed), files, witness and witness[0], entries[-1] if entries else None
    )


def _manifests(results: Path) -> tuple[dict[str, runs.Manifest], list[str]]:
    found, problems = {}, []
    for file in sorted((results / "manifests").glob("*.json")):
        try:
            if manifest := runs.load_manifest(results, file.stem):
                found[file.stem] = manifest
        except InputError as error:
            problems.append(f"manifests/{file.name} cannot be read: {error.cause}")
    return found, problems


def _manifest_problems(entries: list[Entry], manifests: dict[str, runs.Manifest]) -> Iterator[str]:
    latest = {entry.details["pipeline"]: entry for entry in entries if entry.action == FINISHED}
    for pipeline in sorted(latest.keys() | manifests.keys()):
        entry, manifest, name = latest.get(pipeline), manifests.get(pipeline), f"manifests/{pipeline}.json"
        if not entry:
            yield f"{name} belongs to no run in the trail."
        elif not manifest:
            yield f"{name} is missing, although entry {entry.number} records its run."
        elif manifest.audit_entry != entry.number:
            yield f"{name} is not that of the last run, which entry {entry.number} records."
        elif entry.details.get("manifest") != manifest.content_hash:
            yield f"{name} was altered: it differs from what entry {entry.number} records."


def _file_problems(results: Path, pipeline: str, manifest: runs.Manifest) -> Iterator[str]:
    for name in runs.changed_outputs(results, manifest):
        state = "no longer matches" if (results / name).exists() else "is missing, but listed in"
        yield f"{name} {state} its manifest, manifests/{pipeline}.json."
    for name in runs.added_files(results, manifest):
        yield f"{name} was added: it is not in manifests/{pipeline}.json."


def _role_problems(results: Path, entries: list[Entry]) -> Iterator[str]:
    accounts = Accounts(results)
    if accounts.trail.results != results or not accounts.exist():
        return
    recorded: set[tuple[str, str, str]] = set()
    for entry in (each for each in entries if each.action in (GRANTED, WITHDRAWN)):
        change = recorded.add if entry.action == GRANTED else recorded.discard
        change((entry.details["user"], entry.details["role"], entry.details["study"]))
    held = {(account.name, *role) for account in accounts.all() for role in account.roles}
    for user, role, study in sorted(held ^ recorded):
        yield f"The role {role} of {user} for {study} was changed without an audit entry."
