"""Finding a study's SDTM, whoever made it, and loading it as one typed frame for each domain."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from trialflow.errors import InputError
from trialflow.records.studies import source_folder
from trialflow.sdtm.notes import Note, note_records
from trialflow.sdtm.study import Study
from trialflow.sdtm.typed import as_text, type_by_standard
from trialflow.standards.catalogue import Standards, load_standards
from trialflow.tables.compact import compact, compact_frame, expand, expand_frame
from trialflow.tables.read import SUFFIXES, read_tables
from trialflow.tables.table import Table

# Of one dataset in several formats, the one that keeps most is read.
_PREFERRED = [".parquet", ".sas7bdat", ".xpt", ".json", ".ndjson"]
_DRAFT_MARK = "DRAFT.txt"


@dataclass(frozen=True)
class SdtmFolder:
    study: Study
    path: Path

    @property
    def files(self) -> list[Path]:
        found = (file for file in self.path.iterdir() if file.suffix.lower() in SUFFIXES and file.is_file())
        return sorted(file for file in found if not file.name.startswith((".", "~$", _DRAFT_MARK)))

    @property
    def draft(self) -> bool:
        """Whether `trialflow sdtm` made these datasets without a sign-off."""
        return (self.path / _DRAFT_MARK).exists()


@dataclass(frozen=True)
class Sdtm:
    datasets: dict[str, pd.DataFrame]
    """By domain, with split datasets joined. SUPPAE and the like stand apart: see `with_qualifiers`."""
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def find_sdtm(study: Study) -> SdtmFolder:
    """The study's own sdtm/, else the one in its results, else the folder itself if it holds datasets."""
    own = [path for path in sorted(study.folder.iterdir()) if path.name.lower() == "sdtm"]
    itself = [] if (study.folder / "raw").is_dir() else [study.folder]
    # A folder of datasets may share --out with another study's results, so its own DM comes first.
    has_dm = any(file.stem.lower() == "dm" for file in SdtmFolder(study, study.folder).files)
    for path in (*own, *(itself if has_dm else []), study.results / "sdtm", *itself):
        if path.is_dir() and (found := SdtmFolder(study, path)).files:
            return found
    remedy = "Put the SDTM datasets in its sdtm/ folder, or make them with `trialflow sdtm` and the same --out."
    raise InputError("holds no SDTM.", remedy, file=study.folder)


def locate_sdtm(folder: Path, out: Path | None) -> SdtmFolder:
    """From a folder of datasets or a study. A study's own datasets keep its results, which hold its waivers."""
    folder, chosen = folder.resolve(), out and out.resolve()
    if not folder.is_dir():
        raise InputError("no such folder.", "Give the folder that holds the SDTM datasets.", file=folder)
    if folder.name in ("sdtm", "submission") and (folder.parent / "manifests" / "sdtm.json").exists():
        return SdtmFolder(Study(source_folder(folder.parent) or folder.parents[1], chosen or folder.parent), folder)
    if folder.name.lower() == "sdtm" and (folder.parent / "study.yaml").exists():
        return SdtmFolder(Study(folder.parent, chosen or folder.parent / "results"), folder)
    return find_sdtm(Study(folder, chosen or folder / "results"))


def load_sdtm(folder: SdtmFolder, domains: Collection[str] | None = None, *, compact_long: bool = False) -> Sdtm:
    """Every dataset, or only these domains and their supplemental qualifiers.

    With `compact_long`, the text of each dataset that `is_long` is categorical.
    """
    standards, sdtm = load_standards(folder.study.folder), Sdtm({})
    wanted = None if domains is None else {*domains, *(f"SUPP{domain}" for domain in domains)}
    parts: dict[str, list[Table]] = defaultdict(list)
    for table in _read(folder, wanted, standards, sdtm.notes, compact_long):
        if not (name := _identify(table, standards)):
            sdtm.notes.append(Note("", f"{_place(table)} is not an SDTM dataset, and is not used."))
        elif wanted is None or name in wanted:
            parts[name].append(table)
    for name, tables in parts.items():
        _add(sdtm, name, _own_tables(name, tables, sdtm.notes), standards)
        frame = sdtm.datasets[name]
        sdtm.datasets[name] = compact_frame(frame) if compact_long and is_long(name, frame) else expand_frame(frame)
    if not sdtm.datasets:
        remedy = "Name each file after its dataset, as in dm.xpt or ae.csv, and keep its USUBJID and DOMAIN."
        raise InputError(
            f"holds none of the SDTM datasets {', '.join(domains or ['DM, AE and so on'])}.", remedy, file=folder.path
        )
    return sdtm


def is_long(name: str, records: pd.DataFrame) -> bool:
    """Findings and supplemental qualifiers, of which a study can have millions."""
    return name.startswith("SUPP") or f"{name}TESTCD" in records


