"""A list that is kept in order group by group, such as site by site. A page of one group is a slice, and no query."""

from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa


@dataclass(frozen=True)
class GroupedRows:
    table: pa.Table
    spans: dict[tuple[str, ...], range]

    @classmethod
    def load(cls, cursor: duckdb.DuckDBPyConnection, source: str, keys: tuple[str, ...], order: str) -> "GroupedRows":
        groups = ", ".join(keys)
        table = cursor.sql(f"FROM ({source}) ORDER BY {groups}, {order}").to_arrow_table()
        counts = cursor.execute(f"SELECT {groups}, count(*) FROM ({source}) GROUP BY ALL ORDER BY {groups}")
        spans, start = {}, 0
        for *group, count in counts.fetchall():
            spans[tuple(group)] = range(start, start + count)
            start += count
        return cls(table, spans)

    def page(self, group: tuple[str, ...], offset: int, size: int) -> tuple[list[dict[str, Any]], int]:
        """The rows, and how many the group has."""
        span = self.spans.get(group, range(0))
        shown = span[offset : offset + size]
        return self.table.slice(shown.start, len(shown)).to_pylist(), len(span)
