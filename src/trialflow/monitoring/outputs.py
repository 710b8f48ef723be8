"""The files in `monitoring/`: a Parquet file for each table, and summary.json."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trialflow.errors import InputError
from trialflow.files import write_json
from trialflow.monitoring.analysis import Monitoring
from trialflow.tables.parquet import write_parquet

FORMAT = 1
SUMMARY = "summary.json"


def write_table(table: pd.DataFrame, folder: Path, name: str) -> Path:
    path = folder / f"{name}.parquet"
    write_parquet(table, path, metadata={"format": str(FORMAT)})
    return path


def write_results(monitoring: Monitoring, folder: Path) -> list[Path]:
    tables = [write_table(table, folder, name) for name, table in monitoring.tables.items()]
    return [*tables, write_json(folder / SUMMARY, {"format": FORMAT} | monitoring.summary)]


def read_results(folder: Path) -> Monitoring:
    tables = {path.stem: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}
    return Monitoring(tables, json.loads((folder / SUMMARY).read_bytes()))


def read_history(folder: Path) -> pd.DataFrame | None:
    """The site risk of earlier runs, which each run carries on."""
    if not (path := folder / "risk_history.parquet").exists():
        return None
    try:
        if pq.read_schema(path).metadata[b"format"] == str(FORMAT).encode():
            return pd.read_parquet(path)
    except (pa.ArrowException, OSError, KeyError, TypeError):
        pass
    remedy = "Restore it from history/, upgrade trialflow, or delete it to start the trends again."
    raise InputError("is damaged, or was written by a later trialflow.", remedy, file=path)
