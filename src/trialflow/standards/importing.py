"""Reading NCI's terminology files and CDISC Library's exports."""

import gzip
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.files import hash_file
from trialflow.standards.model import Codelist, Dataset, Variable
from trialflow.standards.store import Imported
from trialflow.tables.read import read_tables
from trialflow.tables.table import Table

# NCI's SDTM file has about 13 MB.
MAX_BYTES = 200_000_000

_COLUMNS = {
    "code": "code",
    "codelistcode": "parent",
    "codelistextensibleyesno": "extensible",
    "codelistextensible": "extensible",
    "codelistname": "name",
    "cdiscsubmissionvalue": "term",
    "standardanddate": "version",
    "version": "version",
    "class": "kind",
    "datasetname": "dataset",
    "datastructurename": "dataset",
    "datasetlabel": "dataset_label",
    "variableorder": "order",
    "variablename": "variable",
    "variablelabel": "label",
    "type": "type",
    "cdiscctcodelistcodes": "codelists",
    "describedvaluedomains": "format",
    "role": "role",
    "core": "core",
}
_NEEDED = {
    "codelists": {"code", "parent", "extensible", "name", "term"},
    "variables": {"dataset", "variable", "label", "type", "core"},
    "datasets": {"dataset", "dataset_label", "kind"},
}
_TERMINOLOGIES = ("SDTM", "ADaM", "SEND", "CDASH", "Protocol", "Define-XML", "DDF", "QRS", "Glossary")
_FORMATS = {
    "datetime or interval": "datetime",
    "iso 21090 nullflavor": "null flavor",
    "meddra": "MedDRA",
    "loinc": "LOINC",
}
_AGAIN = "Download it again, and import it unedited."


def read_standards(file: Path, version: str | None = None) -> list[Imported]:
    """Each part of a standard that the file holds. `version` overrides what the file says of itself."""
    found: dict[str, Imported] = {}
    for table in _tables(file):
        frame = table.frame.rename(columns=lambda name: _COLUMNS.get(re.sub("[^a-z]", "", name.lower()), ""))
        frame = frame.loc[:, ~frame.columns.duplicated()]
        if not (part := next((part for part, needed in _NEEDED.items() if needed <= set(frame)), None)):
            continue
        try:
            if part in found:
                raise InputError(f"a second sheet holds {part}.", "Import each standard from a file of its own.")
            found[part] = _read_part(file, table, frame, part, version)
        except InputError as error:
            error.file, error.sheet = file, table.sheet
            raise
    if not found:
        remedy = "Give NCI's terminology as text or xlsx, or CDISC Library's export of a guide's datasets or variables."
        raise InputError("does not have the columns of a terminology file or of a guide's export.", remedy, file=file)
    return list(found.values())


def _tables(file: Path) -> list[Table]:
    if file.is_file() and file.stat().st_size > MAX_BYTES:
        raise InputError(f"is larger than {MAX_BYTES // 1_000_000} MB, which no standard is.", _AGAIN, file=file)
    if file.suffix.lower() != ".gz":
        return read_tables(file)
    try:
        with gzip.open(file) as packed:
            content = packed.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("is missing, cut short or not a gzip file.", _AGAIN, file=file) from None
    if len(content) > MAX_BYTES:
        raise InputError(
            f"unpacks to more than {MAX_BYTES // 1_000_000} MB, which no standard does.", _AGAIN, file=file
        )
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder) / (file.stem if Path(file.stem).suffix else f"{file.stem}.txt")
        unpacked.write_bytes(content)
        try:
            return read_tables(unpacked)
        except InputError as error:
            error.file = file
            raise


def _read_part(file: Path, table: Table, frame: pd.DataFrame, part: str, version: str | None) -> Imported:
    if frame.empty:
        raise InputError("has no rows.", _AGAIN)
    stated = list(frame["version"].dropna().unique()) if "version" in frame else []
    if len(stated) > 1:
        raise InputError(f"mixes {stated[0]} and {stated[1]}.", "Export one version of one standard.")
    digest = hash_file(file)
    if part == "codelists":
        standard, dated = _terminology_named(" ".join([*stated, table.sheet or "", file.name]))
        return Imported(
            standard, part, version or dated or f"undated {digest[:8]}", file.name, digest, _codelists(frame)
        )
    named = re.fullmatch(r"(.+?)\s+v?\s?(\d[\w.-]*)", stated[0]) if stated else None
    if not named and not version:
        raise InputError("has no Version such as SDTMIG v3.4.", "If it is SDTMIG, give its version with --version.")
    datasets = _variables(frame) if part == "variables" else _datasets(frame)
    standard, number = named.groups() if named else ("SDTMIG", "")
    return Imported(standard, part, version or number, file.name, digest, datasets=datasets)


