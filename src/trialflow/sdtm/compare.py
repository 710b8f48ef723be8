"""Production against QC, record by record."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from trialflow.sdtm.outputs import ORIGIN, Output
from trialflow.tables.compact import expand, expand_frame, read_compact

_EXAMPLES = 5
_TOLERANCE = 1e-13  # relative: the last digits of a double, and nothing that a person could see


class Example(BaseModel):
    record: str
    production: str | None
    qc: str | None


class Difference(BaseModel):
    what: str
    records: int = 0
    examples: list[Example] = Field(default_factory=list)


class Comparison(BaseModel):
    dataset: str
    records: int = 0
    variables: int
    differences: list[Difference] = Field(default_factory=list)


def compare_files(output: Output, production: Path, qc: Path) -> Comparison:
    missing = [name for name, folder in (("production", production), ("QC", qc)) if not (folder / output.file).exists()]
    if missing:
        differences = [Difference(what=f"not written by {name}") for name in missing]
        return Comparison(dataset=output.name, variables=len(output.variables), differences=differences)
    left, right = (read_compact(folder / output.file) for folder in (production, qc))
    differences = compare_frames(output, left, right)
    return Comparison(dataset=output.name, records=len(left), variables=len(output.variables), differences=differences)


def compare_frames(output: Output, production: pd.DataFrame, qc: pd.DataFrame) -> list[Difference]:
    """Records pair by the raw row that they came from, so a wrong USUBJID or --SEQ shows as that and nothing more."""
    key = ORIGIN + ["QNAM"] * output.is_supplemental
    differences = []
    for side, frame in (("production", production), ("QC", qc)):
        differences += _shape(output, frame, side, key)
    if differences:
        return differences
    if len(production) != len(qc) or not all(_same(production[name], qc[name]).all() for name in key):
        left, right = (pd.MultiIndex.from_frame(expand_frame(frame[key])) for frame in (production, qc))
        for side, frame, alone in (("production", production, ~left.isin(right)), ("QC", qc, ~right.isin(left))):
            if alone.any():
                seen = ("present", None) if side == "production" else (None, "present")
                examples = [
                    Example(record=name, production=seen[0], qc=seen[1]) for name in _names(output, frame[alone])
                ]
                differences.append(
                    Difference(what=f"records only in {side}", records=int(alone.sum()), examples=examples)
                )
        places = right.get_indexer(left)
        production, places = production[places >= 0].reset_index(drop=True), places[places >= 0]
        if moved := int((places != np.sort(places)).sum()):
            differences.append(Difference(what="order of the records", records=moved))
        qc = qc.take(places).reset_index(drop=True)
    for name in output.labels:
        if (differs := ~_same(production[name], qc[name])).any():
            rows = np.flatnonzero(differs)[:_EXAMPLES]
            examples = [
                Example(record=record, production=_shown(production[name].iloc[row]), qc=_shown(qc[name].iloc[row]))
                for row, record in zip(rows, _names(output, production.take(rows)), strict=True)
            ]
            differences.append(Difference(what=name, records=int(differs.sum()), examples=examples))
    return differences


def _shape(output: Output, frame: pd.DataFrame, side: str, key: list[str]) -> list[Difference]:
    expected = [*output.labels, *ORIGIN]
    if list(frame.columns) != expected:
        odd = sorted(set(frame.columns) ^ set(expected))
        return [Difference(what=f"variables of {side}: {', '.join(odd) or 'their order'}")]
    numeric = {name: pd.api.types.is_numeric_dtype(dtype) for name, dtype in frame.dtypes.items()}
    wrong = [
        Difference(what=f"type of {v.name} in {side}") for v in output.variables if numeric[v.name] != (v.type == "Num")
    ]
    repeated = int(frame.duplicated(key).sum())
    return wrong + ([Difference(what=f"repeated records in {side}", records=repeated)] if repeated else [])


def _same(left: pd.Series, right: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(left) and pd.api.types.is_numeric_dtype(right):
        return np.isclose(left.to_numpy(float), right.to_numpy(float), rtol=_TOLERANCE, atol=0, equal_nan=True)
    left, right = expand(left), expand(right)
    return ((left == right) | (left.isna() & right.isna())).to_numpy()


def _names(output: Output, frame: pd.DataFrame) -> list[str]:
    return [
        ", ".join(f"{name} {_shown(row[name])}" for name in output.key if name in row and _shown(row[name]))
        + f" ({row['_table']}, line {row['_line']})"
        for _, row in frame.head(_EXAMPLES).iterrows()
    ]


def _shown(value: object) -> str | None:
    if isinstance(value, float):
        return None if np.isnan(value) else f"{value:.15g}"
    return None if value is None else str(value)
