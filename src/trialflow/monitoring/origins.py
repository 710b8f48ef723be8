"""Where each row of a counted table came from: an SDTM dataset and its --SEQ, or a file and its line."""

import numpy as np
import pandas as pd

ORIGIN, RECORD = "_origin", "_record"
DEVIATIONS = "deviations"
"""The origin of a row of `deviations.parquet`. Its record is its place there, from 1."""


def with_origin(table: pd.DataFrame, origin: str, records: pd.Series | pd.Index | None = None) -> pd.DataFrame:
    """Without `records`, a row stands for all of its subject's."""
    named = pd.Categorical.from_codes(np.zeros(len(table), "int8"), pd.Index([origin], dtype="str"))
    return table.assign(**{ORIGIN: named, RECORD: np.nan if records is None else np.asarray(records, float)})
