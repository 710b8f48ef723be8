"""What people are due to be told, read from a results folder. A notice never names a subject."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from trialflow.files import hash_content
from trialflow.records import runs
from trialflow.records.alerts import AlertStore
from trialflow.records.audit import AuditTrail, Entry
from trialflow.records.studies import load_members, source_folder
from trialflow.records.verification import FINISHED
from trialflow.report.site_report import site_title

_DUE = "notification.due"


@dataclass(frozen=True)
class Notice:
    """One that has the `key` of an earlier one is not told."""

    key: str
    text: str


def due_notices(results: Path) -> list[Notice]:
    """Of these results alone, without those of a portfolio's studies."""
    return list(dict.fromkeys([*_failures(results), *_waits(results), *_alerts(results)]))


def note_failure(results: Path, study: str, pipeline: str, headline: str) -> None:
    """Keep a failure that no run's state may show: the run was killed, never began or found the folder in use."""
    if _failure(results, study, pipeline, headline) not in _failures(results):
        since = _last_success(results, pipeline)
        AuditTrail(results).append(_DUE, "trialflow", study=study, pipeline=pipeline, headline=headline, since=since)


def name_of(results: Path, folder: Path | None = None) -> str:
    """Of the study or portfolio. `folder` serves where no run has come far enough to register it."""
    own = (member.name for member in load_members(results) if member.results == results)
    return next(own, (source_folder(results) or folder or results.parent).name)


def _failures(results: Path) -> Iterator[Notice]:
    for pipeline, state in runs.load_runs(results).items():
        if state.status == "failed" and (pipeline != runs.CHAIN or state.headline):
            yield _failure(results, name_of(results), pipeline, state.headline)
    for noted in (entry.details for entry in AuditTrail(results).entries(_DUE)):
        if noted["since"] == _last_success(results, noted["pipeline"]):
            yield _failure(results, noted["study"], noted["pipeline"], noted["headline"])


def _failure(results: Path, study: str, pipeline: str, headline: str) -> Notice:
    """The same failure is told again only after that pipeline has succeeded once more."""
    key = hash_content([study, pipeline, headline, _last_success(results, pipeline)])[:16]
    return Notice(key, f"{study}: {pipeline} failed: {headline}")


def _last_success(results: Path, pipeline: str) -> list[str]:
    """A portfolio has no monitoring of its own, so there the successes of its studies count."""
    members = (member.results for member in load_members(results))
    own = _successes(results, pipeline)
    found = own or sorted((each for place in members for each in _successes(place, pipeline)), key=lambda e: e.time)
    return [entry.hash for entry in found[-1:]]


def _successes(results: Path, pipeline: str) -> list[Entry]:
    trail = AuditTrail(results)
    if pipeline == runs.CHAIN:
        refused = [name_of(results), runs.CHAIN, "failed"]
        return [entry for entry in trail.entries("chain.ended") if refused not in entry.details["outcomes"]]
    # A run can seal its results and then fail, as when conformance errors block the package.
    endings = {entry.details.get("run"): entry for entry in trail.entries(FINISHED, "run.failed")}
    return [each for each in endings.values() if each.action == FINISHED and each.details.get("pipeline") == pipeline]


def _waits(results: Path) -> Iterator[Notice]:
    for pipeline, state in runs.load_runs(results).items():
        if state.status == "waiting" and pipeline != runs.CHAIN:
            study, manifest = name_of(results), runs.load_manifest(results, pipeline)
            key = hash_content([study, pipeline, state.status, state.awaiting, manifest and manifest.run])[:16]
            yield Notice(key, f"{study}: {pipeline} is waiting for a review")


def _alerts(results: Path) -> Iterator[Notice]:
    for alert in AlertStore(results).alerts():
        if alert.status == "open" and (alert.severity == "CRITICAL" or alert.kind.startswith("qtl")):
            where = f"{alert.study}, {site_title(alert.site)}" if alert.site else alert.study
            what = alert.kind.replace("_", " ") if alert.subject else alert.message
            key = f"{alert.id}:{alert.raised_run}:{alert.severity}"
            yield Notice(key, f"{where}: {alert.severity} alert {alert.id}: {what}")
