"""What earlier runs left: the trend of every site and study, the guardian's log and the references."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from trialflow.errors import InputError
from trialflow.quality.assessment import typed_table
from trialflow.quality.catalogue import FEATURES

FORMAT_VERSION = 1
FOLDER = "quality"
_TEXTS = ("run", "study", "site", "consensus", "band", "risk", "inputs_hash", "settings_hash", "features_hash")
_NUMBERS = ("dqi", "risk_score", "issue_score", "votes", "sae_pending_count", "entry_lag_days", "entry_lag_rise_days")
TRENDS = (
    dict.fromkeys(_TEXTS, "str")
    | dict.fromkeys(("time", "as_of"), "datetime64[ms]")
    | dict.fromkeys(_NUMBERS, "float64")
)
EVENTS = {"time": "datetime64[ms]"} | dict.fromkeys(("run", "study", "kind", "severity", "message"), "str")
_SUBJECTS = {"study": "str", "subject": "str", "risk": "str", "issue_score": "float64"}
_REFERENCES = {"feature": "str", "reference": "float64"}


@dataclass(frozen=True)
class History:
    trends: pd.DataFrame = field(default_factory=lambda: typed_table([], TRENDS))
    guardian: pd.DataFrame = field(default_factory=lambda: typed_table([], EVENTS))
    subjects: pd.DataFrame = field(default_factory=lambda: typed_table([], _SUBJECTS))
    references: pd.DataFrame = field(default_factory=lambda: typed_table([], _REFERENCES))

    def last(self, places: pd.DataFrame) -> pd.DataFrame:
        """For each place, its row in the last run that scored it."""
        latest = self.trends.drop_duplicates(["study", "site"], keep="last")
        return places[["study", "site"]].merge(latest, how="left", on=["study", "site"]).set_axis(places.index)


def load_history(results: Path) -> History:
    """From the last run's tables, wherever they are: a run that was killed may have moved them to `history/`."""
    kept = sorted(results.glob(f"history/*/{FOLDER}*/trends.parquet"), key=lambda path: path.stat().st_mtime)
    folder = next((path.parent for path in (results / FOLDER / "trends.parquet", *kept[::-1]) if path.exists()), None)
    if folder is None:
        return History()
    tables = {"trends": TRENDS, "guardian": EVENTS, "subjects": _SUBJECTS, "references": _REFERENCES}
    return History(**{name: _load(folder / f"{name}.parquet", columns) for name, columns in tables.items()})


def _load(path: Path, columns: dict[str, str]) -> pd.DataFrame:
    try:
        version = int((pq.read_schema(path).metadata or {}).get(b"format", FORMAT_VERSION))
        if version > FORMAT_VERSION:
            cause = f"has format version {version}, and this trialflow reads {FORMAT_VERSION}."
            raise InputError(cause, "Upgrade trialflow.", file=path)
        return pd.read_parquet(path, columns=list(columns)).astype(columns)
    except FileNotFoundError:
        return typed_table([], columns)
    except (pa.ArrowException, OSError, ValueError):
        remedy = "Restore it from a backup, or delete it to go on without its history."
        raise InputError("is damaged.", remedy, file=path) from None


def lag_rise(places: pd.DataFrame, last: pd.DataFrame) -> pd.Series:
    """Since the last different reports, so that scoring the same ones again gives the same result."""
    rise = (places["entry_lag_days"] - last["entry_lag_days"]).round(9)
    return rise.mask(places["inputs_hash"] == last["inputs_hash"], last["entry_lag_rise_days"])


def hash_features(places: pd.DataFrame) -> pd.Series:
    """For each place, a mark of all the features of its study and that study's sites."""
    hashes = pd.util.hash_pandas_object(
        places[["site", "subjects", *FEATURES]].drop(columns="entry_lag_rise_days"), index=False
    )
    return hashes.groupby(places["study"]).transform("sum").astype(np.uint64).astype("str")


def extend_trends(history: History, places: pd.DataFrame, run: str, time: pd.Timestamp) -> pd.DataFrame:
    current = places.assign(run=run, time=time)[list(TRENDS)].astype(TRENDS)
    return pd.concat([history.trends, current], ignore_index=True)
