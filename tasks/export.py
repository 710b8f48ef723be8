"""A de-identified export, with its certificate and its audit entries. Nothing here imports Prefect."""

import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import trialflow
from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_file, write_json
from trialflow.privacy.aggregates import aggregate
from trialflow.privacy.deidentify import Exported, Level, deidentify
from trialflow.privacy.formats import Format, write_dataset
from trialflow.privacy.keyed import Secrets
from trialflow.privacy.records import Change
from trialflow.records import keys
from trialflow.records.audit import AuditTrail, now
from trialflow.records.database import Database
from trialflow.records.runs import hash_files
from trialflow.report.pages import write_page
from trialflow.sdtm.folder import Sdtm, SdtmFolder, load_sdtm, locate_sdtm
from trialflow.settings.privacy import PrivacySettings
from trialflow.tasks.pipeline_run import pipeline_run

PIPELINE, CERTIFICATE = "export", "certificate"
_SPENT = "privacy_budget.spent"


@dataclass(frozen=True)
class Request:
    """Exports for different recipients, or at different levels, have different pseudonyms and shifts."""

    level: Level
    by: str
    settings: PrivacySettings
    kind: Format = "csv"
    recipient: str = ""
    blinded: bool = False


def find_source(folder: Path, out: Path | None) -> tuple[SdtmFolder, Path]:
    """The datasets, and the results folder to export into.

    Datasets that have results of their own stay under those results' accounts and budget, whatever `out` is.
    """
    try:
        own = locate_sdtm(folder, None)
    except InputError:
        own = None
    if own and (not out or Database(own.study.results).exists):
        return own, out.resolve() if out else own.study.results
    chosen = locate_sdtm(folder, out)
    return chosen, chosen.study.results


def export(source: SdtmFolder, results: Path, request: Request) -> dict[str, Any]:
    """Write `export/` in `results`, and return the certificate. The study's own results keep the budget."""
    sdtm, ledger = load_sdtm(source), AuditTrail(source.study.results)
    about: dict[str, Any] = {
        "level": request.level,
        "format": request.kind,
        "recipient": request.recipient,
        "blinded": request.blinded,
    }
    with (
        pipeline_run(PIPELINE, results, actor=request.by, **about) as run,
        tempfile.TemporaryDirectory(dir=results, prefix=".export") as scratch,
    ):
        study = _study_id(sdtm)
        head = {"format_version": 1, "trialflow": trialflow.__version__, "study": study, "run": run.id, "time": now()}
        made, method = (
            _research(sdtm, request, ledger, study)
            if request.level == "research"
            else _records(sdtm, request, results, study)
        )
        files, changes = _write(made, sdtm, Path(scratch), request.kind)
        certificate = head | {"by": request.by, "draft": source.draft} | about | method
        certificate |= {
            "changes": [asdict(change) for change in changes],
            "files": {f.name: hash_file(f) for f in files},
        }
        files.append(write_json(Path(scratch) / f"{CERTIFICATE}.json", certificate))
        files.append(write_page(Path(scratch) / f"{CERTIFICATE}.html", "certificate.html", it=certificate))
        outputs = run.publish(PIPELINE, files)
        run.describe(f"Level {request.level}: {len(made.datasets)} table(s) as {request.kind}.", outputs[-1])
        settings = request.settings.model_dump(mode="json")
        run.finish(hash_files(source.study.folder, source.files), outputs, settings, details=about, draft=source.draft)
    if ledger.results != results:
        ledger.append("data.exported", request.by, to=str(results), run=run.id, **about)
    return certificate


def _study_id(sdtm: Sdtm) -> str:
    stated = (
        frame["STUDYID"].dropna()
        for name, frame in sorted(sdtm.datasets.items(), key=lambda each: each[0] != "DM")
        if "STUDYID" in frame
    )
    return next((str(values.min()) for values in stated if len(values)), "")


def _records(sdtm: Sdtm, request: Request, results: Path, study: str) -> tuple[Exported, dict[str, Any]]:
    key = keys.derive(keys.own_key(results), repr(["export", study, request.level, request.recipient]))
    made = deidentify(sdtm.datasets, request.level, request.settings, Secrets(key), request.blinded)
    counts = {
        name: {"in": len(frame), "out": len(made.datasets.get(name, ()))} for name, frame in sdtm.datasets.items()
    }
    used = {"max_shift_days", "k", "l", "noise", "allow", "drop", "quasi_identifiers"}
    return made, {
        "key": keys.fingerprint(key),
        "settings": request.settings.model_dump(mode="json", include=used),
        "records": counts,
        "smallest_group": made.smallest_group,
        "anonymity": made.anonymity and asdict(made.anonymity),
        "scan": [asdict(hit) for hit in made.hits],
        "notes": [note.text for note in sdtm.notes],
    }


def _research(sdtm: Sdtm, request: Request, ledger: AuditTrail, study: str) -> tuple[Exported, dict[str, Any]]:
    settings = request.settings
    tables, queries = aggregate(sdtm.datasets, settings, request.blinded)
    # Spent before anything is written: a release that is cut short may still have been seen.
    with ledger.writing() as writer:
        spent = sum(entry.details["epsilon"] for entry in writer.entries(_SPENT) if entry.details["study"] == study)
        if spent + settings.epsilon > settings.budget + 1e-9:
            cause = f"epsilon {settings.epsilon:g} is too much: of a budget of {settings.budget:g}, {spent:g} is spent."
            raise CheckFailed(cause, "Use an earlier research export, or have privacy.budget raised in study.yaml.")
        writer.append(_SPENT, request.by, study=study, epsilon=settings.epsilon, budget=settings.budget)
    return Exported(tables), {
        "privacy": {
            "epsilon": settings.epsilon,
            "spent": spent + settings.epsilon,
            "budget": settings.budget,
            "bounds": {name: list(bounds) for name, bounds in settings.bounds.items()},
            "queries": [asdict(query) for query in queries],
        }
    }


def _write(made: Exported, sdtm: Sdtm, folder: Path, kind: Format) -> tuple[list[Path], list[Change]]:
    files, changes = [], list(made.changes)
    for name, frame in made.datasets.items():
        file, defused = write_dataset(name, frame, sdtm.labels.get(name, {}), folder, kind)
        files.append(file)
        changes += [Change(name, "", f"{defused:,} cell(s) that would be formulas begin with an apostrophe")] * bool(
            defused
        )
    return files, changes
