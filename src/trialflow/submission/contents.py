"""Writing the package's files, other than its two HTML pages."""

import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from trialflow.documents import Strict
from trialflow.errors import InputError
from trialflow.files import hash_file, replacing, write_text
from trialflow.sdtm.outputs import Output, outputs, write_transport
from trialflow.sdtm.spec import Spec
from trialflow.sdtm.study import Study
from trialflow.submission.completion import outstanding
from trialflow.submission.dataset_json import json_header, write_dataset_json
from trialflow.submission.define_reader import official_file
from trialflow.submission.define_writer import write_define
from trialflow.submission.describe import describe
from trialflow.submission.metadata import ANNOTATED_CRF, DEFINE_FILE, REVIEWERS_GUIDE, STYLESHEET
from trialflow.submission.specification import write_specification
from trialflow.tables.compact import read_compact

SPECIFICATION, CHECKSUMS, DRAFT_NOTE = "specification.xlsx", "SHA256SUMS", "DRAFT.txt"
# The SAS epoch, as in the XPT files: nobody will take it for the real time.
_NO_TIME = "1960-01-01T00:00:00"


class Definitions(Strict):
    """What later steps need of define.xml. `headers` has the Dataset-JSON metadata of each dataset with records."""

    files: list[str]
    headers: dict[str, dict[str, Any]]
    notes: dict[str, str]
    outstanding: list[str]


def creation_time(study: Study, signed_off: str | None) -> str:
    """Never the clock's, so that a rerun gives the same bytes."""
    moment = study.settings.submission.created or datetime.fromisoformat(signed_off or _NO_TIME)
    return (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat(timespec="seconds")


def supplied_documents(study: Study) -> dict[str, Path]:
    """The study's PDF files, by their names in the package."""
    settings = study.settings.submission
    named = {ANNOTATED_CRF: settings.annotated_crf, REVIEWERS_GUIDE: settings.reviewers_guide}
    found = {name: study.folder / file for name, file in named.items() if file}
    for path in found.values():
        if not path.is_file() or not _is_pdf(path):
            raise InputError("is missing, or is not a PDF file.", "Correct `submission` in study.yaml.", file=path)
    return found


def _is_pdf(path: Path) -> bool:
    with path.open("rb") as file:
        return b"%PDF-" in file.read(1024)


def write_definitions(
    study: Study, spec: Spec, datasets: Path, package: Path, created: str, draft: bool
) -> Definitions:
    """define.xml, with its stylesheet, its workbook and the documents that it links to."""
    documents = supplied_documents(study)
    description = describe(study, spec, datasets, created=created, draft=draft, documents=list(documents))
    define = description.define
    files = [write_define(define, package / DEFINE_FILE), write_specification(define, package / SPECIFICATION)]
    for name, source in ({STYLESHEET: official_file(STYLESHEET)} | documents).items():
        with replacing(package / name) as scratch:
            shutil.copyfile(source, scratch)
        files.append(package / name)
    if draft:
        files.append(
            write_text(package / DRAFT_NOTE, "This package is a DRAFT, without a sign-off. Do not submit it.\n")
        )
    records = {output.name: pq.read_metadata(datasets / output.file).num_rows for output in outputs(spec)}
    return Definitions(
        files=[path.name for path in files],
        headers={each.name: json_header(define, each, records[each.name]) for each in define.datasets if each.file},
        notes=description.notes,
        outstanding=list(outstanding(description, study.settings.submission)),
    )


def dataset_files(name: str, package: Path) -> list[Path]:
    return [package / f"{name.lower()}{suffix}" for suffix in (".xpt", ".json")]


def write_dataset(output: Output, datasets: Path, package: Path, header: dict[str, Any], draft: bool) -> list[Path]:
    transport, twin = dataset_files(output.name, package)
    write_transport(read_compact(datasets / output.file), output, transport, draft)
    return [transport, write_dataset_json(datasets / output.file, header, twin)]


def write_checksums(files: Iterable[Path], package: Path) -> Path:
    return write_text(package / CHECKSUMS, "".join(f"{hash_file(path)}  {path.name}\n" for path in sorted(files)))
