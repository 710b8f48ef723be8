"""The files in `eligibility/`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import BaseModel

from trialflow.documents import Strict, load_document
from trialflow.eligibility.assessment import Assessment
from trialflow.eligibility.blocks import Block
from trialflow.eligibility.funnel import Funnel, Relaxed, Site, Step
from trialflow.eligibility.omop import translate
from trialflow.eligibility.scores import Quality
from trialflow.files import write_json, write_text
from trialflow.tables.csv_writer import write_csv

FOLDER = "eligibility"


class Criteria(Strict):
    format: Literal[1] = 1
    criteria: list[Block]


class ReviewItem(Strict):
    criterion: str
    term: str
    reason: str
    candidates: str


def write_outputs(assessment: Assessment, folder: Path, dialects: Sequence[str]) -> list[Path]:
    funnel = assessment.funnel
    documents = {"criteria": Criteria(criteria=assessment.blocks), "funnel": funnel, "quality": assessment.quality}
    files = [write_json(folder / f"{name}.json", each.model_dump(mode="json")) for name, each in documents.items()]
    files += [
        write_json(folder / "usdm.json", assessment.usdm),
        _write_table(folder / "funnel.csv", Step, funnel.steps),
        _write_table(folder / "relaxed.csv", Relaxed, funnel.relaxed),
        _write_table(folder / "sites.csv", Site, funnel.sites),
        _write_table(folder / "review.csv", ReviewItem, review_items(assessment.blocks)),
    ]
    for name, query in _queries(assessment.blocks):
        files.append(write_text(folder / "sql" / f"{name}.sql", f"{query};\n"))
        files += [
            write_text(folder / "sql" / each / f"{name}.sql", f"{translate(query, each)};\n") for each in dialects
        ]
    return files


def load_outputs(results: Path) -> tuple[list[Block], Funnel, Quality]:
    folder = results / FOLDER
    blocks = load_document(folder / "criteria.json", Criteria).criteria
    return blocks, load_document(folder / "funnel.json", Funnel), load_document(folder / "quality.json", Quality)


def review_items(blocks: list[Block]) -> list[ReviewItem]:
    return [
        ReviewItem(
            criterion=block.id,
            term=atom.term,
            reason=atom.reason or f"A model read the criterion as: {block.logic}",
            candidates="; ".join(f"{c.concept_id} {c.concept_name} ({c.confidence:.2f})" for c in atom.candidates),
        )
        for block in blocks
        for atom in block.atoms
        if block.needs_review and (atom.reason or block.origin == "model")
    ]


def _queries(blocks: list[Block]) -> Iterator[tuple[str, str]]:
    for block in blocks:
        queries = {block.id: block.sql} | {atom.id: atom.sql for atom in block.atoms}
        yield from ((name, query) for name, query in queries.items() if query)


def _write_table(path: Path, model: type[BaseModel], rows: Sequence[BaseModel]) -> Path:
    write_csv(pd.DataFrame([row.model_dump() for row in rows], columns=list(model.model_fields)).convert_dtypes(), path)
    return path
