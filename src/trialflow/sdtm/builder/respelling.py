"""Bringing one table's spelling of the subjects to that of the demographics."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile

import pandas as pd

from trialflow.sdtm.builder.collect import Collector, Input
from trialflow.sdtm.builder.draft import case, present, value
from trialflow.sdtm.production.library.columns import extract, pad

SITE_PART = r"([^-_/ ]+)[-_/][^-_/ ]+$"
LAST_PART = r"[-_/]([^-_/ ]+)$"
_LAST_TWO_PARTS = r"([^-_/ ]+[-_/][^-_/ ]+)$"
_DIGITS = r"0*([0-9]+)$"
_SITE_COLUMN = "column"


@dataclass(frozen=True)
class Spelling:
    """`prefix`, the site and `mark` if there is a site, and the number. Each pattern picks its part of the cell."""

    number: str | None = None
    width: int | None = None
    site: str | None = None  # a pattern, or the table's own site column
    site_width: int | None = None
    mark: str = ""
    prefix: str = ""

    def of(self, own: pd.DataFrame) -> pd.Series:
        number = _part(own["subject"], self.number, self.width)
        if not self.site:
            return self.prefix + number
        source, pattern = ("site", None) if self.site == _SITE_COLUMN else ("subject", self.site)
        return self.prefix + _part(own[source], pattern, self.site_width) + self.mark + number

    def add_steps(self, collector: Collector, subject: Input, site: Input | None) -> None:
        if self == Spelling():
            collector.add("_SUBJECT", "copy", subject.why, subject.confidence, source=subject.ref)
            return
        parts: list[object] = [value(self.prefix)] if self.prefix else []
        if self.site:
            source, pattern = (site.ref, None) if site and self.site == _SITE_COLUMN else (subject.ref, self.site)
            parts.append(_add_part(collector, "_ID_SITE", source, pattern, self.site_width))
            parts += [value(self.mark)] if self.mark else []
        number = _add_part(collector, "_ID_NUMBER", subject.ref, self.number, self.width)
        joined = collector.add("_ID", "concat", "The parts in the demographics' order.", parts=[*parts, number])
        why = f"{subject.why} Respelled as in the demographics."
        cases = [case(present(number), joined)]
        collector.add("_SUBJECT", "condition", why, subject.confidence, cases=cases, otherwise=subject.ref)


def best_spelling(own: pd.DataFrame, known: set[str]) -> Spelling:
    """The plainest spelling under which most of the table's subjects are known, and no two become one."""
    plain = Spelling()
    if not known or own["subject"].isin(known).mean() >= 0.9:
        return plain
    best, found = plain, own["subject"].isin(known).sum()
    for spelling in _spellings(own, known):
        spelled = spelling.of(own)
        merges = own.assign(spelled=spelled).dropna(subset="spelled").drop_duplicates(["subject", "spelled"])
        if (hits := spelled.isin(known).sum()) > found and not _merges(merges):
            best, found = spelling, hits
    return best


def _merges(spelled: pd.DataFrame) -> bool:
    """Whether two subjects of one site, whose digits differ, would get the same spelling."""
    digits = spelled["subject"].map(lambda text: str([int(run) for run in re.findall("[0-9]+", text)]))
    distinct = spelled.assign(digits=digits).drop_duplicates(["site", "digits", "spelled"])
    return bool(distinct.duplicated(["site", "spelled"]).any())


def _spellings(own: pd.DataFrame, known: set[str]) -> Iterator[Spelling]:
    yield from (Spelling(LAST_PART), Spelling(_LAST_TWO_PARTS))
    letters = zip(min(known), max(known), strict=False)
    common = "".join(first for first, _ in takewhile(lambda pair: pair[0] == pair[1], letters))
    for prefix in dict.fromkeys(["", common.rstrip("0123456789"), re.sub(r"[^-_/ ]*$", "", common)]):
        rest = {text.removeprefix(prefix) for text in known}
        yield Spelling(prefix=prefix)
        yield Spelling(_DIGITS, common_width(rest), prefix=prefix)
        if width := common_width(rest):
            yield Spelling(f"([0-9]{{{width}}})$", prefix=prefix)
        yield from (replace(spelling, prefix=prefix) for spelling in _with_site(own, rest))


def _with_site(own: pd.DataFrame, known: set[str]) -> Iterator[Spelling]:
    split = [found for text in sorted(known) if (found := re.fullmatch(r"([^-_/ ]+)([-_/ ])([^-_/ ]+)", text))]
    mark = split[0][2] if split else ""
    site_width, width = (common_width({found[group] for found in split}) for group in (1, 3))
    sites = [*([_SITE_COLUMN] if own["site"].notna().any() else []), r"([^-_/. ]+)[-_/. ][^-_/. ]+$"]
    for site in sites:
        for number in (r"([^-_/. ]+)$", *([_DIGITS] if split else [])):
            yield Spelling(number, width, site, site_width, mark)
    if site_width and width:
        yield Spelling(f"([0-9]{{{width}}})$", None, f"([0-9]{{1,{site_width}}})[0-9]{{{width}}}$", site_width, mark)


def common_width(numbers: set[str]) -> int | None:
    """The width of zero-filled numbers, which a spreadsheet may have stripped in another file."""
    widths = {len(text) if text.isdigit() else 0 for text in numbers}
    width = widths.pop() if len(widths) == 1 else 0
    return width if 0 < width <= 40 else None


def _part(cells: pd.Series, pattern: str | None, width: int | None) -> pd.Series:
    found = extract(cells, pattern) if pattern else cells
    return pad(found, width) if width else found


def _add_part(collector: Collector, name: str, source: str, pattern: str | None, width: int | None) -> str:
    if pattern:
        source = collector.add(
            name, "extract", "This part of the subject's identifier.", source=source, pattern=pattern
        )
    if width:
        source = collector.add(f"{name}_FILLED", "pad", "With the demographics' zeros.", source=source, width=width)
    return source
