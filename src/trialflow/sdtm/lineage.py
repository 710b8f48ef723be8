"""`lineage/`: for each record of `sdtm/`, in the same order, the raw row that it came from."""

from collections.abc import Callable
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

    def entry(self, dataset: str, name: str, source: SourceOf) -> Entry | None:
        return self.entries.get(f"{dataset}.{name} from {source.name}") or self.entries.get(f"{dataset}.{name}")


def columns_behind(lineage: Lineage, wanted: Callable[[str, str], bool]) -> set[tuple[str, int, str]]:
    """The dataset, source number and raw column of all that feeds the wanted variables, through working variables."""
    names = {tuple(name.partition(" from ")[0].split(".", 1)) for name in lineage.entries}
    pending = [(dataset, name) for dataset, name in names if name[0] != "_" and wanted(dataset, name)]
    seen, found = set(pending), set()
    for dataset, name in pending:
        for number, source in enumerate(lineage.sources[dataset], 1):
            if not (entry := lineage.entry(dataset, name, source)):
                continue
            # The keys of an aggregate only say whose records are meant.
            for owner, read in [entry.over] if entry.over else [(dataset, each) for each in entry.reads]:
                if read.startswith("raw."):
                    found.add((dataset, number, read.removeprefix("raw.")))
                elif read.startswith("item."):
                    role = read.removeprefix("item.")
                    found |= {(dataset, number, item[role]) for item in source.items if role in item}
                elif read.startswith("_") and (owner, read) not in seen:
                    seen.add((owner, read))
                    pending.append((owner, read))
    return found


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
