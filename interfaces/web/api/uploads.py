"""Files that come in: a study's exports and reports, and protocols."""

import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Form, UploadFile

from trialflow.errors import InputError
from trialflow.files import hash_file, replacing
from trialflow.interfaces.web.failures import not_found
from trialflow.interfaces.web.launching import start_job, upload_folder
from trialflow.interfaces.web.service import Runner, Visitor
from trialflow.interfaces.web.snapshot import Row
from trialflow.records import runs
from trialflow.records.audit import AuditTrail
from trialflow.records.jobs import Job
from trialflow.sdtm.study import Study
from trialflow.tables.read import SUFFIXES, read_tables

router = APIRouter(tags=["Uploads"])

_UPLOADED, _MAX_NAME_BYTES = "protocol.uploaded", 200


@router.post("/ingest", status_code=201, summary="Add or replace a study's input files, and start a run")
def ingest(
    visitor: Runner,
    study: Annotated[str, Form()],
    files: list[UploadFile],
    folder: Annotated[Literal["raw", "operations", "reports", "sdtm"], Form()] = "raw",
    run: Annotated[bool, Form()] = True,
    draft: Annotated[bool, Form()] = False,
) -> Row:
    """If one file cannot be read, none is taken. A file that is replaced is kept in the results' history."""
    target, names = visitor.study(study, "run").require_files(), [_file_name(file) for file in files]
    if len({name.casefold() for name in names}) < len(names):
        raise InputError("two files have the same name.", "Send each once.")
    # Beside labs.csv, a Labs.csv would be read as well, and count its records twice.
    present = {path.name.casefold(): path.name for path in (target.folder / folder).glob("*")}
    names = [name if name in present.values() else present.get(name.casefold(), name) for name in names]
    with runs.exclusive(target.results), tempfile.TemporaryDirectory(dir=target.results, prefix=".ingest") as scratch:
        received = [_save(file, Path(scratch) / name) for file, name in zip(files, names, strict=True)]
        tables = [table for path in received for table in _read(target, path, folder)]
        hashes = {f"{folder}/{path.name}": hash_file(path) for path in received}
        replaced = [name for name in names if (target.folder / folder / name).exists()]
        kept = target.results / "history" / runs.new_run_id() / folder
        AuditTrail(target.results).append("data.ingested", visitor.name, files=hashes, replaced=replaced)
        for name in replaced:
            _copy(target.folder / folder / name, kept / name)
        for path in received:
            _copy(path, target.folder / folder / path.name)
    # Reports are scored for the portfolio as a whole, which takes the right to run all of it.
    scope = None if folder == "reports" and visitor.may("run") else study
    job = start_job(visitor.service.root, "run", scope, visitor.name, {"draft": draft}) if run else None
    return {"study": study, "files": hashes, "tables": tables, "replaced": replaced, "job": job}


@router.post("/protocols", status_code=201, summary="Upload a protocol PDF")
def upload_protocol(visitor: Runner, file: UploadFile, study: Annotated[str, Form()] = "") -> Row:
    """It changes no study. `study` says whose roles may see it. Without one, that takes a role for every study."""
    from trialflow.protocol.layout.document import read_document

    _require_run(visitor, study or None)
    root, upload = visitor.service.root, uuid.uuid4().hex[:12]
    with tempfile.TemporaryDirectory() as scratch:
        received = _save(file, Path(scratch) / "protocol.pdf")
        about = {"id": upload, "study": study or None, "pages": len(read_document(received).pages)}
        about["hash"] = hash_file(received)
        _copy(received, upload_folder(root, upload) / received.name)
    visitor.service.trail.append(_UPLOADED, visitor.name, **about)
    return about


@router.post("/protocols/{protocol}/extract", status_code=202, summary="Start the extraction of an uploaded protocol")
def extract(visitor: Runner, protocol: str) -> Job:
    for entry in visitor.service.trail.entries(_UPLOADED):
        if entry.details["id"] == protocol:
            visitor.require("run", study := entry.details["study"])
            return start_job(visitor.service.root, "protocol", study, visitor.name, {"upload": protocol})
    raise not_found(f"protocol {protocol}")


def _require_run(visitor: Visitor, study: str | None) -> None:
    if study:
        visitor.study(study, "run")
    else:
        visitor.require("run")


def _file_name(file: UploadFile) -> str:
    name = file.filename or ""
    plain = name.isprintable() and set(name).isdisjoint("/\\:") and not name.startswith((".", "~"))
    if not plain or len(name.encode()) > _MAX_NAME_BYTES or Path(name).suffix.lower() not in SUFFIXES:
        raise InputError(
            "a file's name cannot be used.", f"Give a name without folders, ending in {', '.join(sorted(SUFFIXES))}."
        )
    return name


def _read(study: Study, path: Path, folder: str) -> list[Row]:
    """What the file was read as, so that the sender can notice a misreading.

    A report has headers of many rows and sheets of notes, which only the scoring can judge.
    """
    if folder != "reports":
        return [
            {"file": path.name, "sheet": table.sheet, "rows": len(table.frame), "columns": list(table.frame)}
            for table in read_tables(path, study.settings.for_file(path.name), compact=True)
        ]
    import python_calamine

    try:
        python_calamine.CalamineWorkbook.from_path(path).close()
    except (python_calamine.CalamineError, OSError):
        raise InputError("is not a workbook.", "Send the report as Excel saved it.", file=path) from None
    return []


def _save(file: UploadFile, path: Path) -> Path:
    with path.open("wb") as written:
        shutil.copyfileobj(file.file, written)
    return path


def _copy(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copyfile(source, scratch)
