"""What the reader returns, and what a user can tell it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    """Overrides for one file, for when detection cannot settle something."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    sheet: str | None = None


@dataclass(frozen=True)
class SkippedLine:
    line: int
    reason: str


@dataclass(frozen=True)
class Storage:
    """How a self-describing file keeps one column.

    `numeric` is None if the file does not say. `indented` gives the positions of the texts that began with a blank.
    """

    numeric: bool | None
    length: int | None
    indented: np.ndarray = field(compare=False)


@dataclass(frozen=True)
class Table:
    """One table of a file.

    The index of `frame` is named `line`: each row's line in a text file, row in a sheet, or record number,
    from 1. Column names are unique whatever their case. Text is trimmed, and an empty cell is null.
    `name` is what the file calls its dataset. It and `storage` are empty for text files and workbooks.
    """

    file: str
    sheet: str | None
    frame: pd.DataFrame
    labels: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    label: str = ""
    skipped: tuple[SkippedLine, ...] = ()
    notes: tuple[str, ...] = ()
    name: str = ""
    storage: dict[str, Storage] = field(default_factory=dict)


def setting(file: str, option: str) -> str:
    """How a message tells the user to set one of the `ReadOptions`."""
    return f"`read: {{{file}: {{{option}: ...}}}}` in study.yaml"
