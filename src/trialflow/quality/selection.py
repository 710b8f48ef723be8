"""Choosing one workbook for each report, and finding the day on which the reports were made."""

import datetime
import fnmatch
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from trialflow.quality.layouts import LAYOUTS, REPORTS
from trialflow.quality.notes import Note
from trialflow.quality.workbooks import Workbook

# In order of trust: a date and the days since then.
_CLOCKS = {
    "visits": ("projected_date", "days_outstanding"),
    "queries": ("query_opened", "days_open"),
    "pages": ("visit_date", "days_missing"),
}
_PAST = {"sae": "created", "completed_visits": "visit_date", "queries": "query_opened", "labs": "lab_date"}
_LONGEST_WAIT_DAYS = 36_500


@dataclass
class Reports:
    """What one study's workbooks say. A part that is absent is unknown."""

    parts: dict[str, pd.DataFrame] = field(default_factory=dict)
    files: dict[str, list[str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class AsOf:
    """`implied` is each report's own day, and `latest` the last past event in each."""

    day: pd.Timestamp | None
    source: str
    implied: dict[str, pd.Timestamp]
    latest: dict[str, pd.Timestamp]


def select_reports(books: list[Workbook], named: dict[str, list[str]]) -> Reports:
    """Files of one type are added together only if `named` lists them."""
    reports = Reports(notes=[note for book in books for note in book.notes])
    for report in REPORTS:
        rivals = sorted((book for book in books if report in book.reports), key=lambda book: book.file)
        if report in named:
            used = _as_named(report, rivals, named[report], reports.notes)
        else:
            used = _newest(report, rivals, reports.notes) if len(rivals) > 1 else rivals
        if used:
            reports.files[report] = [book.file for book in used]
            for part in _parts(used[0], report):
                if all(part in book.parts for book in used):
                    reports.parts[part] = pd.concat([book.parts[part] for book in used], ignore_index=True)
    return reports


def find_as_of(parts: dict[str, pd.DataFrame], given: datetime.date | None = None) -> AsOf:
    implied = {}
    for part, (date, days) in _CLOCKS.items():
        if part in parts and date in parts[part] and days in parts[part]:
            waited = parts[part][days].where(parts[part][days] < _LONGEST_WAIT_DAYS)
            if len(usual := (parts[part][date] + pd.to_timedelta(waited // 1, unit="D")).mode()):
                implied[part] = usual.max()
    last = {part: parts[part][date].max() for part, date in _PAST.items() if date in parts.get(part, ())}
    latest = {part: day for part, day in last.items() if pd.notna(day)}
    if given:
        return AsOf(pd.Timestamp(given), "given", implied, latest)
    source = next(iter(implied), None)
    return AsOf(implied[source], source, implied, latest) if source else AsOf(None, "unknown", implied, latest)


def _parts(book: Workbook, report: str) -> dict[str, pd.DataFrame]:
    return {part: frame for part, frame in book.parts.items() if LAYOUTS[part].report == report}


def _as_named(report: str, rivals: list[Workbook], patterns: list[str], notes: list[Note]) -> list[Workbook]:
    def is_named(book: Workbook) -> bool:
        names = (book.file, Path(book.file).name)
        return any(name == p or fnmatch.fnmatch(name.lower(), p.lower()) for name in names for p in patterns)

    used = list(filter(is_named, rivals))
    notes += [Note("info", f"Not used: quality.files.{report} omits it.", b.file) for b in rivals if not is_named(b)]
    if not used:
        notes.append(Note("error", f"quality.files.{report} names no usable {REPORTS[report]} report."))
    elif len(used) > 1:
        notes += [Note("info", f"Added to the other files of quality.files.{report}.", book.file) for book in used]
    return used


def _newest(report: str, rivals: list[Workbook], notes: list[Note]) -> list[Workbook]:
    """By the dates inside, since copying changes a file's own time."""
    remedy = f"Remove one, or name the file or files to use in quality.files.{report}."
    if len({_content(book, report) for book in rivals}) == 1:
        notes += [
            Note("warning", f"Not used: it has the same records as {rivals[0].file}.", b.file) for b in rivals[1:]
        ]
        return rivals[:1]
    dates = [find_as_of(_parts(book, report)) for book in rivals]
    days = [each.day for each in dates]
    if not all(days):
        days = [max(each.latest.values(), default=None) for each in dates]
    known = [day for day in days if day]
    if len(known) == len(days):
        newest = [book for book, day in zip(rivals, known, strict=True) if day == max(known)]
        if len({_content(book, report) for book in newest}) == 1:
            text = f"Not used: {newest[0].file} is also {REPORTS[report]}, and no file has later dates. {remedy}"
            notes += [Note("warning", text, book.file) for book in rivals if book is not newest[0]]
            return newest[:1]
    text = f"Not used: {len(rivals)} different files are {REPORTS[report]}, and none shows that it is newer. {remedy}"
    notes += [Note("error", text, book.file) for book in rivals]
    return []


def _content(book: Workbook, report: str) -> frozenset[tuple[str, int]]:
    """The same for the same records, whatever their order."""
    records = {part: frame.drop(columns=["file", "sheet", "row"]) for part, frame in _parts(book, report).items()}
    hashes = {
        part: pd.util.hash_pandas_object(frame[sorted(frame.columns)], index=False) for part, frame in records.items()
    }
    return frozenset((part, int(each.to_numpy().sum())) for part, each in hashes.items())
