"""Run every rule on every dataset that it covers, and gather the findings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from trialflow.conformance.datasets import Absent, Dataset, Needs, Study, View
from trialflow.conformance.folder import SkippedFile, load_folder
from trialflow.conformance.rule import Hit, Rule
from trialflow.conformance.rules import RULES, UNCHECKED_FILE
from trialflow.standards.catalogue import Standards, load_standards
from trialflow.tables.cells import TEXT

_SEVERITIES = ("error", "warning", "note")
Found = tuple[Rule, Dataset, Hit]


@dataclass(frozen=True)
class NotRun:
    rule: str
    reason: str


@dataclass(frozen=True)
class CheckedDataset:
    """`notes` say what the reader had to assume, such as an encoding."""

    name: str
    file: str
    domain: str
    rows: int
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Validation:
    findings: pd.DataFrame
    rules: Mapping[str, Rule]
    not_run: tuple[NotRun, ...]
    datasets: tuple[CheckedDataset, ...]
    skipped: tuple[SkippedFile, ...]
    versions: Mapping[str, str]


def validate(folder: str | Path, *, standards: Standards | None = None) -> pd.DataFrame:
    """The findings for a folder of SDTM datasets, by severity, rule, dataset, variable and row.

    The columns are rule, core_id, severity, dataset, row, usubjid, variable, value, message and remedy.
    `row` counts records from 1, and is null for a finding about a whole dataset.
    """
    return check_folder(folder, standards).findings


def check_folder(folder: str | Path, standards: Standards | None = None) -> Validation:
    """The findings, with what was and was not checked. A folder without a readable dataset raises InputError."""
    study, skipped = load_folder(Path(folder), standards or load_standards())
    found, not_run = run_rules(study, list(RULES.values()))
    found += [
        (UNCHECKED_FILE, _placeholder(file.dataset), Hit(value=file.file, detail=file.reason))
        for file in skipped
        if file.dataset
    ]
    found.sort(key=lambda entry: (_SEVERITIES.index(entry[0].severity), entry[0].id, entry[1].name))
    datasets = (CheckedDataset(d.name, d.file, d.domain, d.rows, tuple(d.notes)) for d in study.datasets)
    return Validation(_to_frame(found), RULES, not_run, tuple(datasets), tuple(skipped), study.standards.versions)


def run_rules(study: Study, rules: Sequence[Rule]) -> tuple[list[Found], tuple[NotRun, ...]]:
    found: list[Found] = []
    needs: dict[tuple[str, str], list[str]] = {}
    for rule, view in _pairs(study, rules):
        try:
            for hit in rule.find(view):
                found.append((rule, view.data, hit))
        except Absent:
            continue
        except Needs as need:
            needs.setdefault((rule.id, str(need)), []).extend([view.data.name] if view.data.columns else [])
    reasons = (NotRun(rule, f"Needs {need}{_for(names)}.") for (rule, need), names in sorted(needs.items()))
    return found, tuple(reasons)


def _for(datasets: Sequence[str]) -> str:
    return f" (for {', '.join(datasets)})" if datasets else ""


def _pairs(study: Study, rules: Sequence[Rule]) -> Iterator[tuple[Rule, View]]:
    for data in study.datasets:
        view = View(data, study)
        yield from ((rule, view) for rule in rules if rule.covers(data))
    yield from ((rule, View(_placeholder(rule.scope[1:]), study)) for rule in rules if rule.scope.startswith("?"))


def _placeholder(name: str) -> Dataset:
    return Dataset(name, name, "other", 0, {})


def _to_frame(found: Sequence[Found]) -> pd.DataFrame:
    """The columns that only repeat a rule's words are categorical, so that millions of findings stay small."""
    counts = [1 if hit.rows is None else len(hit.rows) for _, _, hit in found]
    source = np.repeat(np.arange(len(found), dtype=np.int32), counts)

    def category(texts: list[str]) -> pd.Categorical:
        return pd.Categorical(pd.array(texts, dtype="str")).take(source)

    def strings(chunks: list[pa.Array]) -> pd.Series:
        series: pd.Series = pa.chunked_array(chunks, TEXT).to_pandas()
        return series

    rows = np.concatenate([np.zeros(0, int), *([0] if hit.rows is None else hit.rows + 1 for _, _, hit in found)])
    columns = {
        "rule": category([rule.id for rule, _, _ in found]),
        "core_id": strings([pa.array([rule.core_id for rule, _, _ in found], TEXT).take(source)]),
        "severity": category([rule.severity for rule, _, _ in found]),
        "dataset": category([data.name for _, data, _ in found]),
        "row": pd.arrays.IntegerArray(rows, rows == 0),
        "usubjid": strings([_cells(data, "USUBJID", hit.rows, None) for _, data, hit in found]),
        "variable": strings([pa.array([hit.variable for _, _, hit in found], TEXT).take(source)]),
        "value": strings([_cells(data, hit.variable, hit.rows, hit.value) for _, data, hit in found]),
        "message": category([f"{data.spell(rule.message)} {hit.detail}".strip() for rule, data, hit in found]),
        "remedy": category([data.spell(rule.remedy) for rule, data, _ in found]),
    }
    return pd.DataFrame(columns, copy=False)


def _cells(data: Dataset, variable: str | None, rows: np.ndarray | None, value: str | None) -> pa.Array:
    return pa.array([value], TEXT) if rows is None else data.get(variable or "").texts(rows)
