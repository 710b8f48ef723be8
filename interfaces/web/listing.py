"""One way to filter, sort and page a list, for the pages, the API and the exports alike."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from pydantic import BaseModel
from starlette.datastructures import QueryParams

from trialflow.interfaces.web.failures import Refusal
from trialflow.interfaces.web.grouped_rows import GroupedRows
from trialflow.interfaces.web.service import Visitor
from trialflow.interfaces.web.snapshot import Row, Snapshot
from trialflow.records.roles import Permission

Kind = Literal["text", "prose", "words", "code", "number", "percent", "date", "time", "tag", "study", "site", "subject"]
PAGE_SIZE, MAX_PAGE_SIZE, MAX_PAGE = 50, 1000, 10**9
# The order in which a column of verdicts sorts: the worst first.
_VERDICTS = {
    "bad": "critical, high, red, error, unsound, breached, stop, behind, unhealthy, failed, untrusted, rejected, major",
    "warn": "orange, medium, amber, warning, warn, action level, at risk, degraded, open, waiting, void, locked",
    "good": "low, green, within limits, on track, healthy, finished, valid, approved, closed, resolved, reassured",
}
TONES = {verdict: tone for tone, verdicts in _VERDICTS.items() for verdict in verdicts.split(", ")}
_RANKS = list(TONES)
_TOTAL = "rows_in_all"
# A date or time fits by its start, so that a day finds every moment of it.
_FITS: dict[str, str] = {
    **dict.fromkeys(("number", "percent"), "{} = TRY_CAST(? AS DOUBLE)"),
    **dict.fromkeys(("date", "time"), "starts_with(replace({}::VARCHAR, 'T', ' '), replace(?, 'T', ' '))"),
    "tag": "lower({}) = lower(?)",
}


@dataclass(frozen=True)
class Column:
    name: str
    heading: str
    kind: Kind = "text"


@dataclass(frozen=True)
class Listing:
    """`source` is SQL, or a function that gives the rows that the visitor may see. `keys` filter, but are not shown."""

    source: str | Callable[[Visitor], list[Row]]
    columns: tuple[Column, ...]
    order: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()
    permission: Permission | None = "read"
    of_subjects: bool = False
    """Whether reading it is audited."""
    grouped_by: tuple[str, ...] = ()
    """The study and other filters with which it is asked for so often that a sorted copy is worth its memory."""
    link: Callable[[Row], tuple[str, str] | None] | None = None
    """The text and address of a row's next page."""
    empty: str = "Nothing to show."

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        unshown: dict[str, Kind] = dict.fromkeys(self.keys, "text")
        return unshown | {column.name: column.kind for column in self.columns}


@dataclass(frozen=True)
class Selection:
    """A filter with empty text asks for rows without a value. Without a page size, every row is given."""

    filters: dict[str, str] = field(default_factory=dict)
    q: str = ""
    sort: str = ""
    page: int = 1
    page_size: int | None = PAGE_SIZE

    @classmethod
    def parse(cls, asked: QueryParams, *ignored: str) -> "Selection":
        if repeated := [name for name in asked if len(asked.getlist(name)) > 1]:
            raise Refusal(422, f"`{repeated[0]}` is given more than once.", "Ask for one value at a time.")
        filters = {name: value for name, value in asked.items() if name not in ignored}
        q, sort = filters.pop("q", "").strip(), filters.pop("sort", "")
        page = _whole("page", filters.pop("page", "1"), MAX_PAGE)
        return cls(filters, q, sort, page, _whole("page_size", filters.pop("page_size", str(PAGE_SIZE)), MAX_PAGE_SIZE))

    @property
    def offset(self) -> int:
        return (self.page - 1) * (self.page_size or 0)

    def group(self, keys: tuple[str, ...]) -> tuple[str, ...]:
        """The values of these filters, if it asks for all rows that have them, in the list's own order."""
        whole = self.filters.keys() == set(keys) and all(self.filters.values()) and not (self.q or self.sort)
        return tuple(self.filters[key] for key in keys) if whole else ()

    def parameters(self, **changed: Any) -> dict[str, Any]:
        own = replace(self, **changed)
        return own.filters | {name: value for name, value in vars(own).items() if value and name != "filters"}


class Page(BaseModel):
    items: list[dict[str, Any]]
    total: int
    page: int
    page_size: int


def select(visitor: Visitor, name: str, listing: Listing, selection: Selection) -> Page:
    named = [*selection.filters, *[selection.sort.removeprefix("-")] * bool(selection.sort)]
    if unknown := set(named) - listing.kinds.keys():
        raise Refusal(422, f"{name} has no column '{min(unknown)}'.", f"Use one of: {', '.join(listing.kinds)}.")
    if listing.permission and (study := selection.filters.get("study")):
        visitor.study(study, listing.permission)
    elif listing.permission and not visitor.may_somewhere(listing.permission):
        visitor.require(listing.permission)
    if (size := selection.page_size) and (group := selection.group(listing.grouped_by)):
        rows, total = grouped_rows(visitor.data, listing).page(group, selection.offset, size)
    elif isinstance(listing.source, str):
        rows, total = _query(visitor, listing, selection)
    else:
        rows, total = _sift(
            listing.source(replace(visitor, focus=selection.filters.get("study") or None)), listing, selection
        )
    if listing.of_subjects and rows:
        visitor.note_read(name, **selection.filters, **({"q": selection.q} if selection.q else {}))
    return Page.model_construct(items=rows, total=total, page=selection.page, page_size=selection.page_size or total)


