"""One raw table, read as a source of one domain."""

import re
from dataclasses import dataclass, field

from trialflow.sdtm.builder.catalogue import WideTest
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Match
from trialflow.sdtm.raw import RawTable
from trialflow.standards.domains import Domain

UNUSED = "unused"
_RAVE_SUFFIX = re.compile(r"_(raw|std|int|yyyy|mm|dd)$")


@dataclass(eq=False)
class Layout:
    """One table as a source of one domain. With no domain, `why_not` says why."""

    table: RawTable
    columns: list[Column]
    domain: Domain | None = None
    matches: dict[str, Match] = field(default_factory=dict)
    tests: list[WideTest] = field(default_factory=list)
    why_not: str = ""

    @property
    def name(self) -> str:
        return self.table.name

    def column(self, field: str) -> Column | None:
        return self.matches[field].column if field in self.matches else None

    @property
    def subject(self) -> Column | None:
        return self.column("SUBJECT") or self.column("USUBJID")

    def has_date(self, field: str) -> bool:
        return field in self.matches or f"{field}:year" in self.matches

    @property
    def is_long(self) -> bool:
        """Whether it holds findings, with a row for each test."""
        name = self.domain.name if self.domain else ""
        return f"{name}ORRES" in self.matches and bool({f"{name}TEST", f"{name}TESTCD"} & self.matches.keys())

    def twin_of(self, column: Column) -> Column | None:
        """A recognised column that says the same in other words, as a decode does for its code."""
        frame = self.table.frame
        for other in sorted((match.column for match in self.matches.values()), key=lambda other: other.name):
            short, long = sorted((column.name.lower(), other.name.lower()), key=len)
            if other is not column and _RAVE_SUFFIX.sub("", short) == _RAVE_SUFFIX.sub("", long):
                return other
            if other is not column and long.startswith(short) and len(other.counts) == len(column.counts):
                pairs = frame[[column.name, other.name]].dropna(how="all").drop_duplicates()
                if len(pairs) == len(column.counts):
                    return other
        return None

    @property
    def has_one_row_each(self) -> bool:
        names = [column.name for column in (self.column("SITE"), self.subject) if column]
        return not self.table.frame[names].dropna(how="all").duplicated().any()

    @property
    def free(self) -> list[Column]:
        """The columns that nothing has claimed."""
        claimed = {match.column.name for match in self.matches.values()}
        claimed |= {column.name for test in self.tests for column in test.columns.values()}
        return [column for column in self.columns if column.name not in claimed and column.pinned != UNUSED]
