"""Standard units and results, range indicators and baseline flags for a findings dataset."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from trialflow.errors import InputError
from trialflow.sdtm.builder.collect import UNIT_AFTER_AMOUNT
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft, all_of, blank, case, is_in, matches, present, value
from trialflow.sdtm.builder.questions import Option, option
from trialflow.sdtm.production.library.measures import number
from trialflow.sdtm.spec import Conversion
from trialflow.settings import SETTINGS_FILE
from trialflow.standards.domains import StandardTest

SIGN = "^(<=|>=|[<>≤≥])"
_AFTER_DOSE = "POST|AFTER.*(DOS|INFUSION|INJECTION)"
_PER_MINUTE = ("/min", "beats/min", "breaths/min")


@dataclass(frozen=True)
class Observed:
    """One source's distinct `test`, `result` and `unit`, with their `rows`, and how it spells units and numbers."""

    counts: pd.DataFrame
    unit_terms: dict[str, str | None]
    decimal: str

    def tidy(self) -> pd.DataFrame:
        result = self.counts["result"].astype("str")
        beside = result.str.extract(UNIT_AFTER_AMOUNT)[0].where(lambda units: units.isin(self.unit_terms))
        spelled = beside.fillna(self.counts["unit"].astype("str"))
        amounts = number(result, self.decimal, result=True)
        return self.counts.assign(spelled=spelled, unit=spelled.map(self.unit_terms), number=amounts)


def derive_results(context: Context, draft: Draft, observed: list[Observed]) -> None:
    seen = pd.concat([each.tidy() for each in observed], ignore_index=True)
    code, result = draft.named("--TESTCD"), draft.named("--ORRES")
    cases = [case(blank(result), value(None))]
    if "_UNIT" in draft:
        for rate, unit in _rates(draft, seen).items():
            cases.append(case(all_of(is_in(code, rate), is_in("_UNIT", *_PER_MINUTE)), value(unit)))
            seen.loc[(seen["test"] == rate) & seen["unit"].isin(_PER_MINUTE), "unit"] = unit
        cases.append(case(present("_UNIT"), "_UNIT"))
    assumed = 0
    for test, rows in seen.groupby("test", sort=True):
        standard = draft.domain.tests.get(str(test))
        if standard and standard.usual and rows["spelled"].isna().all():
            units = _assume_units(context, str(test), standard, rows)
            cases += [case(all_of(is_in(code, str(test)), *limits), value(unit)) for unit, limits in units.items()]
            assumed += 1
            draft.conversions += _conversions(context, draft, str(test), list(units)) if units else []
        else:
            collected = rows.groupby("unit")["rows"].sum().sort_values(ascending=False, kind="stable")
            draft.conversions += _conversions(context, draft, str(test), list(collected.index))
    why = "The unit as collected." + (" Where the export has none, as decided for each test." if assumed else "")
    target = "--ORRESU" if draft.allows("--ORRESU") else "_ORRESU"
    unit = draft.add(target, "condition", why, 0.7 if assumed else 0.95, origin="Collected", cases=cases)
    sign = draft.add("_SIGN", "extract", "A result may be a limit, as in <5.", source=result, pattern=SIGN)
    if "_GIVEN_RESULT" in draft:
        draft.conversions.clear()
        _as_given(draft)
    else:
        _convert(draft, {"test": code, "unit": unit}, sign)
    _indicator(draft)


def _rates(draft: Draft, seen: pd.DataFrame) -> dict[str, str]:
    """The tests whose unit is spelled as another rate, as bpm is for breaths, with the unit that is meant."""
    pairs = seen.loc[seen["unit"].isin(_PER_MINUTE), ["test", "unit"]].drop_duplicates().sort_values("test")
    meant = {code: test.unit for code, test in draft.domain.tests.items() if test.unit in _PER_MINUTE}
    return {code: str(meant[code]) for code, unit in pairs.itertuples(index=False) if meant.get(code, unit) != unit}


