"""What a reader or a derivation has to say about the data: problems as data."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

MOST_LISTED = 1000


@dataclass(frozen=True)
class Note:
    dataset: str
    text: str
    """Never quotes a subject's data."""
    count: int = 0
    """How many records it concerns. 0 if it is about a whole file, dataset or variable."""
    records: list[str] = field(default_factory=list)
    """Which ones, up to MOST_LISTED. These do identify subjects."""


def note_records(dataset: str, text: str, records: pd.DataFrame, concerned: pd.Series) -> list[Note]:
    """A note on the records concerned, if there are any, which names them by subject and sequence number."""
    if not (count := int(concerned.sum())):
        return []
    keys = [name for name in records.columns if name in ("USUBJID", "IDVARVAL", "QNAM") or name[2:] == "SEQ"]
    listed = records.loc[concerned, keys].head(MOST_LISTED).to_dict("records")
    names = [", ".join(f"{key} {_spell(value)}" for key, value in record.items()) for record in listed]
    return [Note(dataset, text, count, names)]


def _spell(value: Any) -> str:
    return "missing" if pd.isna(value) else f"{value:.15g}" if isinstance(value, float) else str(value)
