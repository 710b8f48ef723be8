"""New fictitious subjects for the demo study, batch by batch, some with laboratory results far out of range."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import write_json
from trialflow.study_data.demo import is_demo
from trialflow.study_data.export import write_raw
from trialflow.study_data.faults import plant_faults
from trialflow.study_data.simulation import MINIMUM_SUBJECTS, Truth, simulate
from trialflow.tables.read import read_tables

FILE_NAME = "simulation.json"
_SEED, _MOST_SUBJECTS = 2024, 9999
_SPIKE = (4, 8)


class _Batch(Strict):
    subjects: int
    anomaly_rate: float


class _Feed(Strict):
    """The study before the first batch, and every batch since. The exports follow from it."""

    format: Literal[1] = 1
    subjects: int
    sites: int
    batches: list[_Batch]


def is_fed(folder: Path) -> bool:
    return (folder / FILE_NAME).is_file()


def require_demo(folder: Path) -> None:
    if not is_demo(folder):
        raise InputError("only the demo study can be fed simulated data.", "Make one with `trialflow demo`.")


def feed(folder: Path, subjects: int, anomaly_rate: float) -> int:
    """Write raw/ again with more subjects, and return its total. `anomaly_rate` is a share of their lab results."""
    require_demo(folder)
    state = load_document(folder / FILE_NAME, _Feed) if is_fed(folder) else _as_it_is(folder)
    batches = [*state.batches, _Batch(subjects=subjects, anomaly_rate=anomaly_rate)]
    if state.subjects + sum(batch.subjects for batch in batches) > _MOST_SUBJECTS:
        raise InputError(f"the simulation stops at {_MOST_SUBJECTS:,} subjects.", "Start again with `trialflow demo`.")
    parts, total = [plant_faults(simulate(state.subjects, state.sites, _SEED), _SEED)], state.subjects
    for batch in batches:
        parts.append(_newcomers(batch, state.sites, total))
        total += batch.subjects
    tables = {each.name: pd.concat([getattr(p, each.name) for p in parts], ignore_index=True) for each in fields(Truth)}
    write_json(folder / FILE_NAME, state.model_copy(update={"batches": batches}).model_dump())
    write_raw(Truth(**tables), folder / "raw", _SEED)
    return total


def _as_it_is(folder: Path) -> _Feed:
    visits = read_tables(folder / "raw" / "labs.csv")[0].frame
    subjects = read_tables(folder / "raw" / "demographics.xlsx")[0].frame
    return _Feed(subjects=len(subjects), sites=visits["SITE"].nunique(), batches=[])


def _newcomers(batch: _Batch, sites: int, before: int) -> Truth:
    rng = np.random.default_rng([_SEED, before])
    drawn = simulate(max(batch.subjects, sites, MINIMUM_SUBJECTS), sites, _SEED + before)
    chosen = np.sort(rng.choice(drawn.subjects["subject"].to_numpy(), batch.subjects, replace=False))
    numbers = {old: f"{before + place:04}" for place, old in enumerate(chosen, 1)}
    renamed = {name: rows.assign(subject=rows["subject"].map(numbers)) for name, rows in vars(drawn).items()}
    truth = Truth(**{name: rows.dropna(subset="subject") for name, rows in renamed.items()})
    count = len(truth.labs)
    factor = np.where(rng.random(count) < batch.anomaly_rate, rng.uniform(*_SPIKE, count), 1)
    return replace(truth, labs=truth.labs.assign(value=truth.labs["value"] * factor))
