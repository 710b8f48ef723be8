"""Scoring without Prefect, and small workbooks written by openpyxl."""

import pandas as pd
from openpyxl import Workbook

from trialflow.files import hash_content, hash_file
from trialflow.quality.history import History
from trialflow.quality.matching import Vocabulary
from trialflow.quality.portfolio import open_portfolio
from trialflow.quality.scoring import Occasion, score_studies
from trialflow.quality.study_rows import gather_rows
from trialflow.quality.workbooks import read_report

TODAY = pd.Timestamp("2025-03-25")


def write(path, rows=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, content in (sheets or {"Sheet1": rows}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
    return path


def read_books(study):
    vocabulary = Vocabulary(study.settings.quality)
    return [
        read_report(path, name, vocabulary, study.settings.for_file(path.name))
        for name, path in study.workbooks.items()
    ]


def score(folder, as_of=None, after=None, acknowledged=()):
    """`after` is an earlier result."""
    portfolio = open_portfolio(folder)
    gathered = [gather_rows(study, read_books(study), as_of) for study in portfolio.studies]
    inputs = {s.name: hash_content(sorted(map(hash_file, s.workbooks.values()))) for s in portfolio.studies}
    history = History()
    if after:
        kept = {name: after.tables[name][list(empty)] for name, empty in vars(history).items()}
        history = History(**kept)
    run = f"run {history.trends['run'].nunique() + 1}"
    occasion = Occasion(run, TODAY, inputs, history, acknowledged, portfolio.notes)
    return score_studies(gathered, portfolio.settings.quality, occasion)