def _as_given(draft: Draft) -> None:
    """The laboratory's own standard results. None is converted here, so a test cannot end up in two units."""
    cases = [case(present("_GIVEN_NUMBER"), "_GIVEN_SPELLED"), case(present("_GIVEN_RESULT"), "_GIVEN_RESULT")]
    cases.append(case(blank("_NUMBER"), draft.named("--ORRES")))
    sign = draft.add("_GIVEN_SIGN", "extract", "It may be a limit, as in <5.", source="_GIVEN_RESULT", pattern=SIGN)
    spelled = draft.add("_GIVEN_TEXT", "text", "The standard number as text.", source="_GIVEN_NUMBER")
    draft.add("_GIVEN_SPELLED", "concat", "With its sign, if it is a limit.", parts=[sign, spelled])
    draft.add("--STRESC", "condition", "The export's own standard result, or else a result in words.", cases=cases)
    why = "The export's own standard number, unless it is only a limit."
    draft.add("--STRESN", "condition", why, cases=[case(blank(sign), "_GIVEN_NUMBER")])
    why = "The export's own standard unit."
    draft.add("--STRESU", "condition", why, cases=[case(present(draft.named("--STRESC")), "_GIVEN_UNIT")])


def _convert(draft: Draft, rule: dict[str, Any], sign: str) -> None:
    result = draft.named("--ORRES")
    converted = draft.add("_STANDARD", "convert_unit", "The number in the standard unit.", source="_NUMBER", **rule)
    spelled = draft.add("_STANDARD_TEXT", "text", "The standard number as text.", source=converted)
    signed = draft.add("_SIGNED", "concat", "With its sign, if it is a limit.", parts=[sign, spelled])
    cases = [case(present(converted), signed), case(blank("_NUMBER"), result)]
    draft.add("--STRESC", "condition", "The standard number, or a result in words as collected.", cases=cases)
    if not draft.allows("--STRESN") or not draft.allows("--STRESU"):
        return
    draft.add(
        "--STRESN", "condition", "The standard number, unless it is only a limit.", cases=[case(blank(sign), converted)]
    )
    draft.add("_STANDARD_UNIT", "standard_unit", "The standard unit of the test.", **rule)
    draft.add(
        "--STRESU", "condition", "The unit of a converted result.", cases=[case(present(converted), "_STANDARD_UNIT")]
    )
    for side in ("LO", "HI"):
        if f"_LIMIT_{side}" in draft and draft.allows(f"--STNR{side}"):
            cases = [case(present(converted), f"_LIMIT_{side}")]
            limit = draft.add(f"_APPLIED_{side}", "condition", "A numeric result's limit.", kind="Num", cases=cases)
            draft.add(f"--STNR{side}", "convert_unit", "The limit in the standard unit.", source=limit, **rule)


def _assume_units(
    context: Context, code: str, test: StandardTest, rows: pd.DataFrame
) -> dict[str, list[dict[str, object]]]:
    """The units of a test that was collected without one, each with the values that it applies to."""
    if len(test.usual) == 1:
        return {unit: [] for unit in test.usual}
    within = {u: int(rows["rows"][rows["number"].between(low, high)].sum()) for u, (low, high) in test.usual.items()}
    used = sorted((unit for unit in within if within[unit]), key=lambda unit: test.usual[unit])
    separate = len(used) > 1 and all(test.usual[a][1] < test.usual[b][0] for a, b in pairwise(used))
    best, total = max(within, key=lambda unit: within[unit]), int(rows["rows"][rows["number"].notna()].sum())
    clear = within[best] >= 0.8 * total and sorted(within.values())[-2] < within[best]
    cuts = [round(math.sqrt(test.usual[a][1] * test.usual[b][0])) for a, b in pairwise(used)]
    options: list[str | Option] = [option("units", "unit", unit, unit=unit) for unit in test.usual]
    ranges = (
        ", ".join(f"{unit} below {cut}" for unit, cut in zip(used, cuts, strict=False)) + f", else {''.join(used[-1:])}"
    )
    answer = context.questions.ask(
        f"units.{code}",
        int(rows["rows"].sum()),
        "by_value" if separate else best if clear else "blank",
        [*(["by_value"] if separate else []), *options, "blank"],
        place=test.name.lower(),
        ranges=ranges,
    )
    if answer != "by_value":
        return {} if answer == "blank" else {answer: []}
    below = [[{"source": "_NUMBER", "test": "<", "other": value(cut)}] for cut in cuts]
    return dict(zip(used, [*below, [present("_NUMBER")]], strict=True))