def _read(
    folder: SdtmFolder, wanted: set[str] | None, standards: Standards, notes: list[Note], compacted: bool
) -> Iterator[Table]:
    seen: dict[str, Path] = {}
    for file in sorted(folder.files, key=_preference):
        stem = file.stem.upper()
        named = _named_domain(stem, standards)
        if wanted is not None and stem in {*standards.datasets, *(f"SUPP{n}" for n in standards.datasets)} - wanted:
            continue
        if named and seen.setdefault(stem, file) != file:
            notes.append(Note(named, f"{file.name} is not used, because {seen[stem].name} is."))
            continue
        try:
            tables = read_tables(file, folder.study.settings.for_file(file.name), typed=True, compact=compacted)
        except InputError as error:
            if named or file.suffix.lower() in _PREFERRED[:3]:
                raise
            notes.append(Note("", f"{file.name} is not used. {error.cause}"))
            continue
        if compacted:
            tables = [replace(table, frame=compact_frame(table.frame)) for table in tables]
        yield from tables


def _preference(file: Path) -> int:
    return _PREFERRED.index(file.suffix.lower()) if file.suffix.lower() in _PREFERRED else len(_PREFERRED)


def _named_domain(stem: str, standards: Standards) -> str | None:
    """The domain that a name such as LB, LBCH or SUPPLBCH promises."""
    if stem in standards.datasets:
        return stem
    match = re.fullmatch(r"(SUPP)?([A-Z]{2})[A-Z0-9]{0,2}", stem)
    return f"{match[1] or ''}{match[2]}" if match and match[2] in standards.datasets else None


def _identify(table: Table, standards: Standards) -> str | None:
    columns = {str(name).upper(): name for name in table.frame}
    named = _named_domain(_stem(table), standards)
    if named and named.startswith("REL"):
        return named
    key, prefix = ("RDOMAIN", "SUPP") if "QNAM" in columns else ("DOMAIN", "")
    stated = table.frame[columns[key]].dropna().unique() if key in columns else []
    if len(stated) == 1 and re.fullmatch(r"[A-Za-z]{2}|AP[A-Z]{2}", str(stated[0])):
        return prefix + stated[0].upper()
    if len(stated) > 1 and prefix:
        return "SUPPQUAL"
    return named if {"USUBJID", "STUDYID"} & columns.keys() else None


def _own_tables(name: str, tables: list[Table], notes: list[Note]) -> list[Table]:
    """A dataset and its splits. Beside them, a file such as ae_old.csv or adae.xpt would count records twice."""
    own = [table for table in tables if re.fullmatch(f"{name}[A-Z0-9]{{0,2}}", _stem(table))]
    if not own and len(tables) > 1:
        remedy = f"Keep one, or name the parts of a split dataset like {name.lower()}1 and {name.lower()}2."
        raise InputError(f"{' and '.join(map(_place, tables))} each hold {name}.", remedy)
    others = [table for table in tables if own and not any(table is kept for kept in own)]
    notes += [
        Note(name, f"{_place(table)} is not used: it is not named as {name} or a split of it.") for table in others
    ]
    return own or tables


def _add(sdtm: Sdtm, name: str, tables: list[Table], standards: Standards) -> None:
    frames = []
    labels: dict[str, str] = {}
    for table in tables:
        frame, notes = type_by_standard(table.frame.rename(columns=str.upper), name, _place(table), standards)
        frames.append(frame)
        labels |= {column.upper(): label for column, label in table.labels.items() if label}
        sdtm.notes.extend(notes)
        if table.skipped:
            lines = [f"line {skipped.line}: {skipped.reason}" for skipped in table.skipped]
            sdtm.notes.append(Note(name, f"{_place(table)} has lines that are not data.", len(lines), lines))
    joined = sdtm.datasets[name] = _join(name, frames, sdtm.notes)
    known = {str(column): standards.variable(name, str(column)) for column in joined}
    sdtm.labels[name] = labels | {column: variable.label for column, variable in known.items() if variable}


def _join(name: str, frames: list[pd.DataFrame], notes: list[Note]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0].reset_index(drop=True)
    columns = dict.fromkeys(str(column) for frame in frames for column in frame)
    joined = pd.DataFrame({column: _stacked(frames, column) for column in columns}, copy=False)
    # A submission holds a large dataset both whole and split.
    part = pd.Series(range(len(frames))).repeat([len(frame) for frame in frames]).reset_index(drop=True)
    repeated = part != part.groupby(pd.util.hash_pandas_object(joined, index=False)).transform("min")
    notes += note_records(name, "The same record is in several files, and counts once.", joined, repeated)
    return joined[~repeated].reset_index(drop=True)


def _stacked(frames: list[pd.DataFrame], column: str) -> pd.Series:
    """As text if it is text in any of them."""
    parts = [frame[column] if column in frame else pd.Series(float("nan"), frame.index) for frame in frames]
    if not all(map(pd.api.types.is_float_dtype, parts)):
        parts = [expand(as_text(part)).astype("str") for part in parts]
    return compact(pd.concat(parts, ignore_index=True))


def _stem(table: Table) -> str:
    is_sheet = table.sheet and re.fullmatch(r"(?i)(supp)?[a-z]{2}[a-z0-9]{0,2}|rel[a-z]{3,4}|suppqual", table.sheet)
    return (table.sheet if is_sheet and table.sheet else Path(table.file).stem).upper()


def _place(table: Table) -> str:
    return f"{table.file}, sheet {table.sheet}" if table.sheet else table.file
