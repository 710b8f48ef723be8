"""Findings: one record for each test, from long or wide tables."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from trialflow.sdtm.builder.catalogue import Catalogue, Test, WideTest, own_test
from trialflow.sdtm.builder.collect import Collector, Input, lookup_params
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.draft import Draft, all_of, any_of, blank, case, is_in, not_in, present, value
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.results import Observed, derive_results
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.supplemental import collect_supplemental
from trialflow.sdtm.builder.timepoints import derive_timepoints
from trialflow.sdtm.conditions import Condition
from trialflow.sdtm.spec import Item
from trialflow.standards.terminology import find_term

_ROLES = {"ORRES": "result", "ORRESU": "unit"}
_VARIABLES = {role: variable for variable, role in _ROLES.items()}
_PLACED = ("POS", "LOC", "LAT")
_SPECIAL = ("--TESTCD", "--TEST", "--ORRES", "--ORRESU", "--STAT", "--NRIND", "--ORNRLO", "--ORNRHI")
_LIMITS = {
    "--ORNRLO": r"^(?:>=? *|≥ *)?(-?[0-9.,]+) *(?:-|–|to|$)",
    "--ORNRHI": r"(?:[0-9] *(?:-|–|to)|^<=?|^≤) *(-?[0-9.,]+)$",
}


@dataclass
class _Findings:
    sources: Sources
    draft: Draft
    tests: dict[str, Test] = field(default_factory=dict)
    observed: list[Observed] = field(default_factory=list)

    def long(self, layout: Layout) -> None:
        code, name = (layout.column(self.draft.named(suffix)) for suffix in ("--TESTCD", "--TEST"))
        key = name if name and (not code or len(name.counts) > len(code.counts)) else code
        result = layout.matches[self.draft.named("--ORRES")].column
        assert key
        collector = self.sources.open(
            self.draft, layout, {"has no test or result": any_of(present(key.ref), present(result.ref))}
        )
        tests = self._name_tests(layout, key, code, name)
        found = collector.input("--TESTCD" if key is code else "--TEST")
        assert found
        confidence = found.confidence if all(test.standard for test in tests.values()) else 0.6
        why = f"{found.why} A test that the catalogue lacks keeps its own name."
        collector.add(
            "--TESTCD", "lookup", why, confidence, **lookup_params(key.ref, {t: tests[t].code for t in tests})
        )
        for role in sorted({role for test in tests.values() for role, _ in test.conditions}):
            if not collector.input(f"--{role}"):
                said = {
                    text: dict(test.conditions)[role] for text, test in tests.items() if role in dict(test.conditions)
                }
                why = "The test's name says so."
                collector.add(f"--{role}", "lookup", why, 0.85, **lookup_params(key.ref, said), list_unmatched=False)
        frame, unit = layout.table.frame, layout.column(self.draft.named("--ORRESU"))
        rows = pd.DataFrame(
            {
                "test": frame[key.name].map({text: test.code for text, test in tests.items()}),
                "result": frame[result.name],
                "unit": frame[unit.name] if unit else None,
            }
        )
        if self._has_own_standard:
            self._own_standard(collector)
        self._collect(collector, rows)

    @property
    def _has_own_standard(self) -> bool:
        """Whether every table gives its results in standard units too, and study.yaml asks for no others."""
        context, needed = self.sources.context, {self.draft.named("--SIRES"), self.draft.named("--SIUNIT")}
        given = all(layout.is_long and needed <= layout.matches.keys() for layout in context.of(self.draft.name))
        return given and not context.settings.standard_units.keys() & self.draft.domain.tests.keys()

    def _own_standard(self, collector: Collector) -> None:
        result, unit = collector.input("--SIRES"), collector.input("--SIUNIT")
        assert result and unit
        collector.text("_GIVEN_RESULT", result)
        collector.term("_GIVEN_UNIT", unit, ["UNIT"])
        for name, variable in (("--SIRES", "_GIVEN_NUMBER"), ("--SILOW", "--STNRLO"), ("--SIHIGH", "--STNRHI")):
            if (found := collector.input(name)) and (name == "--SIRES" or self.draft.allows(variable)):
                params = {"source": found.ref, "decimal": collector.decimal(found), "result": True}
                collector.add(variable, "number", found.why, found.confidence, **params)

    def wide(self, layout: Layout) -> None:
        self._share_qualifiers(layout)
        refusal = self._refusal(layout)
        items = [_item(wide) for wide in layout.tests]
        collector = self.sources.open(self.draft, layout, items=items, with_visit=False)
        confidence = min(wide.confidence for wide in layout.tests)
        for role in collector.source.roles:
            variable = _VARIABLES.get(role, role.upper())
            columns = [wide.columns[variable] for wide in layout.tests if variable in wide.columns]
            fixed = [item.values[role] for item in items if role in item.values]
            why = (
                f"From {', '.join(dict.fromkeys(c.name for c in columns)) or 'the headings'}: one record for each test."
            )
            name = variable if variable == "VISIT" else self.draft.name + variable
            collector.inputs[name] = Input.merged(f"item.{role}", columns, fixed, why, confidence)
        self.sources.schedule.collect(collector)
        collector.add("--TESTCD", "copy", "The test that each result column holds.", confidence, source="item.name")
        frame, rows = layout.table.frame, []
        for wide in layout.tests:
            self.tests.setdefault(wide.test.code, wide.test)
            result = frame[wide.columns["ORRES"].name]
            unit = frame[wide.columns["ORRESU"].name] if "ORRESU" in wide.columns else wide.unit
            result = result.str.extract(wide.part)[0].str.strip() if wide.part else result
            rows.append(pd.DataFrame({"test": wide.test.code, "result": result, "unit": unit}))
        self._collect(collector, pd.concat(rows))
        if refusal:
            self._not_done(layout, refusal)

    def _collect(self, collector: Collector, rows: pd.DataFrame) -> None:
        found = collector.input("--ORRES")
        assert found
        result, beside = collector.split_unit(found, "_RESULT")
        missing = [text for text in found.column.counts if find_term(text, ["ND"])]
        cases = [case(not_in(result.ref, *dict.fromkeys([*missing, "NOT DONE"])), result.ref)]
        collector.add("--ORRES", "condition", f"{found.why} NOT DONE is a status.", found.confidence, cases=cases)
        decimal = collector.decimal(found)
        collector.add(
            "_NUMBER",
            "number",
            "The result as a number.",
            source=self.draft.named("--ORRES"),
            decimal=decimal,
            result=True,
        )
        unit = collector.input("--ORRESU")
        if beside and unit:
            either = collector.add("_SPELLED_UNIT", "coalesce", beside.why, sources=[beside.ref, unit.ref])
            unit = Input.merged(either, [unit.column], beside.column.counts, unit.why, unit.confidence)
        terms: dict[str, str | None] = {}
        if unit := unit or beside:
            collector.term("_UNIT", unit, ["UNIT"])
            terms = self.draft.mappings[-1].params["values"]
        counted = rows.dropna(subset=["test", "result"]).value_counts(dropna=False).rename("rows").reset_index()
        self.observed.append(Observed(counted, terms, decimal))
        self._ranges(collector)
        collector.collect("--NRIND", "_COLLECTED_RANGE")
        collector.remaining(*_SPECIAL)
        collect_supplemental(collector)

    def _ranges(self, collector: Collector) -> None:
        both = collector.input("--RANGE")
        for variable, pattern in _LIMITS.items():
            if not self.draft.allows(variable):
                continue
            if found := collector.input(variable):
                collector.text(variable, found)
            elif found := both:
                collector.add(variable, "extract", found.why, found.confidence, source=found.ref, pattern=pattern)
            if found:
                limit = {"source": self.draft.named(variable), "decimal": collector.decimal(found), "result": True}
                collector.add(f"_LIMIT_{variable[-2:]}", "number", "The limit as a number.", **limit)

    def _name_tests(self, layout: Layout, key: Column, code: Column | None, name: Column | None) -> dict[str, Test]:
        catalogue, other = Catalogue(self.draft.domain), name if key is code else code
        partner: dict[str, str] = {}
        if other:
            pairs = Counter(layout.table.frame[[key.name, other.name]].dropna().value_counts().to_dict())
            partner = {pair[0]: other.decoded(pair[1]) for pair, _ in sorted(pairs.items(), key=lambda p: (p[1], p[0]))}  # type: ignore[index]
        tests, percentages = {}, self._in_percent(layout, key)
        for text in key.counts:
            own, beside = key.decoded(text), partner.get(text, key.decoded(text))
            spelled_name, spelled_code = (beside, own) if key is code else (own, beside)
            by_name, by_code = catalogue.find(spelled_name), catalogue.find(spelled_code)
            # A standard code is kept as it is. A local one gives way to the name.
            test = by_code if spelled_code in self.draft.domain.tests and not by_name else by_name or by_code
            if test and text in percentages:
                test = catalogue.find(f"{test.name} percent") or test
            if not test:
                label = own_test(spelled_name, set()).name
                test = next((t for t in self.tests.values() if t.name.upper() == label.upper()), None)
                test = test or Test(own_test(spelled_code, {*self.tests, *self.draft.domain.tests}).code, label, False)
            tests[text] = test
            self.tests.setdefault(test.code, test)
        return tests

    def _in_percent(self, layout: Layout, key: Column) -> set[str]:
        """The tests that are only ever reported in percent, as neutrophils are in a differential count."""
        if not (unit := layout.column(self.draft.named("--ORRESU"))):
            return set()
        pairs = (
            layout.table.frame[[key.name, unit.name]].dropna().drop_duplicates().drop_duplicates(key.name, keep=False)
        )
        return set(pairs.loc[pairs[unit.name] == "%", key.name])

    def _share_qualifiers(self, layout: Layout) -> None:
        """Give the tests the form's own columns wherever a record's value depends on its test."""
        standard = self.draft.domain.tests
        roles = {role for wide in layout.tests for role in (*wide.columns, *dict(wide.test.conditions))}
        for role in sorted(roles.union(_PLACED)):
            if column := layout.column(self.draft.name + role):
                takers = [
                    w for w in layout.tests if w.test.code in standard and role in standard[w.test.code].qualifiers
                ]
                for wide in takers or layout.tests:
                    if role not in dict(wide.test.conditions):
                        wide.columns.setdefault(role, column)

    def _refusal(self, layout: Layout) -> dict[str, object] | None:
        """The condition under which a whole form was not done."""
        for suffix in ("--PERF", "--STAT"):
            if (column := layout.column(self.draft.named(suffix))) and (said := _not_done_values(column, suffix[2:])):
                results = dict.fromkeys(wide.columns["ORRES"].ref for wide in layout.tests)
                return all_of(is_in(column.ref, *said), *map(blank, results))
        return None

    def _not_done(self, layout: Layout, refusal: dict[str, object]) -> None:
        collector = self.sources.open(self.draft, layout, {"has no result": refusal}, "not_done")
        code = collector.draft.named("--ALL")
        collector.add("--TESTCD", "constant", "The whole form was not done.", value=code)
        self.tests[code] = Test(code, self.draft.domain.label, standard=False)
        for variable in ("--DTC", "--REASND", "--CAT"):
            collector.collect(variable)

    def finish(self) -> None:
        draft, code = self.draft, self.draft.named("--TESTCD")
        tests = dict(sorted(self.tests.items()))
        draft.add(
            "--TEST", "lookup", "The name of each test code.", source=code, values={c: t.name for c, t in tests.items()}
        )
        standard = draft.domain.tests
        categories = {name: standard[name].category for name in tests if name in standard and standard[name].category}
        if categories and "--CAT" not in draft and draft.allows("--CAT"):
            category = "_CATEGORY" if "--SPEC" in draft else "--CAT"
            draft.add(
                category,
                "lookup",
                "The usual category of each test.",
                0.75,
                source=code,
                values=categories,
                list_unmatched=False,
            )
            if "--SPEC" in draft:
                cases = [case(is_in(draft.named("--SPEC"), "URINE"), value("URINALYSIS"))]
                draft.add("--CAT", "condition", "A test of urine is urinalysis.", 0.75, cases=cases, otherwise=category)
        if draft.allows("--STAT"):
            cases = [case(blank(draft.named("--ORRES")), value("NOT DONE"))]
            draft.add("--STAT", "condition", "A record without a result.", 0.9, cases=cases)
        derive_results(self.sources.context, draft, self.observed)
        derive_timepoints(self.sources.context, draft)


def _item(wide: WideTest) -> Item:
    flags = {role: wide.columns.pop(role) for role in ("PERF", "STAT") if role in wide.columns}
    refusals = [is_in(column.ref, *said) for role, column in flags.items() if (said := _not_done_values(column, role))]
    values = {role.lower(): term for role, term in wide.test.conditions if role not in wide.columns}
    values |= {"visit": wide.visit} if wide.visit else {}
    return Item(
        name=wide.test.code,
        columns={_ROLES.get(role, role.lower()): column.name for role, column in wide.columns.items()},
        values=values | ({"unit": wide.unit} if wide.unit and "ORRESU" not in wide.columns else {}),
        part=wide.part,
        keep_blank=Condition.model_validate(any_of(*refusals)) if refusals else None,
    )


def _not_done_values(column: Column, role: str) -> list[str]:
    """`Performed?` says so with no, and `Not done` with a tick."""
    if role == "PERF":
        return column.answers("N")
    worded = [text for text in column.counts if find_term(column.decoded(text), ["ND"])]
    return list(dict.fromkeys([*worded, *column.answers("Y"), "NOT DONE"]))


def draft_findings(sources: Sources, name: str) -> None:
    findings = _Findings(sources, sources.context.start(name))
    for layout in sources.context.of(name):
        if layout.tests:
            findings.wide(layout)
        else:
            findings.long(layout)
    findings.finish()