def _conversions(context: Context, draft: Draft, code: str, collected: list[str]) -> list[Conversion]:
    """A rule for every unit that can be converted. A result in another unit is listed, never passed off as standard."""
    test = draft.domain.tests.get(code) or StandardTest(name=code)
    known = {unit: (rule[0], rule[-1] if len(rule) > 1 else 0.0) for unit, rule in test.conversions.items()}
    known |= {test.unit: (1.0, 0.0)} if test.unit else {}
    wanted = context.settings.standard_units.get(code)
    if not collected:
        return [Conversion(test=code, unit=None, standard_unit=None)]
    if wanted and wanted not in (*known, *collected):
        remedy = f"Choose one of {', '.join(dict.fromkeys([*known, *collected]))}, or add the conversion to the spec."
        raise InputError(f"sdtm.standard_units: {code} cannot be converted to {wanted}.", remedy, file=SETTINGS_FILE)
    standard = wanted or (test.unit if test.unit and known.keys() & collected else collected[0])
    if standard not in known:
        return [Conversion(test=code, unit=standard, standard_unit=standard)]
    rules = []
    to_factor, to_offset = known[standard]
    for unit, (factor, offset) in known.items():
        ratio = factor / to_factor
        shifts_point = math.log10(ratio) == round(math.log10(ratio))
        decimals = 8 if shifts_point else context.settings.decimals.get(draft.name, draft.domain.decimals)
        offset = round(offset - to_offset / ratio, 10)
        rounding = None if (ratio, offset) == (1, 0) else decimals
        rules.append(
            Conversion(test=code, unit=unit, standard_unit=standard, factor=ratio, offset=offset, decimals=rounding)
        )
    return rules


def _indicator(draft: Draft) -> None:
    limits = [side for side in ("LO", "HI") if f"_LIMIT_{side}" in draft]
    indicators = ["_COLLECTED_RANGE"] if "_COLLECTED_RANGE" in draft else []
    if limits:
        for side in sorted({"LO", "HI"} - set(limits)):
            draft.add(f"_LIMIT_{side}", "not_collected", "The export has no such limit.", 0.9, kind="Num")
        why = "The result against its range, both as collected, so that rounding cannot change it."
        params: dict[str, Any] = {"result": "_NUMBER", "low": "_LIMIT_LO", "high": "_LIMIT_HI", "sign": "_SIGN"}
        indicators.append(draft.add("_DERIVED_RANGE", "range_indicator", why, **params))
    if indicators and draft.allows("--NRIND"):
        draft.add(
            "--NRIND", "coalesce", "The laboratory's own flag if any, or else the derived one.", sources=indicators
        )


def derive_baselines(context: Context, draft: Draft) -> None:
    if "--DTC" not in draft:
        return
    by = ["USUBJID", *(draft.named(name) for name in ("--TESTCD", "--SPEC", "--TPT") if name in draft)]
    if any("pos" in item.values for source in draft.sources for item in source.items) and "--POS" in draft:
        by.append(draft.named("--POS"))  # The form has a column for each position, so each has its baseline.
    where = present(draft.named("--ORRES"))
    for variable, reference in (
        ("--LOBXFL", "RFXSTDTC"),
        ("--BLFL", "RFXSTDTC" if context.has("DM", "RFXSTDTC") else "RFSTDTC"),
    ):
        if not draft.allows(variable) or not context.has("DM", reference):
            continue
        if "_BASELINE_END" not in draft:
            draft.from_dataset("_BASELINE_END", "DM", reference, "only", f"The subject's {reference} in DM.")
            if "--TPT" in draft:
                after = matches(draft.named("--TPT"), _AFTER_DOSE)
                draft.add("_AFTER_DOSE", "condition", "A time point after dosing.", cases=[case(after, value("Y"))])
                where = all_of(where, blank("_AFTER_DOSE"))
        why = f"The last result of each test that is not after {reference}. On that day, times decide if both have one."
        draft.add(
            variable,
            "baseline_flag",
            why,
            0.85,
            date=draft.named("--DTC"),
            reference="_BASELINE_END",
            by=by,
            where=where,
        )
