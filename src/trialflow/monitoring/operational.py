"""Operational tables: finding their files, and reading them under our column names and types."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.monitoring.columns import for_distinct, text
from trialflow.monitoring.origins import with_origin
from trialflow.monitoring.roster import note_lines
from trialflow.sdtm.notes import Note
from trialflow.sdtm.production.library.dates import iso_date
from trialflow.sdtm.study import Study
from trialflow.sdtm.typed import type_by_standard
from trialflow.settings.monitoring import OperationalTable
from trialflow.standards.catalogue import load_standards
from trialflow.tables.read import SUFFIXES, read_tables
from trialflow.tables.table import Table

FOLDER = "operations"


def _typed(**kinds: str) -> dict[str, str]:
    return {name: kind for kind, names in ({"id": "subject site"} | kinds).items() for name in names.split()}


COLUMNS = {
    "subjects": _typed(
        text="alias country sex race arm reason",
        flag="enrolled completed",
        number="days age",
        date="enrolled_on ended_on",
    ),
    "sites": _typed(text="name country", number="target latitude longitude", date="opened due"),
    "screening": _typed(flag="enrolled"),
    "adverse_events": _typed(flag="serious"),
    "sae_reports": _typed(date="aware reported", number="hours"),
    "lab_grades": _typed(number="grade"),
    "study_ends": _typed(flag="completed", text="reason"),
    "treatment_ends": _typed(flag="completed"),
    "deviations": _typed(date="date", text="visit category description", grade="major"),
    "queries": _typed(text="status", number="age_days", date="opened closed"),
    "data_entry": _typed(number="lag_days", date="visit_date entered"),
    "data_points": _typed(number="count changes"),
    "findings": _typed(severity="severity", kind="kind", flag="capa_open", date="opened resolved"),
    "monitoring_visits": _typed(kind="kind", date="date", number="hours issues"),
}
FLAGS = dict.fromkeys(["Y", "YES", "TRUE", "T", "1"], "Y") | dict.fromkeys(["N", "NO", "FALSE", "F", "0"], "N")
_TERMS = {
    "flag": FLAGS,
    "grade": FLAGS
    | dict.fromkeys(["MAJOR", "IMPORTANT", "CRITICAL"], "Y")
    | dict.fromkeys(["MINOR", "NONIMPORTANT", "NOTIMPORTANT"], "N"),
    "severity": {name: name for name in ("CRITICAL", "MAJOR", "MINOR")},
    "kind": {"ONSITE": "on-site", "CENTRAL": "central", "CENTRALISED": "central", "CENTRALIZED": "central"}
    | {"REMOTE": "remote", "OFFSITE": "remote"},
}
_ALIASES = {"subject": ["subjectid", "subjid", "usubjid"], "site": ["sitenumber", "siteid"]}
_COUNTS = {"target", "days", "count", "issues"}
_BLANK = [".", "-"]
_UNKNOWN = [*_BLANK, "NA", "N/A", "NAN", "NULL", "U", "UNK", "UNKNOWN"]


@dataclass(frozen=True)
class Operations:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def find_tables(study: Study) -> dict[str, tuple[Path, OperationalTable]]:
    """Those that study.yaml declares, and files in operations/ that are named after a table."""
    stated = study.settings.monitoring.tables
    found = {name: (_locate(study, name, table.file), table) for name, table in stated.items()}
    named = {path for path, _ in found.values()}
    for path in sorted((study.folder / FOLDER).glob("*")):
        name = path.stem.lower()
        if name in COLUMNS and name not in stated and path not in named and path.suffix.lower() in SUFFIXES:
            if name in found:
                raise InputError(f"{found[name][0].name} and {path.name} are both the table {name}.", "Keep one.")
            found[name] = path, OperationalTable(file=path.name)
    return found


def read_operations(study: Study) -> Operations:
    operations, found = Operations(), find_tables(study)
    for name, (path, stated) in found.items():
        table = _read(study, path, stated, name)
        if name not in COLUMNS and (hint := suggest(name, COLUMNS)):
            operations.notes.append(Note(name, f"Only the study's own indicators can use this table.{hint}"))
        if lines := [f"line {skipped.line}: {skipped.reason}" for skipped in table.skipped]:
            operations.notes.append(Note(name, f"{table.file} has lines that are not data.", len(lines), lines))
        try:
            read = _in_our_terms(name, table.frame, stated, operations.notes)
        except InputError as error:
            error.file, error.sheet = path, table.sheet
            raise
        place = Path(os.path.relpath(path, study.folder)).as_posix() + f", sheet {table.sheet}" * bool(table.sheet)
        operations.tables[name] = with_origin(read, place, read.index)
    used = {path for path, _ in found.values()}
    for path in sorted((study.folder / FOLDER).glob("[!.~]*")):
        if path not in used:
            operations.notes.append(Note("", f"{FOLDER}/{path.name} is not used: no table has its name."))
    return operations


def _locate(study: Study, name: str, file: str) -> Path:
    folders = [study.folder, study.folder / FOLDER, study.folder / "raw"]
    if path := next((folder / file for folder in folders if (folder / file).is_file()), None):
        return path
    hint = suggest(Path(file).name, [each.name for folder in folders for each in folder.glob("*")])
    remedy = f"Put it in the study folder, {FOLDER}/ or raw/, or correct monitoring.tables.{name}.file in study.yaml."
    raise InputError(f"no such file.{hint}", remedy, file=file)


def _read(study: Study, path: Path, stated: OperationalTable, name: str) -> Table:
    options = study.settings.for_file(path.name)
    options = options.model_copy(update={"sheet": stated.sheet}) if stated.sheet else options
    tables = read_tables(path, options, typed=True, compact=True)
    fitting = tables if len(tables) == 1 else [each for each in tables if _key(each.sheet or "") == _key(name)]
    if len(fitting) != 1:
        raise InputError(
            f"has {len(tables)} sheets with data.", f"Name one as monitoring.tables.{name}.sheet.", file=path
        )
    return fitting[0]


def _first_line(marked: pd.Series) -> int:
    return int(marked.index[marked][0])


def _key(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def _in_our_terms(name: str, frame: pd.DataFrame, stated: OperationalTable, notes: list[Note]) -> pd.DataFrame:
    """Other columns stay as they are, for the study's own indicators."""
    kinds, theirs = COLUMNS.get(name, _typed()), {_key(each): str(each) for each in frame}
    # Of several names that fit, the last wins.
    sources = {ours: theirs[key] for ours in kinds for key in (*_ALIASES.get(ours, []), _key(ours)) if key in theirs}
    for ours, given in stated.columns.items():
        if _key(given) not in theirs:
            remedy = f"Correct monitoring.tables.{name}.columns.{ours} in study.yaml."
            raise InputError(f"there is no column {given}.{suggest(given, theirs.values())}", remedy)
        if ours not in kinds and name in COLUMNS:
            cause = f"monitoring.tables.{name}.columns has the unknown key {ours}.{suggest(ours, kinds)}"
            raise InputError(cause, f"The keys are our names: {', '.join(kinds)}.")
        sources[ours] = given if given in frame else theirs[_key(given)]
    for ours in {"subjects": ["subject", "site"], "sites": ["site"]}.get(name, []):
        if ours not in sources:
            raise InputError(f"no column holds the {ours}.", f"Map monitoring.tables.{name}.columns.{ours}.")
    if unused := stated.values.keys() - sources.keys():
        raise InputError(f"monitoring.tables.{name}.values names {min(unused)}, which is not among its columns.")
    read = {
        ours: _convert(name, ours, kinds.get(ours, "text"), frame[each], stated, notes)
        for ours, each in sources.items()
    }
    for ours in _COUNTS & read.keys() & kinds.keys():
        if (negative := read[ours] < 0).any():
            raise InputError(
                f"{sources[ours]} is negative.", "Correct it, or leave it blank.", row=_first_line(negative)
            )
    return frame.assign(**read)


