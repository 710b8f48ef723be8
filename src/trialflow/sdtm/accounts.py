"""No silent loss: every raw row that gave no record, and every value that could not be mapped."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

from trialflow.files import replacing
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.spec import Dataset, Spec
from trialflow.standards.domains import Domain

PROBLEM_COLUMNS = ["file", "sheet", "line", "column", "value", "entry", "reason"]
_EXAMPLES = 5


class Tally(BaseModel):
    place: str
    reason: str
    rows: int
    examples: list[str]  # may be subjects' data: for the report alone


def unmapped_rows(spec: Spec, tables: list[RawTable], production: Path) -> pd.DataFrame:
    used = pd.read_parquet(production / "_used_rows.parquet")
    frames = []
    for table in tables:
        lines = pd.read_parquet(table.path, columns=["_line"])["_line"]
        left = lines[~lines.isin(used.loc[used["_table"] == table.name, "_line"])]
        listed = pd.DataFrame(table.info.skipped, columns=["line", "reason"])
        listed = pd.concat([listed, pd.DataFrame({"line": left, "reason": _why_left(spec, table.name)})])
        frames.append(listed.assign(file=table.info.file, sheet=table.info.sheet))
    found = pd.concat(frames, ignore_index=True)[["file", "sheet", "line", "reason"]]
    return found.astype({"file": "str", "sheet": "str", "line": "int64", "reason": "str"})


def _why_left(spec: Spec, table: str) -> str:
    sources = [source for dataset in spec.datasets for source in dataset.sources if source.table == table]
    if not sources:
        return next((unused.reason for unused in spec.unused if unused.table == table), "The table is not used.")
    reason = sources[0].left_out or "The row does not meet the source's condition"
    return f"{reason}, or has no result" if any(source.items for source in sources) else reason


def value_problems(spec: Spec, domains: dict[str, Domain], tables: list[RawTable], production: Path) -> pd.DataFrame:
    listed = pd.read_parquet(production / "_problems.parquet")
    frames = [listed.assign(column=listed["column"].astype("str").str.removeprefix("raw."))]
    has_dm = any(dataset.name == "DM" for dataset in spec.submitted)
    enrolled = pd.read_parquet(production / "dm.parquet", columns=["USUBJID"])["USUBJID"] if has_dm else None
    for dataset in spec.submitted:
        frames += _record_problems(dataset, domains.get(dataset.name), enrolled, production)
    found = pd.concat(frames, ignore_index=True)
    found["file"] = found["table"].map({table.name: table.info.file for table in tables})
    found["sheet"] = found["table"].map({table.name: table.info.sheet for table in tables})
    typed = found.reindex(columns=PROBLEM_COLUMNS).astype(dict.fromkeys(PROBLEM_COLUMNS, "str") | {"line": "int64"})
    once = typed.drop_duplicates(["file", "sheet", "line", "column", "value", "reason"])
    return once.sort_values(["file", "sheet", "line", "entry"], ignore_index=True)


def _record_problems(
    dataset: Dataset, domain: Domain | None, enrolled: pd.Series | None, production: Path
) -> Iterator[pd.DataFrame]:
    required = [v.name for v in dataset.submitted if domain and (s := domain.variables.get(v.name)) and s.core == "Req"]
    columns = list(dict.fromkeys(["USUBJID", *required, "_table", "_line"]))
    records = pd.read_parquet(production / f"{dataset.name.lower()}.parquet", columns=columns)
    checks = [(name, records[name].isna(), "A required variable is blank") for name in required]
    if enrolled is not None:
        checks.append(("USUBJID", ~records["USUBJID"].isin(enrolled), "The subject is not in DM"))
    for name, failed, reason in checks:
        if failed.any():
            rows = records.loc[failed, ["_table", "_line", name]].set_axis(["table", "line", "value"], axis=1)
            yield rows.astype({"value": "str"}).assign(column=name, entry=f"{dataset.name}.{name}", reason=reason)


def tally(listed: pd.DataFrame) -> list[Tally]:
    places = (
        listed["file"] + (" / " + listed["sheet"]).fillna("") + (": " + listed["column"] if "column" in listed else "")
    )
    tallies = []
    for (place, reason), rows in listed.groupby([places, listed["reason"]]):
        shown = (rows.drop_duplicates("value") if "value" in rows and rows["value"].notna().any() else rows).head(
            _EXAMPLES
        )
        values = shown["value"].fillna("") if "value" in shown else [""] * len(shown)
        examples = [
            f"line {line}" + (f": {text}" if text else "") for line, text in zip(shown["line"], values, strict=True)
        ]
        tallies.append(Tally(place=str(place), reason=str(reason), rows=len(rows), examples=examples))
    return tallies


def write_listing(listed: pd.DataFrame, path: Path) -> Path:
    """As CSV for a spreadsheet, in which no cell becomes a formula."""
    safe = listed.copy()
    for name in (name for name in PROBLEM_COLUMNS if name in safe and name != "line"):
        safe[name] = safe[name].str.replace(r"^([=+\-@\t\r])", r"'\1", regex=True)
    with replacing(path) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8-sig", lineterminator="\n")
    return path
