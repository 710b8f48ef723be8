"""From a cell of the trial design datasets to the protocol's page."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.protocol.trial_design import SOURCES
from trialflow.sdtm.trace import MOST_RECORDS, Link, more
from trialflow.sdtm.typed import as_text

DESIGN_DATASETS = ("TA", "TE", "TI", "TS", "TV")


def trace_design(folder: Path, dataset: str, variable: str, where: Mapping[str, object], row: int | None) -> list[Link]:
    if not (file := folder / f"{dataset.lower()}.parquet").is_file() or not (folder / SOURCES).is_file():
        raise InputError(f"there is no dataset {dataset}.", "The protocol's report shows what was not found.")
    records = pd.read_parquet(file).apply(as_text).fillna("")
    if unknown := [name for name in (variable, *where) if name not in records]:
        raise InputError(f"{dataset} has no variable {unknown[0]}.{suggest(unknown[0], records.columns)}")
    sources = json.loads((folder / SOURCES).read_bytes())[dataset]
    links = []
    for number, (record, source) in enumerate(zip(records.to_dict("records"), sources, strict=True), 1):
        if row in (None, number) and all(record[name] == str(value) for name, value in where.items()):
            page = [Link("protocol", f"Protocol, page {source['page']}", source["quote"])] if source else []
            links.append(Link("cell", f"{dataset}.{variable}, row {number}", record[variable], behind=page))
    if not links:
        raise InputError(f"no record of {dataset} fits.", "Check the row and the other conditions.")
    return [*links[:MOST_RECORDS], *more(len(links))]
