"""Recognising tests: by name in a long table, and in the column names of a wide one."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.fields import Fields
from trialflow.sdtm.builder.matching import table_noise
from trialflow.sdtm.builder.words import compact, meaning, pieces
from trialflow.standards.domains import Domain
from trialflow.standards.terminology import find_term

# What the rest of a wide column's name can say, and the variable that it then holds.
_ROLES = {
    "ORRES": ["", "result", "count", "total", "tot", "abs", "absolute"],
    "ORRESU": ["unit", "result unit", "un"],
    "ORNRLO": ["low", "range low"],
    "ORNRHI": ["high", "range high"],
    "RANGE": ["range"],
    "NRIND": ["flag", "range flag"],
    "POS": ["position"],
    "LOC": ["location", "site", "route"],
    "LAT": ["laterality"],
    "METHOD": ["method"],
    "CLSIG": ["significant"],
    "STAT": ["status", "nd", "not performed"],
    "PERF": ["performed"],
    "REASND": ["reason not performed", "reasnd"],
    "DTC": ["date"],
}
_ROLE_OF = {frozenset(phrase.split()): role for role, phrases in _ROLES.items() for phrase in phrases}
_COUNTED_VISITS = {
    "v": "VISIT",
    "visit": "VISIT",
    "w": "WEEK",
    "wk": "WEEK",
    "week": "WEEK",
    "day": "DAY",
    "month": "MONTH",
}
_NAMED_VISITS = {"screening": "SCREENING", "baseline": "BASELINE", "bl": "BASELINE"}
_THERMOMETER_SITES = ("oral", "axillary", "rectal", "tympanic", "ear")
_CONDITIONS = {"SPEC": "SPECTYPE", "POS": "POSITION"}


@dataclass(frozen=True)
class Test:
    code: str
    name: str
    standard: bool = True
    conditions: tuple[tuple[str, str], ...] = ()  # what its spelling also says, as ("SPEC", "URINE")


@dataclass
class WideTest:
    test: Test
    columns: dict[str, Column] = field(default_factory=dict)  # by variable, without the domain's prefix
    unit: str | None = None
    part: str | None = None
    confidence: float = 0.85
    visit: str | None = None  # where the table has a column for each visit


@dataclass(frozen=True)
class Catalogue:
    domain: Domain

    @cached_property
    def _codes(self) -> dict[str, str]:
        tests = self.domain.tests.items()
        spelled = {compact(text): code for code, test in tests for text in (test.name, *test.spellings)}
        return spelled | {compact(code): code for code in self.domain.tests}

    @cached_property
    def _in_any_order(self) -> dict[frozenset[str], str]:
        tests = self.domain.tests.items()
        # A ratio's name is the same words as its inverse, and as a list of two tests.
        texts = [(text, code) for code, test in tests for text in (code, test.name, *test.spellings) if "/" not in text]
        return {_bag(pieces(text.lower())): code for text, code in texts}

    def find(self, text: str) -> Test | None:
        """The standard test that a name stands for, as in `Glucose`, `Urine glucose` or `Sodium (Na)`."""
        spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
        if test := self._spelled(text) or self._spelled(spaced):
            return test
        # A bracket may make it another test, as in `Calcium (ionized)`, so it must be a unit or an abbreviation.
        outside = re.sub(r"\(([^()]*)\)", lambda found: " " if self._is_gloss(found[1]) else found[0], text)
        if outside != text:
            return self._spelled(outside)
        both = [self._spelled(part) for part in re.split(r"[/()]", text) if part.strip()]
        return both[0] if len(both) == 2 and both[0] == both[1] else None

    def _is_gloss(self, text: str) -> bool:
        is_abbreviation = len(text) <= 2 or (text.isupper() and len(text) <= 5 and text not in ("FREE", "ION"))
        return is_abbreviation or "/" in text or bool(find_term(text, ["UNIT"]))

    def _spelled(self, text: str) -> Test | None:
        words = pieces(text.lower())
        conditions, rest = self.conditions(words)
        for said, kept in (({}, words), (conditions, rest)):
            if code := self._codes.get("".join(kept)) or self._in_any_order.get(_bag(kept)):
                return self.test(code, said)
        return None

    def test(self, code: str, conditions: dict[str, str] | None = None) -> Test:
        return Test(code, self.domain.tests[code].name, True, tuple(sorted((conditions or {}).items())))

    def conditions(self, words: list[str]) -> tuple[dict[str, str], list[str]]:
        """The specimen, position or fasting state that the words give, and the other words."""
        found: dict[str, str] = {}
        rest = []
        for word in words:
            terms = {role: find_term(word, [name]) for role, name in _CONDITIONS.items()}
            terms["FAST"] = "Y" if word in ("fasting", "fasted") else None
            terms["LOC"] = find_term(word, ["LOC"]) if word in _THERMOMETER_SITES else None
            said = {r: term for r, term in terms.items() if term and self.domain.name + r in self.domain.variables}
            if said:
                found |= said
            else:
                rest.append(word)
        return found, rest

    def within(self, words: list[str]) -> tuple[tuple[str, ...], list[str]] | None:
        """The test, or pair of tests, that the longest run of the words spells, and the other words."""
        runs = [(start, end) for start in range(len(words)) for end in range(start + 1, len(words) + 1)]
        pairs = {compact(name): codes for name, codes in self.domain.pairs.items()}
        for known in ({key: (code,) for key, code in self._codes.items()}, pairs):
            spelled = [(start, end) for start, end in runs if "".join(words[start:end]) in known]
            if spelled:
                start, end = max(spelled, key=lambda run: len("".join(words[run[0] : run[1]])))
                rest = words[:start] + words[end:]
                # "Blood pressure, systolic" names the pair too.
                for name in self.domain.pairs:
                    rest = [w for w in rest if w not in name.split()] if set(name.split()) <= set(rest) else rest
                return known["".join(words[start:end])], rest
        return None


def _bag(words: list[str]) -> frozenset[str]:
    """A test's words in no order, singular, and without those that leave it the same test."""
    same = ("total", "tot", "abs", "absolute", "count", "level", "levels")
    return frozenset(w.removesuffix("s") if len(w) > 4 else w for w in words if w not in same)


