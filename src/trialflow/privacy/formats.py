"""Writing an exported dataset in each format."""

from pathlib import Path
from typing import Literal

import pandas as pd

from trialflow.tables.csv_writer import write_csv
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xlsx import write_workbook
from trialflow.tables.xpt import write_xpt

Format = Literal["csv", "xlsx", "xpt", "parquet"]
_OWN_LABELS = {"AGETXT": "Age Text", "REGION": "Geographic Region"}
_XPT_LABEL_BYTES = 40


def write_dataset(
    name: str, frame: pd.DataFrame, labels: dict[str, str], folder: Path, kind: Format
) -> tuple[Path, int]:
    """The file, and the number of cells that were given an apostrophe so as not to be formulas."""
    path, labels = folder / f"{name.lower()}.{kind}", labels | _OWN_LABELS
    if kind == "csv":
        return path, write_csv(frame, path)
    if kind == "xlsx":
        write_workbook(path, {name: frame})
    elif kind == "parquet":
        write_parquet(frame, path, labels=labels)
    else:
        short = {column: label.encode()[:_XPT_LABEL_BYTES].decode(errors="ignore") for column, label in labels.items()}
        write_xpt(frame, path, name=name, labels=short)
    return path, 0
