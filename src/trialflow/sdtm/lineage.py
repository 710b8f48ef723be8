"""`lineage/`: for each record of `sdtm/`, in the same order, the raw row that it came from."""

from pathlib import Path
from typing import Any, Literal

import pandas as pd

from trialflow.documents import Strict
from trialflow.files import write_json
from trialflow.sdtm.outputs import ORIGIN
from trialflow.sdtm.plan import Plan
from trialflow.sdtm.raw import TableInfo
from trialflow.sdtm.verbs import Aggregate
from trialflow.tables.parquet import write_parquet

FOLDER, INDEX = "lineage", "index.json"


class Entry(Strict):
    """A spec entry with what it reads, so that tracing needs neither the study's verbs nor its present spec."""

    name: str
    verb: str
    params: dict[str, Any]
    reason: str
    reads: list[str]
    over: tuple[str, str] | None = None
    """The dataset and variable over which it aggregates. `reads` are then the keys."""


class SourceOf(Strict):
    name: str
    items: list[dict[str, str]]


class Lineage(Strict):
    format: Literal[1] = 1
    tables: dict[str, tuple[str, str | None]]
    """The file in `raw/`, and the sheet."""
    sources: dict[str, list[SourceOf]]
    entries: dict[str, Entry]


def write_origins(records: pd.DataFrame, path: Path) -> Path:
    write_parquet(records[ORIGIN], path)
    return path


def write_index(plan: Plan, infos: list[TableInfo], folder: Path) -> Path:
    entries = {}
    for step in plan.steps:
        params, mapping = step.params, step.mapping
        over = (params.dataset, params.variable) if isinstance(params, Aggregate) else None
        reads = params.by if isinstance(params, Aggregate) else [name for _, name in step.needs]
        about = mapping.model_dump(include={"verb", "params", "reason"})
        entries[step.entry] = Entry(name=step.entry, reads=list(dict.fromkeys(map(str, reads))), over=over, **about)
    sources = {
        dataset.name: [SourceOf(name=s.name, items=[item.columns for item in s.items]) for s in dataset.sources]
        for dataset in plan.spec.datasets
    }
    tables = {info.name: (info.file, info.sheet) for info in infos}
    return write_json(folder / INDEX, Lineage(tables=tables, sources=sources, entries=entries).model_dump())
