"""Pandera schemas for the tables that tasks hand on."""

import pandas as pd
import pandera.pandas as pa

from trialflow.errors import CheckFailed
from trialflow.sdtm.accounts import PROBLEM_COLUMNS
from trialflow.sdtm.outputs import Output
from trialflow.tables.compact import expand

_TEXT = pa.Check(lambda values: isinstance(expand(values[:0]).dtype, pd.StringDtype), error="is text")
_ISO_DATE = r"\d{4}(---\d\d|-\d\d(-\d\d(T\d\d(:\d\d(:\d\d(\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?)?)?)?"
_LINE = pa.Column("int64", pa.Check.ge(1))

PROBLEMS = pa.DataFrameSchema(
    {
        name: _LINE if name == "line" else pa.Column(checks=_TEXT, nullable=name in ("sheet", "value"))
        for name in PROBLEM_COLUMNS
    },
    strict=True,
)


def staged_schema(columns: list[str]) -> pa.DataFrameSchema:
    texts = {name: pa.Column(checks=_TEXT, nullable=True) for name in columns}
    return pa.DataFrameSchema(
        {"_line": pa.Column("int64", pa.Check.ge(1), unique=True)} | texts, strict=True, ordered=True
    )


def dataset_schema(output: Output) -> pa.DataFrameSchema:
    columns = {}
    for variable in output.variables:
        checks = (
            [_TEXT]
            if variable.type == "Char"
            else [pa.Check(lambda numbers: numbers.abs() < float("inf"), error="is finite")]
        )
        if variable.type == "Char" and variable.name.endswith("DTC"):
            checks.append(pa.Check(lambda dates: expand(dates).str.fullmatch(_ISO_DATE), error="is an ISO 8601 date"))
        nullable = variable.name not in ("STUDYID", "USUBJID", *(output.key if output.key[-1].endswith("SEQ") else ()))
        columns[variable.name] = pa.Column("float64" if variable.type == "Num" else None, checks, nullable=nullable)
    identified = output.name == "DM" or output.is_supplemental or output.key[-1].endswith("SEQ")
    return pa.DataFrameSchema(columns, unique=output.key if identified else None)


def guard(frame: pd.DataFrame, schema: pa.DataFrameSchema, name: str) -> None:
    """Pandera's own messages quote values, so this names the rule and the raw lines instead."""
    try:
        schema.validate(frame, lazy=True, inplace=True)
        return
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
    sentences = []
    for check, failed in cases.groupby(cases["check"].astype(str)):
        rule = {"multiple_fields_uniqueness": "is unique", "not_nullable": "is never blank"}.get(str(check), check)
        rows = frame.loc[failed["index"].dropna().unique()]
        places = (
            [f"{row['_table']} line {row['_line']}" for _, row in rows.head(6).iterrows()] if "_table" in rows else []
        )
        columns = " + ".join(failed["column"].dropna().astype(str).unique())
        sentences.append(
            f"'{columns} {rule}' fails in {len(rows)} record(s)" + (f", from {', '.join(places)}." if places else ".")
        )
    raise CheckFailed(f"{name} breaks its schema: {' '.join(sentences)}", "Correct those raw rows, or the spec.")