def own_test(text: str, taken: set[str]) -> Test:
    """A code and name, within SDTM's limits, for a test that the catalogue lacks."""
    stem = re.sub("[^A-Z0-9_]", "", text.upper())
    stem = (stem if stem[:1].isalpha() else f"T{stem}")[:8]
    numbered = (f"{stem[: 8 - len(str(n))]}{n}" for n in range(2, len(taken) + 3))
    code = next(code for code in (stem, *numbered) if code not in taken)
    return Test(code, text.encode()[:40].decode(errors="ignore"), standard=False)


def wide_tests(columns: list[Column], fields: Fields, everything: list[Column]) -> list[WideTest]:
    catalogue, noise = Catalogue(fields.domain), table_noise(everything, fields.lexicon)
    found: dict[tuple[Test, str], WideTest] = {}
    shared: list[tuple[Test, str, str, Column]] = []
    # Of two columns for one result, the plainer name wins, except that _RAW is the value as it was typed.
    columns = sorted(columns, key=lambda c: (not c.name.upper().endswith("_RAW"), len(c.name), c.name))
    for column in columns:
        for test, repeat, role, reading in _read(column, catalogue, fields, noise):
            if role != "ORRES":
                shared.append((test, repeat, role, column))
                continue
            twin = found.get((test, repeat))
            if twin and twin.unit != reading.unit:
                repeat += f" {reading.unit}"  # Weight in kg and weight in pounds: a column for each.
            elif twin:
                continue
            found[test, repeat] = reading
    for test, repeat, role, column in shared:
        for (other, other_repeat), wide in found.items():
            applies = other.code == test.code and repeat in ("", other_repeat)
            if applies and set(test.conditions) <= set(other.conditions):
                wide.columns.setdefault(role, column)
    tests = sorted(found.values(), key=lambda wide: (wide.test.code, wide.columns["ORRES"].name))
    return tests + _unknown_tests(columns, tests, fields)