def grouped_rows(data: Snapshot, listing: Listing) -> GroupedRows:
    # The filter on the study is what `select` checks the visitor's roles against.
    assert isinstance(listing.source, str) and "study" in listing.grouped_by
    return data.grouped(listing.source, listing.grouped_by, ", ".join(_order_by(key, listing) for key in listing.order))


def _query(visitor: Visitor, listing: Listing, selection: Selection) -> tuple[list[Row], int]:
    """Column names reach the SQL only from the listing's own. All else is a parameter."""
    conditions: list[str] = ["true"]
    values: list[object] = []
    if not selection.filters.get("study") and not visitor.may("read"):
        conditions.append("list_contains(?::VARCHAR[], study)")
        values.append(visitor.studies())
    for name, value in selection.filters.items():
        conditions.append(
            (_FITS.get(listing.kinds[name], "{}::VARCHAR = ?") if value else "{} IS NULL").format(f'"{name}"')
        )
        values += [value] * bool(value)
    if selection.q:
        texts = (f'"{name}"' for name, kind in listing.kinds.items() if kind not in ("number", "percent"))
        conditions.append(f"contains(lower(replace(concat_ws(' ', {', '.join(texts)}), '_', ' ')), ?)")
        values.append(selection.q.lower().replace("_", " "))
    source = f"FROM ({listing.source}) WHERE {' AND '.join(conditions)}"
    chosen = [_order_by(selection.sort, listing, is_chosen=True)] if selection.sort else []
    order = ", ".join([*chosen, *(_order_by(key, listing) for key in listing.order)])
    if not selection.page_size:
        rows = visitor.data.fetch(f"{source} ORDER BY {order}", *values)
        return rows, len(rows)
    window = f"LIMIT {selection.page_size} OFFSET {selection.offset}"
    if selection.filters.get("site") or selection.filters.get("subject"):
        # Sorting so few rows costs less than a second query to count them.
        rows = visitor.data.fetch(f"SELECT *, count(*) OVER () AS {_TOTAL} {source} ORDER BY {order} {window}", *values)
        if totals := [row.pop(_TOTAL) for row in rows]:
            return rows, totals[0]
    else:
        rows = visitor.data.rows(f"{source} ORDER BY {order} {window}", *values)
    if selection.page == 1 and len(rows) < selection.page_size:
        return rows, len(rows)
    return rows, visitor.data.rows(f"SELECT count(*) AS total {source}", *values)[0]["total"]


def _order_by(key: str, listing: Listing, is_chosen: bool = False) -> str:
    name, direction = key.removeprefix("-"), "DESC" if key.startswith("-") else "ASC"
    plain = f'"{name}" {direction} NULLS LAST'
    if listing.kinds.get(name) in ("site", "subject") and is_chosen:
        return f'length("{name}") {direction}, {plain}'  # Site 2 before Site 10.
    ranked = f'list_position({_RANKS}, lower("{name}")) {direction} NULLS LAST, '
    return ranked * (listing.kinds.get(name) == "tag") + plain


def _sift(rows: list[Row], listing: Listing, selection: Selection) -> tuple[list[Row], int]:
    kinds, wanted = listing.kinds, selection.q.casefold()
    for name, value in selection.filters.items():
        rows = [row for row in rows if _fits(kinds[name], _text(row[name]), value)]
    if wanted:
        rows = [row for row in rows if wanted in " ".join(_text(row[name]) for name in kinds).casefold()]
    if name := selection.sort.removeprefix("-"):
        key = _SORT_KEYS.get(kinds[name], str)
        known = (row for row in rows if row[name] is not None)
        ordered = sorted(known, key=lambda row: key(row[name]), reverse=selection.sort.startswith("-"))
        rows = ordered + [row for row in rows if row[name] is None]
    return rows[selection.offset :][: selection.page_size], len(rows)


def _rank(verdict: str) -> tuple[int, str]:
    return _RANKS.index(verdict.lower()) if verdict.lower() in _RANKS else len(_RANKS), verdict


_SORT_KEYS: dict[str, Callable[[Any], Any]] = {
    "tag": _rank,
    **dict.fromkeys(("number", "percent"), float),
    **dict.fromkeys(("site", "subject"), lambda name: (len(name), name)),
}


def _fits(kind: Kind, text: str, wanted: str) -> bool:
    if wanted and kind in ("date", "time"):
        return text.replace("T", " ").startswith(wanted.replace("T", " "))
    return text.lower() == wanted.lower() if kind == "tag" else text == wanted


def _text(value: object) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _whole(name: str, text: str, most: int) -> int:
    if not (text.isdecimal() and len(text) < 12 and 1 <= int(text) <= most):
        raise Refusal(422, f"`{name}` must be a whole number from 1 to {most:,}.")
    return int(text)
