"""Recognising a workbook's sheets by their headers, and reading them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from trialflow.errors import InputError
from trialflow.quality.layouts import FIELDS, LAYOUTS, REPEATING_SHEETS, REPORTS, hinted_report
from trialflow.quality.matching import Vocabulary, plain
from trialflow.quality.notes import Note
from trialflow.quality.overlap import each_page_once
from trialflow.quality.sheets import Header, Records, find_header, read_records
from trialflow.tables.grid import Grid
from trialflow.tables.read import open_workbook
from trialflow.tables.table import ReadOptions, setting
from trialflow.tables.workbook import Sheet

_ADD_ALIAS = "If it has another name there, add that under quality.aliases in study.yaml."
_DICTIONARIES = ("meddra", "whodrug")


@dataclass
class Workbook:
    """`parts` are the records by layout. `columns` says what was matched to what. With no parts, it was refused."""

    file: str
    parts: dict[str, pd.DataFrame] = field(default_factory=dict)
    columns: list[dict[str, str]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @property
    def reports(self) -> list[str]:
        return [report for report in REPORTS if any(LAYOUTS[part].report == report for part in self.parts)]


@dataclass(frozen=True)
class _Found:
    sheet: Sheet
    records: Records


def read_report(path: Path, name: str, vocabulary: Vocabulary, options: ReadOptions) -> Workbook:
    """A file that cannot be used comes back with a note of why. `name` is its path in the study's folder."""
    book = Workbook(name)
    try:
        with open_workbook(path, options.sheet) as sheets:
            found = _read_sheets(book, sheets, vocabulary, options.header_row)
        for part, candidates in found.items():
            _add(book, part, _choose(book, part, candidates, vocabulary))
    except InputError as error:
        return Workbook(name, notes=[Note("error", f"{error.cause} {error.remedy}".strip(), name, error.sheet or "")])
    return book


def _read_sheets(
    book: Workbook, sheets: list[Sheet], vocabulary: Vocabulary, header_row: int | None
) -> dict[str, list[_Found]]:
    found: dict[str, list[_Found]] = {}
    faults = []
    for sheet in sorted(sheets, key=lambda sheet: (vocabulary.part_named(sheet.name) != "subjects", sheet.name)):
        named = vocabulary.part_named(sheet.name)
        if _repeats(sheet.name, named, found):
            book.notes.append(Note("info", "Not read: it repeats another sheet's data.", book.file, sheet.name))
            continue
        grid, remarks = sheet.load()
        if not len(grid.lines):
            continue
        try:
            header = find_header(grid, vocabulary, header_row)
            part, records = _read_sheet(grid, header, named, Path(book.file).name, vocabulary)
        except InputError as fault:
            fault.sheet = sheet.name
            # Half of a report would pass for all of it.
            if named and (named == "subjects" or LAYOUTS[named].report != "edc_metrics"):
                raise
            faults.append(fault)
        else:
            records.notes.extend(Note("info", remark) for remark in remarks)
            found.setdefault(part, []).append(_Found(sheet, records))
    if not any(part == "subjects" or LAYOUTS[part].report != "edc_metrics" for part in found):
        raise max(faults, key=lambda fault: "lacks" in fault.cause, default=_unknown())
    book.notes += [Note("warning", f"Not read. {fault.cause}", book.file, fault.sheet or "") for fault in faults]
    return {part: each for part, each in found.items() if "subjects" in found or LAYOUTS[part].report != "edc_metrics"}


def _unknown() -> InputError:
    return InputError("Its header is that of none of the nine reports.", "For other names, set quality.aliases.")


def _repeats(sheet: str, named: str | None, found: dict[str, list[_Found]]) -> bool:
    if named is None:
        return plain(sheet) in map(plain, REPEATING_SHEETS)
    wanted, subjects = LAYOUTS[named].stands_in_for, [each.records.frame for each in found.get("subjects", [])]
    return bool(wanted and subjects) and all(
        f in frame and frame[f].notna().any() for f in wanted for frame in subjects
    )