def _read(
    column: Column, catalogue: Catalogue, fields: Fields, noise: frozenset[str]
) -> list[tuple[Test, str, str, WideTest]]:
    domain, crf = fields.domain, column.crf
    unit = column.stated_unit
    if told := _told(column, domain):
        code, role, confidence = told
        test = catalogue.test(code) if code in domain.tests else own_test(column.label or code, set())
        test = Test(code, test.name, test.standard)
        return [
            (test, column.name if role == "ORRES" else "", role, WideTest(test, {role: column}, unit, None, confidence))
        ]
    if column.pinned or (crf and (crf.not_submitted or crf.supplemental)):
        return []
    for text in (column.heading, column.label):
        plain = re.sub(r"[(\[]([^()\[\]]+)[)\]]", lambda m: "" if _aside(m[1], catalogue) else m[0], text)
        words = fields.lexicon.words(plain)
        spelled = catalogue.within([*words, "percent"]) if unit == "%" else catalogue.within(words)
        if not spelled:
            continue
        codes, rest = spelled
        rest = rest[:-1] if unit == "%" and rest[-1:] == ["percent"] else rest
        visit, rest = visit_in(rest)
        named_unit, rest = _unit_in(rest, codes[0], domain)
        conditions, rest = catalogue.conditions(rest)
        repeat = (visit or "") + "".join(word for word in rest if word.isdigit() and word not in noise)
        said = (
            meaning(word for word in rest if not word.isdigit()) - fields.own_words - noise - {"collection", "subject"}
        )
        role_said = _ROLE_OF.get(frozenset(word for word in said if word in fields.lexicon.known or len(word) > 1))
        if role_said is None or (role_said == "ORRES" and not _holds_results(column, codes, domain)):
            continue
        parts = [r"^([^/]*)/", r"/(.*)$"] if len(codes) == 2 and role_said == "ORRES" else [None, None]
        tests = [catalogue.test(code, conditions) for code in codes]
        return [
            (test, repeat, role_said, WideTest(test, {role_said: column}, unit or named_unit, part, visit=visit))
            for test, part in zip(tests, parts, strict=False)
        ]
    return []


def visit_in(words: list[str]) -> tuple[str | None, list[str]]:
    """The visit that a heading names, as in weight_wk4, and its other words."""
    for at, word in enumerate(words):
        if word in _COUNTED_VISITS and words[at + 1 : at + 2] and words[at + 1].isdigit():
            return f"{_COUNTED_VISITS[word]} {int(words[at + 1])}", words[:at] + words[at + 2 :]
        if word in _NAMED_VISITS:
            return _NAMED_VISITS[word], words[:at] + words[at + 1 :]
    return None, words


def _aside(text: str, catalogue: Catalogue) -> bool:
    """Whether a bracket adds nothing to which test this is."""
    return bool(find_term(text, ["UNIT"]) or catalogue.find(text) or "/" in text)


def _told(column: Column, domain: Domain) -> tuple[str, str, float] | None:
    """The test and variable that study.yaml, as `VSORRES:SYSBP`, or the annotated CRF gives."""
    variable, _, code = (column.pinned or "").partition(":")
    confidence = 1.0
    if not column.pinned and column.crf and column.crf.test:
        variable, code, confidence = column.crf.variable or "", column.crf.test, 0.98
    role = variable.removeprefix(domain.name)
    return (code, role, confidence) if code.isupper() and variable.startswith(domain.name) and role in _ROLES else None


def _unit_in(words: list[str], code: str, domain: Domain) -> tuple[str | None, list[str]]:
    """A unit of this test at the end of a name, as in weight_kg or glucose_mg_dl."""
    test = domain.tests[code]
    units = [unit for unit in (test.unit, *test.conversions) if unit]
    for start in range(len(words)):
        tail = "".join(words[start:])
        for unit in units:
            if tail == compact(unit) or find_term(tail, ["UNIT"]) == unit:
                return unit, words[:start]
    return None, words


def _holds_results(column: Column, codes: tuple[str, ...], domain: Domain) -> bool:
    if len(codes) == 2:
        return column.share(lambda value: re.fullmatch(r"\d+ ?/ ?\d+", value)) >= 0.5
    return column.amounts + column.terms(["ND"]) >= 0.5 or (
        domain.tests[codes[0]].unit is None and not column.holds_dates
    )


def _unknown_tests(columns: list[Column], known: list[WideTest], fields: Fields) -> list[WideTest]:
    """Columns that are laid out like a test, with a unit, though the catalogue has no such test."""
    used = {column.name for wide in known for column in wide.columns.values()}
    free = [column for column in columns if column.name not in used and not column.pinned]
    taken, found = {wide.test.code for wide in known} | set(fields.domain.tests), []
    for column in free:
        stem = re.sub(r"(?i)[_. ]*((..)?orres|result)$|\s*\(.*\)$", "", column.name)
        suffixes = ("u", "unit", "units", "orresu", f"{fields.domain.name.lower()}orresu")
        beside = next((c for c in free if compact(c.name) in (compact(stem) + s for s in suffixes)), None)
        unit = column.stated_unit
        is_twin = Catalogue(fields.domain).within(fields.lexicon.words(stem))
        if stem and (beside or unit) and column.amounts >= 0.5 and not is_twin:
            test = own_test(stem, taken)
            taken.add(test.code)
            found.append(WideTest(test, {"ORRES": column} | ({"ORRESU": beside} if beside else {}), unit, None, 0.55))
    return found
