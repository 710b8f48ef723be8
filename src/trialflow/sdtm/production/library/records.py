"""Reading, reshaping, ordering and writing records, and what is derived across them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trialflow.sdtm.production.library.columns import constant
from trialflow.sdtm.production.library.dates import day_number
from trialflow.sdtm.production.library.measures import text

ORIGIN = ["_source", "_line", "_item"]
PROBLEM_COLUMNS = ["entry", "table", "line", "column", "value", "reason"]
problems: list[pd.DataFrame] = []
used_rows: list[pd.DataFrame] = []


def read_source(table: str, columns: list[str], number: int) -> pd.DataFrame:
    raw = pd.read_parquet(f"staged/{table}.parquet", columns=["_line", *columns])
    raw = raw.rename(columns={name: f"raw.{name}" for name in columns})
    return raw.assign(_table=table, _source=number, _item=0)


def item_records(
    raw: pd.DataFrame,
    number: int,
    roles: dict[str, pd.Series],
    shared: list[str],
    keep_blank: pd.Series | bool = False,
) -> pd.DataFrame:
    """One test's records from a wide table: the rows that have its result."""
    records = raw[["_table", "_source", "_line", *shared]].assign(_item=number)
    records = records.assign(**{f"item.{role}": values for role, values in roles.items()})
    return records[records["item.result"].notna() | keep_blank]


def stack(frames: list[pd.DataFrame], types: dict[str, str]) -> pd.DataFrame:
    columns = {"_table": "str", **dict.fromkeys(ORIGIN, "int64"), **types}
    aligned = [frame.reindex(columns=list(columns)).astype(columns) for frame in frames]
    return pd.concat(aligned, ignore_index=True)


def list_problems(records: pd.DataFrame, entry: str, column: str, failed: pd.Series, reason: str) -> None:
    found = records.loc[failed & records[column].notna(), ["_table", "_line", column]]
    found = found.set_axis(["table", "line", "value"], axis=1).astype({"value": "str"}).drop_duplicates()
    problems.append(found.assign(entry=entry, column=column, reason=reason))


def aggregate(records: pd.DataFrame, other: pd.DataFrame, variable: str, function: str, by: list[str]) -> pd.Series:
    values = other[by].assign(_value=other[variable]).dropna().drop_duplicates().sort_values("_value")
    chosen = values.drop_duplicates(by, keep="first" if function == "min" else "last" if function == "max" else False)
    return records[by].merge(chosen, "left", by)["_value"].set_axis(records.index)


def disagree(records: pd.DataFrame, other: pd.DataFrame, variable: str, by: list[str]) -> pd.Series:
    return (
        aggregate(records, other, variable, "min", by).notna() & aggregate(records, other, variable, "only", by).isna()
    )


def sort_order(records: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return pc.sort_indices(pa.table(records[keys + ORIGIN]), [(name, "ascending") for name in keys + ORIGIN]).to_numpy()


def sequence(records: pd.DataFrame, keys: list[str]) -> pd.Series:
    ordered = records[["USUBJID"]].take(sort_order(records, keys))
    return ordered.groupby("USUBJID", dropna=False).cumcount().reindex(records.index) + 1.0


def baseline_flag(records: pd.DataFrame, date: str, reference: str, by: list[str], where: pd.Series) -> pd.Series:
    days = day_number(records[date]) - day_number(records[reference])
    time, reference_time = records[date].str[11:16], records[reference].str[11:16]
    later_that_day = (time.str.len() == 5) & (reference_time.str.len() == 5) & (time > reference_time)
    needed = records[list(dict.fromkeys([date, *by, *ORIGIN]))]
    before = needed[where & ((days < 0) | ((days == 0) & ~later_that_day))]
    last = before.take(sort_order(before, [date])).drop_duplicates(by, keep="last")
    return constant(records, "Y").where(records.index.isin(last.index))


def finish(records: pd.DataFrame, keys: list[str], variables: list[str], distinct: bool = False) -> pd.DataFrame:
    """This moves the columns out of `records`, so that a large dataset is never held twice."""
    used_rows.append(records[["_table", "_line"]].drop_duplicates())
    order = sort_order(records, keys)
    moved = {name: records.pop(name).array.take(order) for name in [*variables, "_table", *ORIGIN]}
    ordered = pd.DataFrame(moved, copy=False)
    return ordered.drop_duplicates(variables) if distinct else ordered


def supplemental(parent: pd.DataFrame, domain: str, key: str | None, qualifiers: list[tuple[str, ...]]) -> pd.DataFrame:
    """One record for each value of each qualifier, in the parent's order."""
    frames = []
    for name, label, origin in qualifiers:
        rows = parent.reset_index(drop=True).dropna(subset=[name])
        frame = rows[["STUDYID", "USUBJID", "_table", *ORIGIN]].assign(
            RDOMAIN=constant(rows, domain),
            IDVAR=constant(rows, key),
            IDVARVAL=text(rows[key]) if key else constant(rows, None),
            QNAM=constant(rows, name),
            QLABEL=constant(rows, label),
            QVAL=rows[name],
            QORIG=constant(rows, origin),
            QEVAL=constant(rows, None),
        )
        frames.append(frame)
    return pd.concat(frames).sort_index(kind="stable")


def write_dataset(records: pd.DataFrame, name: str, variables: list[str]) -> None:
    Path("qc/production").mkdir(parents=True, exist_ok=True)
    records[[*variables, "_table", *ORIGIN]].to_parquet(f"qc/production/{name}.parquet", index=False)


def write_accounts() -> None:
    """The raw rows that gave a record, and the values that could not be mapped."""
    pd.concat(used_rows).drop_duplicates().to_parquet("qc/production/_used_rows.parquet", index=False)
    listed = pd.concat(problems) if problems else pd.DataFrame(columns=PROBLEM_COLUMNS)
    listed[PROBLEM_COLUMNS].to_parquet("qc/production/_problems.parquet", index=False)
