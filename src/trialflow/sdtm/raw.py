"""The raw exports of a study, staged as one Parquet file of text per table."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd
from pydantic import BaseModel

from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.settings import FileSettings
from trialflow.tables.parquet import write_parquet
from trialflow.tables.read import read_tables


class TableInfo(BaseModel):
    """What is known of a staged table, without its values."""

    name: str
    file: str
    sheet: str | None
    label: str
    rows: int
    columns: list[str]
    labels: dict[str, str]
    value_labels: dict[str, dict[str, str]]
    skipped: list[tuple[int, str]]
    notes: list[str]


@dataclass(frozen=True)
class RawTable:
    info: TableInfo
    results: Path

    @property
    def name(self) -> str:
        return self.info.name

    @property
    def path(self) -> Path:
        return staged_path(self.results, self.name)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Indexed by line in the raw file."""
        return pd.read_parquet(self.path).set_index("_line")

    @cached_property
    def counts(self) -> dict[str, dict[str, int]]:
        """Each column's values and how often they occur, in the order of the values."""
        return {name: self.frame[name].value_counts().sort_index().to_dict() for name in self.info.columns}  # type: ignore[misc]


def staged_path(results: Path, table: str) -> Path:
    return results / "staged" / f"{table}.parquet"


def stage_file(file: Path, options: FileSettings, results: Path) -> list[TableInfo]:
    tables = read_tables(file, options)
    infos: list[TableInfo] = []
    for table in tables:
        base = options.name or table_name(file.stem)
        name = base if len(tables) == 1 else f"{base}_{table_name(table.sheet or '')}"
        if any(info.name == name for info in infos):
            name += f"_{len(infos) + 1}"
        frame = table.frame.rename(columns=lambda column: f"{column}_" if column.lower() == "_line" else column)
        info = TableInfo(
            name=name,
            file=table.file,
            sheet=table.sheet,
            label=table.label,
            rows=len(frame),
            columns=list(frame.columns),
            labels=table.labels,
            value_labels=table.value_labels,
            skipped=[(skipped.line, skipped.reason) for skipped in table.skipped],
            notes=list(table.notes),
        )
        write_parquet(frame.rename_axis("_line").reset_index(), staged_path(results, name), labels=table.labels)
        infos.append(info)
    return infos


def table_name(text: str) -> str:
    """A name that is safe as a file name and in both programs."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = "_".join(re.findall("[a-z0-9]+", plain))[:40] or hash_content(text)[:8]
    return name if name[0].isalpha() else f"t{name}"


def require_distinct_names(infos: list[TableInfo]) -> None:
    seen: dict[str, TableInfo] = {}
    for info in infos:
        if (first := seen.setdefault(info.name, info)) is not info:
            raise InputError(
                f"{first.file} and {info.file} would both be the table {info.name}.",
                "Remove one, or name it in study.yaml with read: {FILE: {name: other_name}}.",
                file=info.file,
            )
