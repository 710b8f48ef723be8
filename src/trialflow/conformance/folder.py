"""Load a folder of anyone's SDTM. Every file ends up as a dataset or as a skipped file with a reason."""

from collections.abc import Container
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from trialflow.conformance.columns import shared_ids
from trialflow.conformance.datasets import Dataset, Study, domain_of_name, recognise
from trialflow.errors import InputError
from trialflow.standards.catalogue import Standards
from trialflow.tables.read import read_tables

# Of two files with one dataset, the format that comes first is checked.
_SUFFIXES = (".xpt", ".sas7bdat", ".json", ".ndjson", ".parquet", ".csv", ".tsv")
_OTHER_DATA = (".gz", ".zip", ".dsjc", ".xlsx", ".xls", ".rds")
_FORMATS = "XPT, SAS7BDAT, Dataset-JSON, Parquet or CSV"


@dataclass(frozen=True)
class SkippedFile:
    """`dataset` names the dataset that may be lost with it, and is empty if the file is no loss."""

    file: str
    reason: str
    dataset: str = ""


def load_folder(folder: Path, standards: Standards) -> tuple[Study, list[SkippedFile]]:
    datasets: dict[str, Dataset] = {}
    skipped = []
    for path in _list(folder):
        found = _load(path, standards, datasets)
        if isinstance(found, SkippedFile):
            skipped.append(found)
        elif first := datasets.get(found.name):
            same = _same_content(first, found)
            reason = f"It {'is a copy of' if same else 'differs from'} {first.file}, which was checked."
            skipped.append(SkippedFile(path.name, reason, "" if same else found.name))
        else:
            datasets[found.name] = found
    damaged = [file for file in skipped if file.dataset]
    if not datasets and damaged:
        raise InputError(damaged[0].reason, "The folder has no readable dataset.", file=folder / damaged[0].file)
    if not datasets:
        raise InputError(
            "The folder has no SDTM dataset.", f"Give the folder that holds the {_FORMATS} files.", file=folder
        )
    study = Study([datasets[name] for name in sorted(datasets)], standards, [file.dataset for file in damaged])
    return study, sorted(skipped, key=lambda file: file.file)


def _list(folder: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        cause = f"The folder cannot be opened: {error.strerror}."
        raise InputError(cause, "Give the folder that holds the SDTM datasets.", file=folder) from None
    rank = {suffix: position for position, suffix in enumerate(_SUFFIXES)}
    return sorted(paths, key=lambda path: (rank.get(path.suffix.lower(), len(rank)), len(path.name), path.name))


def _load(path: Path, standards: Standards, loaded: Container[str]) -> Dataset | SkippedFile:
    name, suffix = path.name.partition(".")[0].upper(), path.suffix.lower()
    if path.is_dir():
        return SkippedFile(path.name, "It is a folder, and only this folder's own files are checked.")
    if suffix not in _SUFFIXES:
        lost = suffix in _OTHER_DATA and len(name) == 2 and name not in loaded
        return SkippedFile(path.name, f"It is not {_FORMATS}.", name if lost else "")
    try:
        [table, *more] = read_tables(path, typed=True, compact=True)
    except InputError as error:
        # JSON and CSV files also hold manifests and notes, which need not be tables.
        expected = suffix not in (".json", ".csv", ".tsv") or len(name) == 2 or domain_of_name(name, standards)
        place = f" (row {error.row})" if error.row else ""
        return SkippedFile(
            path.name, f"{error.cause}{place} {error.remedy}", name if expected or _has_header(path) else ""
        )
    if more:
        return SkippedFile(path.name, "It is a workbook of several sheets. Save each as a file of its own.", name)
    dataset = recognise(table, standards)
    if dataset is None:
        return SkippedFile(path.name, "Neither its name nor its variables are those of an SDTM dataset.")
    return replace(dataset, size=path.stat().st_size)


def _has_header(path: Path) -> bool:
    """Whether an unreadable text file starts as a dataset does. One that cannot be opened may well."""
    try:
        with path.open("rb") as file:
            start = file.read(4096).upper()
    except OSError:
        return True
    return b"DATASETJSON" in start or (b"STUDYID" in start and b"DOMAIN" in start)


def _same_content(first: Dataset, second: Dataset) -> bool:
    if first.rows != second.rows or list(first.columns) != list(second.columns):
        return False
    for name, column in first.columns.items():
        same = np.equal(*shared_ids([column], [second[name]]))
        if not (same.all() or (same | np.isclose(column.numbers, second[name].numbers, rtol=1e-9, atol=0)).all()):
            return False
    return True