def _convert(
    table: str, name: str, kind: str, values: pd.Series, stated: OperationalTable, notes: list[Note]
) -> pd.Series:
    decodes = {given.upper(): meant for given, meant in stated.values.get(name, {}).items()}
    if kind == "number" and not decodes and pd.api.types.is_float_dtype(values):
        return values

    def decode(distinct: pd.Series) -> pd.Series:
        words = text(distinct)
        words = words.mask(words.str.upper().isin(decodes), words.str.upper().map(decodes).astype("str"))
        unknown = _BLANK if kind in ("id", "text") else _UNKNOWN
        return text(words.mask(words.str.upper().isin(unknown))).astype("category")

    words = for_distinct(values, decode)
    if kind in ("id", "text"):
        return words
    setting = f"monitoring.tables.{table}"
    read = for_distinct(words, lambda distinct: _parse(distinct.astype("str"), kind, name, stated, setting))
    unread = words.notna() & read.isna()
    meaning = f"a {kind}" if kind in ("number", "date") else f"one of {', '.join(sorted(set(_TERMS[kind].values())))}"
    if unread.sum() > words.count() / 2 or (kind in _TERMS and unread.any()):
        remedy = f"Correct it, map another column, or say what it means under {setting}.values.{name}."
        raise InputError(f"{values.name} is not {meaning}.", remedy, row=_first_line(unread))
    notes += note_lines(table, f"{values.name} is not {meaning}, and is taken as missing.", unread)
    return read


def _parse(words: pd.Series, kind: str, name: str, stated: OperationalTable, setting: str) -> pd.Series:
    if kind == "number":
        words = words.str.normalize("NFKC").str.replace("−", "-")
        # As a numeric SDTM variable is read, with decimal commas and grouped digits.
        return type_by_standard(words.to_frame("AGE"), "DM", stated.file, load_standards())[0]["AGE"].astype(float)
    if kind in _TERMS:
        return words.str.upper().str.replace(r"[\W_]", "", regex=True).map(_TERMS[kind]).astype("category")
    orders = [stated.date_order] if stated.date_order else ["dmy", "mdy"]
    readings = [iso_date(words, order, "blank", pd.Timestamp.now().year + 20) for order in orders]
    best = max(readings, key=pd.Series.count)
    if any(each.count() == best.count() and not each.equals(best) for each in readings):
        raise InputError(
            f"{name} does not show whether day or month comes first.", f"Set {setting}.date_order to dmy or mdy."
        )
    return pd.to_datetime(best, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None).dt.as_unit("us")