def _read_sheet(
    grid: Grid, header: Header | None, named: str | None, file: str, vocabulary: Vocabulary
) -> tuple[str, Records]:
    part = _recognise(header, named, hinted_report(file)) if header else None
    if header is None or part is None:
        raise _unknown()
    if part in _DICTIONARIES:
        part = _dictionary(grid, header, file)
    for needed in (("subject",), LAYOUTS[part].needs):
        if needed and not header.matches.keys() & needed:
            what = f"{REPORTS[LAYOUTS[part].report]}, but lacks the column '{FIELDS[needed[0]].names[0]}'"
            raise InputError(f"It looks like {what}.", _ADD_ALIAS)
    return part, read_records(grid, header, part, vocabulary)


def _recognise(header: Header, named: str | None, hinted: str | None) -> str | None:
    """The header decides. The names of the sheet and the file only support a header that says little."""
    if named and not LAYOUTS[named].marks:
        return named
    evidence = {}
    for part, layout in LAYOUTS.items():
        marks = sum((1 + (field in layout.decisive)) for field in layout.marks if field in header.matches)
        hints = 2 * (part == named) + (marks > 0 and layout.report == hinted)
        if marks + hints >= 2 and part != "whodrug":
            evidence[part] = (marks if marks > 1 else 0, hints)
    best = [part for part in evidence if evidence[part] == max(evidence.values())]
    return best[0] if len(best) == 1 else None


def _dictionary(grid: Grid, header: Header, file: str) -> str:
    stated = [grid.columns[match.position][header.body :].unique() for match in header.matches.get("dictionary", [])]
    for texts in (header.names, header.titles, [text for each in stated for text in each.to_pylist()], [file]):
        named = {hinted_report(plain(text)) for text in texts if text}.intersection(_DICTIONARIES)
        if len(named) == 1:
            return str(named.pop())
        if named:
            break
    cause = "It looks like a coding report, but lacks one dictionary for all its terms."
    raise InputError(cause, "Export MedDRA and WHODrug apart, each with its name in the first header cell.")


def _choose(book: Workbook, part: str, candidates: list[_Found], vocabulary: Vocabulary) -> list[_Found]:
    """No more sheets than the report has, so that a copy or a filtered view is never added to its original."""
    most, kept = max(len(LAYOUTS[part].sheets), 1), candidates
    preferences = (
        lambda each: vocabulary.part_named(each.sheet.name) == part,
        lambda each: not each.sheet.hidden,
        lambda each: len(each.records.frame) > 0,
    )
    for preferred in preferences:
        if len(kept) > most and any(map(preferred, kept)):
            kept = list(filter(preferred, kept))
    if len(kept) > most and all(each.records.frame.equals(kept[0].records.frame) for each in kept):
        kept = kept[:1]
    names = " and ".join(each.sheet.name for each in kept)
    if len(kept) > most:
        remedy = f"Name the right one in {setting(Path(book.file).name, 'sheet')}."
        raise InputError(f"Sheets {names} each hold {REPORTS[LAYOUTS[part].report]}, and they differ.", remedy)
    for other in candidates:
        if not any(other is each for each in kept):
            book.notes.append(Note("warning", f"Not read: {names} has the same layout.", book.file, other.sheet.name))
    if part == "sae" and len(kept) == 1:
        book.notes.append(Note("warning", "It has only one of the two SAE sheets.", book.file, names))
    return kept


def _add(book: Workbook, part: str, sheets: list[_Found]) -> None:
    for each in sheets:
        place = {"file": book.file, "sheet": each.sheet.name}
        book.notes += [replace(note, file=book.file, sheet=each.sheet.name) for note in each.records.notes]
        book.columns += [
            place | {"field": field, "column": match.column, "how": match.how}
            for field, match in each.records.columns.items()
        ]
    frames = [each.records.frame.assign(file=book.file, sheet=each.sheet.name) for each in sheets]
    if part == "pages" and len(frames) == 2:
        book.parts[part] = each_page_once(*frames)
        if twice := sum(map(len, frames)) - len(book.parts[part]):
            book.notes.append(Note("info", "Pages that are on both sheets count once.", book.file, count=twice))
    else:
        book.parts[part] = pd.concat(frames, ignore_index=True)
