"""One raw column, with all that is known of it: its name, label, decodes and the look of its values."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from trialflow.sdtm.acrf import CrfField, crf_fields
from trialflow.sdtm.production.library.dates import parse_date, parse_time
from trialflow.sdtm.production.library.measures import parse_number
from trialflow.sdtm.raw import RawTable
from trialflow.settings.sdtm import TableSettings
from trialflow.standards.terminology import find_term

_SAMPLE = 300
_VISIT_LIKE = re.compile(
    r"(?i)scr|base|^bl$|w(ee)?k|day|month|year|vis|cycle|follow|^fu|uns|end of|^e(os|ot|t)$"
    r"|rand|term|final|^[vwdmc] ?\d"
)

_CAUSALITY = re.compile(r"(?i)related|possib|probab|likely|definite|remote|certain|doubtful|suspected|^none$")


@dataclass(frozen=True, eq=False)
class Column:
    table: str
    name: str
    counts: dict[str, int]
    label: str = ""
    decodes: dict[str, str] = field(default_factory=dict)
    crf: CrfField | None = None
    pinned: str | None = None
    prefix: str = ""  # the form's own, as SD is in SDDOSE
    on_every_form: bool = False  # put there by the EDC system

    @property
    def heading(self) -> str:
        return self.name.removeprefix(self.prefix)

    @property
    def ref(self) -> str:
        return f"raw.{self.name}"

    def decoded(self, value: str) -> str:
        return self.decodes.get(value, value)

    def rows(self, values: Iterable[str]) -> int:
        return sum(self.counts.get(value, 0) for value in values)

    def share(self, test: Callable[[str], object]) -> float:
        """The share of rows, among an even sample of the distinct values, whose decoded value passes."""
        total = sum(self._sample.values())
        return sum(n for value, n in self._sample.items() if test(self.decoded(value))) / total if total else 0.0

    def terms(self, codelists: Iterable[str]) -> float:
        return self.share(lambda value: find_term(value, codelists))

    @cached_property
    def dates(self) -> float:
        return self.share(
            lambda v: parse_date(v.upper(), "dmy", "keep", 2099) or parse_date(v.upper(), "mdy", "keep", 2099)
        )

    @cached_property
    def times(self) -> float:
        return self.share(lambda value: parse_time(value.upper()) or re.fullmatch(r"[0-2]\d[0-5]\d", value))

    @cached_property
    def numbers(self) -> float:
        return self.share(lambda value: parse_number(value, "point", True) is not None)

    @cached_property
    def amounts(self) -> float:
        """Numbers, with or without something after them, such as a unit."""
        return self.share(lambda value: re.match(r"[<>=≤≥ -]*[.,]?\d", value)) if not self.holds_dates else 0.0

    @cached_property
    def yes_no(self) -> float:
        return self.terms(["NY"])

    @cached_property
    def ticks(self) -> float:
        """Yes or no, in words or as a database stores them."""
        return self.share(lambda value: value in ("0", "1", "-1") or find_term(value, ["NY"]))

    @cached_property
    def causality(self) -> float:
        return self.share(_CAUSALITY.search)

    @cached_property
    def placebo(self) -> float:
        return self.share(lambda value: "placebo" in value.lower())

    @cached_property
    def is_prose(self) -> bool:
        """Words, rather than numbers, dates, answers or a system's keys."""
        worded = self.share(
            lambda value: re.search(r"[^\W\d_]{3}", value) and not re.fullmatch(r"[0-9a-f-]{8,}", value)
        )
        return worded > 0.8 and not self.holds_dates and self.yes_no < 0.5

    def answers(self, answer: str) -> list[str]:
        """The values that mean Y or N, and the usual spellings, which may turn up after sign-off."""
        digits = {"Y": ("1", "-1"), "N": ("0",)}[answer]
        said = [t for t in self.counts if find_term(self.decoded(t), ["NY"]) == answer or self.decoded(t) in digits]
        return list(dict.fromkeys([*said, answer, {"Y": "Yes", "N": "No"}[answer]]))

    @cached_property
    def codes(self) -> float:
        return self.share(is_code)

    @cached_property
    def visits(self) -> float:
        return self.share(_VISIT_LIKE.search)

    @cached_property
    def stated_unit(self) -> str | None:
        """The unit that the CRF gives, or a bracket in the name or label."""
        bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]", f"{self.name} {self.label}")
        hints = [*([self.crf.unit] if self.crf else []), *bracketed]
        return next((term for text in hints if (term := find_term(text, ["UNIT"]))), None)

    @cached_property
    def holds_dates(self) -> bool:
        """Beyond doubt: 2001 may be a year, but also a subject."""
        bare = self.share(lambda value: re.fullmatch(r"\d+([-./]\d+)?", value))
        return (self.dates > 0.5 and bare < 0.5) or self.has_compact_dates

    @cached_property
    def has_compact_dates(self) -> bool:
        """As 20210314, perhaps beside 202103 and 2021."""
        eight = self.share(lambda value: re.fullmatch(r"\d{8}", value))
        real = self.share(lambda value: len(value) == 8 and value.isdigit() and parse_date(value, "dmy", "keep", None))
        return eight >= 0.2 and real >= 0.9 * eight

    @cached_property
    def _sample(self) -> dict[str, int]:
        return dict(islice(self.counts.items(), 0, None, len(self.counts) // _SAMPLE + 1))


def is_code(value: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,3}|[A-Za-z]", value))


def describe_columns(table: RawTable, crf: list[CrfField], settings: TableSettings) -> list[Column]:
    annotated = crf_fields(table, crf)
    columns = []
    for name in table.info.columns:
        entry = annotated.get(name)
        decodes = (
            table.info.value_labels.get(name, {}) | (entry.codes if entry else {}) | settings.decodes.get(name, {})
        )
        label = table.info.labels.get(name) or (entry.question if entry else "")
        if box := _checkbox_label(name, crf):
            label, decodes = box, {}
        columns.append(Column(table.name, name, table.counts[name], label, decodes, entry, settings.columns.get(name)))
    return columns


def _checkbox_label(name: str, crf: list[CrfField]) -> str | None:
    """REDCap exports choice 2 of the checkbox field `race` as the column race___2."""
    stem, _, code = name.partition("___")
    choices = (entry.codes[code] for entry in crf if entry.column == stem and code in entry.codes)
    return next(choices, None)
