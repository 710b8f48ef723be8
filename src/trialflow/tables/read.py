"""The one reader of tabular input. The content decides the format, and the suffix only says what to expect."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from trialflow.errors import InputError
from trialflow.tables.dataset_json import read_dataset_json
from trialflow.tables.delimited import read_delimited
from trialflow.tables.limits import MAX_BYTES, require_at_most
from trialflow.tables.parquet import read_parquet
from trialflow.tables.sas import read_sas
from trialflow.tables.table import ReadOptions, Table
from trialflow.tables.workbook import Sheet, open_sheets, read_workbook

_FORMATS = {
    ".csv": "delimited text",
    ".tsv": "delimited text",
    ".txt": "delimited text",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
    ".xls": "xls",
    ".sas7bdat": "SAS7BDAT",
    ".xpt": "XPT",
    ".parquet": "Parquet",
    ".json": "Dataset-JSON",
    ".ndjson": "Dataset-JSON",
}
SUFFIXES = frozenset(_FORMATS)

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "xls",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS7BDAT",
    b"HEADER RECORD*******LIB": "XPT",
    b"PAR1\x15": "Parquet",
}
_UNREADABLE = {
    b"**COMPRESSED**": ("a SAS CPORT file", "Export it with the XPORT engine, not PROC CPORT."),
    b"%PDF-": ("a PDF document", "Export the table as CSV or .xlsx."),
    b"\x1f\x8b": ("compressed with gzip", "Unpack it first."),
    b"-----BEGIN PGP": ("encrypted", "Decrypt it first."),
    b"version https://git-lfs": ("a Git LFS pointer", "Fetch the real file with `git lfs pull`."),
}


def read_tables(
    path: Path, options: ReadOptions | None = None, *, typed: bool = False, compact: bool = False
) -> list[Table]:
    """The file's table, or one for each non-empty sheet. Whatever cannot be read rightly raises InputError.

    Every column is text. With `typed`, the numeric columns of SAS, Parquet and Dataset-JSON files are float64.
    With `compact`, text may come as categoricals, so that millions of rows fit in memory.
    """
    with _naming(path):
        expected, found = _identify(path)
        tables = _read(path, found, options or ReadOptions(), typed, compact)
    if found == expected:
        return tables
    note = f"The file is named {path.suffix}, but its content is {found} and was read as such."
    return [replace(table, notes=(note, *table.notes)) for table in tables]


@contextmanager
def open_workbook(path: Path, sheet: str | None = None) -> Iterator[list[Sheet]]:
    """The sheets of an Excel file, for a caller that knows their layout and finds the header itself."""
    with _naming(path):
        _, found = _identify(path)
        if found not in ("xlsx", "xls"):
            raise InputError(f"The content is {found}, not an Excel workbook.", "Open it and save it as .xlsx.")
        with open_sheets(path, sheet, zipped=found == "xlsx") as sheets:
            yield sheets


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.file = path
        raise
    except OSError as error:
        cause = f"The file cannot be opened: {error.strerror}."
        raise InputError(cause, "Check the path and its permissions.", file=path) from None


def _identify(path: Path) -> tuple[str, str]:
    """The format that the suffix promises, and the one that the content has."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError("This is not a file.", "Give the path of one file.")
    expected = _FORMATS.get(path.suffix.lower())
    if expected is None:
        raise InputError("Files of this type cannot be read.", f"Use one of {', '.join(sorted(SUFFIXES))}.")
    if not size:
        raise InputError("The file is empty.", "Export or copy it again.")
    require_at_most(size, MAX_BYTES, "bytes in the file")
    with path.open("rb") as file:
        start = file.read(80)
    for signature, (what, remedy) in _UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"The file is {what}, whatever its name says.", remedy)
    found = next((name for signature, name in _SIGNATURES.items() if start.startswith(signature)), None)
    if found or expected in ("delimited text", "Dataset-JSON", "Parquet"):
        return expected, found or expected
    if expected == "xls":
        # Many systems export tab-separated text under this suffix so that Excel opens it.
        return expected, "delimited text"
    raise InputError(
        f"The content is not {expected}: the file is damaged, encrypted or wrongly named.",
        "Export it again, or give it the suffix of its real format.",
    )


def _read(path: Path, found: str, options: ReadOptions, typed: bool, compact: bool) -> list[Table]:
    match found:
        case "xlsx" | "xls":
            return read_workbook(path, options, zipped=found == "xlsx")
        case "SAS7BDAT" | "XPT":
            return [read_sas(path, options, transport=found == "XPT", typed=typed, compact=compact)]
        case "Parquet":
            return [read_parquet(path, typed=typed, compact=compact)]
        case "Dataset-JSON":
            return [read_dataset_json(path, options, typed=typed)]
        case _:
            return [read_delimited(path, options)]
