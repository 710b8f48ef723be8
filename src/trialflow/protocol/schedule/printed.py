"""The schedule's tables as printed: the schema of `soa.json`."""

import re

from pydantic import Field

from trialflow.documents import Strict
from trialflow.protocol.values import Module, Source

TICK = r"[xX×✓✔√☑☒•●■◆♦○◯▲+]"
MARK = re.compile(
    rf"(?!\+ ?\d)[(\[]?{TICK}{{1,3}}[)\]]?(?: ?[a-z\d*†‡§#]{{1,2}}(?:, ?[a-z\d]{{1,2}})*)?(?: ?\(.{{1,25}}\))?"
)
ARROW = re.compile(r"[←→↔⇒⇐►◄]|[-–—=_]{3,}|<-|->")


class Footnote(Strict):
    marker: str
    text: str
    source: Source | None = None


class Reference(Strict):
    """A footnote's marker on a row, a column, or the cell where both meet."""

    marker: str
    row: int | None = None
    column: int | None = None


class Table(Strict):
    title: str
    pages: list[int]
    header_labels: list[str] = Field(default_factory=list)
    """What each line of a column's header is, such as "Visit" and "Study day"."""
    columns: list[list[str]] = Field(default_factory=list)
    activities: list[str] = Field(default_factory=list)
    cells: list[tuple[int, int, str] | tuple[int, int, str, str]] = Field(default_factory=list)
    """Activity, column and text. "span" follows where an arrow or one text runs across columns."""
    footnotes: list[Footnote] = Field(default_factory=list)
    references: list[Reference] = Field(default_factory=list)
    comments: dict[int, str] = Field(default_factory=dict)
    """By activity, the text of a comment column."""
    groups: dict[int, str] = Field(default_factory=dict)
    """By activity, the category that a column to its left gives."""
    activity_sources: list[Source | None] = Field(default_factory=list)
    column_sources: list[Source | None] = Field(default_factory=list)


class Printed(Module):
    tables: list[Table] = Field(default_factory=list)