def _terminology_named(text: str) -> tuple[str, str | None]:
    family = next((name for name in _TERMINOLOGIES if re.search(f"(?i)(?<![a-z]){name}(ct)?(?![a-z])", text)), "SDTM")
    dated = re.search(r"(?<!\d)20\d\d-[01]\d(-[0-3]\d)?", text)
    return f"{family} terminology", dated[0] if dated else None


def _codelists(frame: pd.DataFrame) -> dict[str, Codelist]:
    _refuse(frame["code"].isna() | frame["term"].isna(), "a row has no code or no submission value.")
    is_heading = frame["parent"].isna()
    headings, terms = frame[is_heading], frame[~is_heading]
    extensible = headings["extensible"].str.lower()
    # Lists that have no such property say NA.
    _refuse(
        ~extensible.isin(["yes", "no", "y", "n", "true", "false", "na"]), "a codelist is neither extensible nor closed."
    )
    _refuse(headings["term"].duplicated(), "a codelist is given twice.")
    _refuse(~terms["parent"].isin(headings["code"]), "a term's codelist has no row of its own.")
    _refuse(~headings["code"].isin(terms["parent"]), "a codelist has no terms.")
    by_list: dict[str, dict[str, str]] = {code: {} for code in headings["code"]}
    for parent, term, code in terms[["parent", "term", "code"]].to_numpy():
        by_list[parent][term] = code
    rows = headings.assign(is_open=~extensible.isin(["no", "n", "false"])).fillna({"name": ""}).to_dict("records")
    return {row["term"]: Codelist(row["code"], row["name"], row["is_open"], True, by_list[row["code"]]) for row in rows}


def _datasets(frame: pd.DataFrame) -> dict[str, Dataset]:
    _refuse(frame["dataset"].isna() | frame["dataset"].duplicated(), "a dataset has no name, or is given twice.")
    rows = frame.fillna("").to_dict("records")
    return {row["dataset"]: Dataset(row["dataset"], row["dataset_label"], _kind(row["kind"]), {}) for row in rows}


def _variables(frame: pd.DataFrame) -> dict[str, Dataset]:
    frame = frame.reindex(columns=[*dict.fromkeys(_COLUMNS.values())]).astype("str")
    frame = frame.assign(type=frame["type"].str.title(), core=frame["core"].str.title())
    _refuse(frame[["dataset", "variable", "label"]].isna().any(axis=1), "a variable has no dataset, name or label.")
    _refuse(~frame["type"].isin(["Char", "Num"]), "the type is neither Char nor Num.")
    _refuse(~frame["core"].isin(["Req", "Exp", "Perm", "Cond"]), "the core is not Req, Exp, Perm or Cond.")
    _refuse(
        frame.duplicated(["dataset", "variable"]) & ~frame.duplicated(["dataset", "variable", "label", "type"]),
        "a variable is given twice, and differently.",
    )
    ordered = frame.sort_values("order", key=lambda order: pd.to_numeric(order, errors="coerce"), kind="stable")
    datasets: dict[str, Dataset] = {}
    for row in ordered.fillna("").to_dict("records"):
        dataset = datasets.setdefault(row["dataset"], Dataset(row["dataset"], "", _kind(row["kind"]), {}))
        dataset.variables[row["variable"]] = _variable(row)
    return datasets


def _variable(row: dict[Any, Any]) -> Variable:
    described = row["format"].lower().removeprefix("iso 8601 ")
    if described == "iso 8601":  # Guides before 3.4 do not say which kind.
        described = "datetime" if row["variable"].endswith("DTC") else "duration"
    codes = tuple(re.findall(r"C\d+", row["codelists"]))
    return Variable(row["label"], row["type"], row["core"], row["role"], codes, _FORMATS.get(described, described))


def _kind(name: str) -> str:
    return name.lower().replace("-", " ")


def _refuse(faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        raise InputError(cause, _AGAIN, row=int(faulty.index[faulty][0]))
