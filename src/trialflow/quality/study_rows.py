"""One study's workbooks and SDTM, brought together as its subjects and their rows."""

import datetime
from dataclasses import dataclass

import pandas as pd

from trialflow.quality.notes import Note
from trialflow.quality.portfolio import StudyFolder
from trialflow.quality.roster import list_subjects, place_rows
from trialflow.quality.rows import list_rows
from trialflow.quality.selection import AsOf, find_as_of, select_reports
from trialflow.quality.serious_events import SOURCE, SeriousEvents, read_serious_events
from trialflow.quality.workbooks import Workbook
from trialflow.settings.quality import QualitySettings


@dataclass(frozen=True)
class StudyRows:
    """`lines` are the subjects, and each of `rows` names its line. `known` are the parts that the study has."""

    name: str
    settings: QualitySettings
    lines: pd.DataFrame
    rows: pd.DataFrame
    known: frozenset[str]
    files: dict[str, list[str]]
    as_of: AsOf
    notes: list[Note]


def gather_rows(study: StudyFolder, books: list[Workbook], as_of: datetime.date | None = None) -> StudyRows:
    settings = study.settings.quality
    reports = select_reports(books, settings.files)
    parts, files = dict(reports.parts), dict(reports.files)
    if "completed_visits" in parts and parts["completed_visits"].empty:
        # It lists work done and not issues, so without rows it is an export that was left out.
        del parts["completed_visits"]
    subjects, repeats = list_subjects(parts.get("subjects"))
    safety = SeriousEvents()
    if study.sdtm:
        named = pd.concat([subjects["subject"], *(frame["subject"] for frame in parts.values())]).dropna()
        safety = read_serious_events(study.sdtm, named.drop_duplicates())
    if safety.subjects is not None:
        subjects = subjects if parts else list_subjects(safety.subjects)[0]
        files["sdtm"] = [SOURCE]
    day = find_as_of(parts, as_of or settings.as_of)
    lines, rows, placed = place_rows(subjects, list_rows(parts | safety.parts, day), "subjects" in parts)
    notes = [*study.notes, *reports.notes, *repeats, *safety.notes, *placed]
    return StudyRows(study.name, settings, lines, rows, frozenset(parts | safety.parts), files, day, notes)
