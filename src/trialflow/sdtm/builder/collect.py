"""Mapping one collected value to one variable: a date, a term, a number or text."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from trialflow.sdtm.builder.columns import Column, is_code
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.spellings import date_evidence, decimal_evidence, likely_order, stated_order
from trialflow.sdtm.spec import Source
from trialflow.standards.terminology import UNIT_CODELISTS, codelists, find_term, synonyms

AMOUNT = r"^([<>=≤≥ +-]*[0-9.,]*[0-9])\s*[^0-9\s.,/:+-]"
UNIT_AFTER_AMOUNT = r"^[<>=≤≥ +-]*[0-9.,]*[0-9]\s*([^0-9\s.,/:+-].*)$"
_MIDNIGHT = r"[T :]0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?$|[ ]12:00(?::00)? ?AM$"
_COMPACT_MONTH = "[0-9]{6}"
_UPPER_CASE = ("CAT", "REL", "TPT", "METHOD")
_NO_UNIT = re.compile(r"(?i)no[ _]?units?|unitless|none|n/?a|not applicable|-+")
_SMALL_CODELIST = 10
_CONVENTIONS = {
    "NY": [{"0": "N", "1": "Y"}, {"0": "N", "-1": "Y"}, {"1": "Y", "2": "N"}],
    "SEX": [{"1": "M", "2": "F"}],
    "AESEV": [{"1": "MILD", "2": "MODERATE", "3": "SEVERE"}],
}


@dataclass(frozen=True)
class Input:
    """What a mapping reads: a raw column, a role of a wide table, or an earlier step."""

    ref: str
    column: Column
    why: str
    confidence: float

    @classmethod
    def merged(cls, ref: str, columns: list[Column], fixed: Iterable[str], why: str, confidence: float) -> "Input":
        counts = sum((Counter(column.counts) for column in dict.fromkeys(columns)), Counter(fixed))
        decodes = {code: text for column in columns for code, text in column.decodes.items()}
        first = columns[0] if columns else Column("", ref, {})
        return cls(ref, replace(first, counts=dict(sorted(counts.items())), decodes=decodes), why, confidence)

    @property
    def place(self) -> str:
        return f"{self.column.table}.{self.column.name}"


@dataclass
class Collector:
    """Adds the mappings of one source."""

    context: Context
    draft: Draft
    layout: Layout
    source: Source
    inputs: dict[str, Input] = field(default_factory=dict)  # these stand in for the layout's matches

    def input(self, name: str) -> Input | None:
        name = self.draft.named(name)
        if match := self.layout.matches.get(name):
            found = Input(
                match.column.ref, match.column, f"From {match.column.name}: {match.reason}.", match.confidence
            )
            return self.inputs.get(name, found)
        return self.inputs.get(name)

    def add(self, variable: str, verb: str, why: str, confidence: float = 0.95, /, **params: Any) -> str:
        return self.draft.add(variable, verb, why, confidence, within=self.source, **params)

    def mapped(self, variable: str) -> bool:
        name = self.draft.named(variable)
        return any(m.variable == name and m.source == self.source.name for m in self.draft.mappings)

    def remaining(self, *skipped: str) -> None:
        """Map every recognised column of a variable that has no mapping yet."""
        left_out = {"USUBJID", "VISIT", "VISITNUM", "VISITDY", *map(self.draft.named, skipped)}
        for name in self.draft.domain.variables:
            if name not in left_out and not self.mapped(name):
                self.collect(name)

    def collect(self, name: str, variable: str | None = None) -> str | None:
        """Map a field, by what kind of thing it is, to the variable of its name or to `variable`."""
        name = self.draft.named(name)
        target, standard = variable or name, self.draft.domain.variables.get(name)
        if name.endswith("DTC"):
            return self.date(name, target)
        if not (found := self.input(name)):
            return None
        if standard and standard.codelists:
            return self.term(target, found, standard.codelists)
        if standard and standard.type == "Num":
            return self.number(target, found)
        if name.endswith("REL") and found.column.share(str.isdigit) > 0.9 and not self._keeps_codes(found):
            return self.add(
                target, "lookup", f"{found.why} Its codes have no decode.", 0.5, source=found.ref, values={}
            )
        return self.text(target, found, upper=name.endswith(_UPPER_CASE))

    def _keeps_codes(self, found: Input) -> bool:
        rows, options = sum(found.column.counts.values()), ["blank", "keep"]
        return self.context.questions.ask(f"codes.{found.place}", rows, "blank", options, place=found.place) == "keep"

    def text(self, variable: str, found: Input, upper: bool = False) -> str:
        column = found.column
        if column.decodes.keys() & column.counts.keys():
            values = {code: text.upper() if upper else text for code, text in column.decodes.items()}
            why = f"{found.why} Decoded."
            return self.add(
                variable, "lookup", why, found.confidence, **lookup_params(found.ref, values), otherwise=found.ref
            )
        return self.add(variable, "upper" if upper else "copy", found.why, found.confidence, source=found.ref)

    def number(self, variable: str, found: Input) -> str:
        return self.add(variable, "number", found.why, found.confidence, source=found.ref, decimal=self.decimal(found))

    def decimal(self, found: Input) -> str:
        mark, doubtful = decimal_evidence(found.column.counts)
        if not doubtful:
            return mark
        return self.context.questions.ask(f"decimal.{found.place}", doubtful, mark, place=found.place)

    def split_unit(self, found: Input, stem: str) -> tuple[Input, Input | None]:
        """The amount and the unit of cells such as `72 kg`. Other cells are left whole."""
        spelled = {text: match[1] for text in found.column.counts if (match := re.match(UNIT_AFTER_AMOUNT, text))}
        units = {text: unit for text, unit in spelled.items() if find_term(unit, ["UNIT"])}
        if not units:
            return found, None
        why = "Some cells hold an amount and its unit."
        pattern = rf"^[<>=≤≥ +-]*[0-9.,]*[0-9]\s*({'|'.join(map(_escaped, sorted(set(units.values()))))})$"
        unit = self.add(f"{stem}_UNIT", "extract", why, source=found.ref, pattern=pattern)
        amount = self.add(f"{stem}_AMOUNT", "extract", why, source=found.ref, pattern=AMOUNT)
        cases = [{"when": {"source": unit, "test": "present"}, "then": amount}]
        bare = self.add(f"{stem}_BARE", "condition", why, cases=cases, otherwise=found.ref)
        counts: Counter[str] = Counter()
        for text, spelling in units.items():
            counts[spelling] += found.column.counts[text]
        return replace(found, ref=bare), replace(found, ref=unit, column=replace(found.column, counts=dict(counts)))

    def term(self, variable: str, found: Input, lists: list[str]) -> str:
        values = self.terms(found, lists)
        why = f"{found.why} Recoded to {' or '.join(lists)}."
        params = lookup_params(found.ref, values, match_case=lists[0] in UNIT_CODELISTS)
        return self.add(variable, "terminology", why, found.confidence, **params)

    def terms(self, found: Input, lists: list[str]) -> dict[str, str | None]:
        """The term for each value. What becomes of those that have none is a decision."""
        column = found.column
        values = {text: find_term(column.decoded(text), lists) for text in (*column.counts, *column.decodes)}
        unitless = [text for text in column.counts if lists[0] in UNIT_CODELISTS and _NO_UNIT.fullmatch(text)]
        unknown = [text for text in column.counts if not values[text] and text not in unitless]
        values = {text: term for text, term in values.items() if term} | dict.fromkeys(unitless)
        if unknown:
            values |= self.undecoded(found, unknown, lists)
        if len(codelists()[lists[0]].terms) <= _SMALL_CODELIST:
            # So that a term which first turns up after sign-off is still mapped.
            usual = {
                text: term
                for term in codelists()[lists[0]].terms
                for text in (term, *synonyms(lists[0]).get(term, [])[:1])
            }
            seen = {text.upper() for text in (*values, *unknown)}
            values |= {text: term for text, term in usual.items() if text.upper() not in seen}
        return values

    def undecoded(self, found: Input, unknown: list[str], lists: list[str]) -> dict[str, str | None]:
        column, codelist = found.column, codelists()[lists[0]]
        codes = {text for text in unknown if text.removeprefix("-").isdigit()}
        convention = next((c for c in _CONVENTIONS.get(lists[0], []) if codes and codes <= c.keys()), {})
        unknown_term = next((term for term in ("U", "UNKNOWN") if term in codelist.terms), None)
        offered = {"blank": True, "keep": codelist.extensible, "unknown": unknown_term, "convention": convention}
        recommended = "blank"
        if codelist.extensible and not all(is_code(column.decoded(text)) for text in unknown):
            recommended = "keep"
        elif "0" in convention:
            recommended = "convention"  # 0 and 1 mean no and yes everywhere. Other codes differ between studies.
        options = [name for name, applies in offered.items() if applies]
        answer = self.context.questions.ask(
            f"codes.{found.place}",
            column.rows(unknown),
            recommended,
            options,
            place=found.place,
            convention=", ".join(f"{code} is {term}" for code, term in convention.items()),
        )
        if answer == "keep":
            as_is = lists[0] in UNIT_CODELISTS
            return {text: column.decoded(text) if as_is else as_term(column.decoded(text)) for text in unknown}
        if answer == "unknown":
            return dict.fromkeys(unknown, unknown_term)
        return dict(convention) if answer == "convention" else {}

    def date(self, name: str, variable: str) -> str | None:
        found, stem = self.input(name), "_" + self.draft.named(variable).lstrip("_")
        if not found and not (found := self._from_parts(name, stem)):
            return None
        time = self.input(f"{name}:time")
        params = self.date_params(found)
        if found.column.counts and all(re.search(_MIDNIGHT, text) for text in found.column.counts):
            why = "Every time in this column is midnight, so no time was collected."
            params["source"] = self.add(
                f"{stem}_DAY", "extract", why, source=found.ref, pattern=f"^(.*?)(?:{_MIDNIGHT}|$)"
            )
        elif found.column.has_compact_dates and any(re.fullmatch(_COMPACT_MONTH, t) for t in found.column.counts):
            params["source"] = self._hyphenated(found, stem)
        date = self.add(f"{stem}_DATE" if time else variable, "iso_date", found.why, found.confidence, **params)
        return self.add(variable, "add_time", time.why, time.confidence, date=date, time=time.ref) if time else date

    def _hyphenated(self, found: Input, stem: str) -> str:
        why = "Beside dates as YYYYMMDD, six digits are a year and a month."
        parts = [
            self.add(f"{stem}_{name}", "extract", why, source=found.ref, pattern=pattern)
            for name, pattern in (("YEAR", "^([0-9]{4})[0-9]{2}$"), ("MONTH", "^[0-9]{4}([0-9]{2})$"))
        ]
        partial = self.add(f"{stem}_PARTIAL", "concat", why, parts=parts, separator="-")
        return self.add(f"{stem}_SPELLED", "coalesce", why, sources=[partial, found.ref])

    def _from_parts(self, name: str, stem: str) -> Input | None:
        parts = [self.input(f"{name}:{part}") for part in ("year", "month", "day")]
        if not (year := parts[0]):
            return None
        given = [part for part in parts[: 3 if parts[1] else 1] if part][::-1]
        why = f"From {', '.join(part.column.name for part in given)}, which hold the parts of one date."
        # The year goes first when it has four digits, which leaves no doubt about the order.
        given = given[::-1] if year.column.share(lambda text: len(text) == 4) >= 0.5 else given
        joined = self.add(f"{stem}_PARTS", "concat", why, parts=[part.ref for part in given], separator="-", blank="UN")
        cells = self.layout.table.frame[[part.column.name for part in given]].dropna(how="all").fillna("UN")
        counts = {"-".join(key): rows for key, rows in cells.value_counts().items()}  # type: ignore[arg-type]
        label = "DD-MM-YY" if given[-1] is year else ""
        return Input(joined, Column(year.column.table, year.column.name, counts, label), why, year.confidence)

    def date_params(self, found: Input) -> dict[str, Any]:
        evidence, ask = date_evidence(found.column), self.context.questions.ask
        stated = stated_order(found.column)
        order = evidence.order if not stated or stated == evidence.order else None
        order = stated if stated and not (evidence.month_first if stated == "dmy" else evidence.day_first) else order
        if not order and evidence.doubtful:
            likely = likely_order(found.column, self.context.date_columns)
            order = ask(f"date_order.{found.place}", evidence.doubtful, likely, place=found.place)
        partial = ask("partial_dates", evidence.partial, "keep") if evidence.partial else None
        recent = evidence.short_years and ask("century", evidence.short_years, "recent") == "recent"
        latest_year = self.context.latest_year if recent else None
        return {"source": found.ref, "order": order, "partial": partial, "latest_year": latest_year}


def as_term(text: str) -> str:
    return " ".join(text.upper().replace("_", " ").split()) or text


def lookup_params(source: str, values: dict[str, Any], match_case: bool = False) -> dict[str, Any]:
    clash = len({(key.upper(), term) for key, term in values.items()}) > len({key.upper() for key in values})
    return {"source": source, "values": values, "match_case": match_case or clash or None}


def _escaped(text: str) -> str:
    return re.sub(r"([\\.^$*+?()\[\]{}|])", r"\\\1", text)
