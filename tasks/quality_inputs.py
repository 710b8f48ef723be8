"""Reading and checking a portfolio's workbooks. Each is read once for its content."""

import os
import shutil
from dataclasses import asdict
from functools import partial
from pathlib import Path

import pandas as pd

from trialflow.errors import CheckFailed, InputError
from trialflow.expectations.reports import CHECK_COLUMNS, check_reports, report_suites
from trialflow.files import hash_content
from trialflow.quality.assessment import typed_table
from trialflow.quality.matching import Vocabulary
from trialflow.quality.notes import Note
from trialflow.quality.portfolio import Portfolio, StudyFolder
from trialflow.quality.workbooks import Workbook, read_report
from trialflow.tasks.pipeline_run import Run
from trialflow.tasks.steps import Made, gather, log, submit

Books = dict[str, list[Workbook]]


def read_reports(run: Run, portfolio: Portfolio) -> Books:
    """Each study's workbooks. One that cannot be used has no parts, and a note of why."""
    books: Books = {study.name: [] for study in portfolio.studies}
    places, pending = [], []
    for study in portfolio.studies:
        names = study.settings.quality.model_dump(include={"aliases", "sheets", "values"})
        for name, path in study.workbooks.items():
            if not os.access(path, os.R_OK):
                books[study.name].append(
                    Workbook(name, notes=[Note("error", "There is no permission to read it.", name)])
                )
                continue
            folder, options = _staged(run, study.name, name), study.settings.for_file(path.name).model_dump()
            places.append((study.name, name, folder))
            work = partial(_stage, study, name, folder)
            pending.append(submit(run, "read", f"{study.name}/{name}", work, [path], [names, options]))
    for (study_name, name, folder), found in zip(places, gather(pending), strict=True):
        parts = {part: pd.read_parquet(folder / f"{part}.parquet") for part in found["parts"]}
        books[study_name].append(Workbook(name, parts, found["columns"], [Note(**note) for note in found["notes"]]))
    for stale in set(_staged(run, "", "").parent.glob("*")) - {folder for *_, folder in places}:
        shutil.rmtree(stale, ignore_errors=True)
    _require_something(portfolio, books)
    return books


def _require_something(portfolio: Portfolio, books: Books) -> None:
    """A run with nothing to score would only replace the last results with unknowns."""
    every = [(study, book) for study, own in books.items() for book in own]
    if not any(book.parts for _, book in every) and not any(study.sdtm for study in portfolio.studies):
        reasons = [f"{study}, {book.file}: {note.text}" for study, book in every for note in book.notes]
        raise InputError("holds no report that can be used.", "\n".join(reasons[:20]), file=portfolio.folder)


def _stage(study: StudyFolder, name: str, folder: Path) -> Made:
    path = study.workbooks[name]
    if name == next(iter(study.workbooks)):
        log.info("Reading %s", study.name)
    book = read_report(path, name, Vocabulary(study.settings.quality), study.settings.for_file(path.name))
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / f"{part}.parquet" for part in book.parts]
    for file, frame in zip(files, book.parts.values(), strict=True):
        # Not atomic, and need not be: the step's receipt holds its hash, so a torn file is made again.
        frame.to_parquet(file, index=False)
    return Made(files, {"parts": list(book.parts), "columns": book.columns, "notes": list(map(asdict, book.notes))})


def _staged(run: Run, study: str, file: str) -> Path:
    return run.results / ".cache" / "reports" / hash_content([study, file])[:20]


def check_inputs(run: Run, portfolio: Portfolio, books: Books) -> pd.DataFrame:
    """The outcome of each suite. A failure stops the run only if that study's gates are strict."""
    log.info("Checking the reports")
    found = []
    for part, suite in report_suites(portfolio.folder).items():
        having = [(study, book) for study, own in books.items() for book in own if part in book.parts]
        if having:
            frames = [book.parts[part].assign(study=study) for study, book in having]
            reads = [suite, *(_staged(run, study, book.file) / f"{part}.parquet" for study, book in having)]
            work = partial(_check, suite, frames)
            found += submit(run, "check", part, work, reads, [study for study, _ in having]).result()
    checks = typed_table(found, CHECK_COLUMNS)
    strict = [s.name for s in portfolio.studies if "strict" in (s.settings.gates.mode, portfolio.settings.gates.mode)]
    failed = checks[(checks["outcome"] == "failed") & checks["study"].isin(strict)]
    if len(failed):
        listed = (
            f"{c.study}, {c.file}, sheet {c.sheet}, rows {c.rows}: {c.expectation}" for c in failed[:10].itertuples()
        )
        cause = "\n".join([f"Input checks that failed: {len(failed)}.", *listed])
        raise CheckFailed(cause, "Correct the reports, or set gates.mode to warn in study.yaml.")
    return checks


def _check(suite: Path, frames: list[pd.DataFrame]) -> Made:
    return Made(summary=check_reports(suite, frames))
