"""The planned and actual arm, and why a subject has none."""

import re
from dataclasses import dataclass, field

import pandas as pd

from trialflow.sdtm.builder.collect import Collector, lookup_params
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.draft import Draft, all_of, blank, case, is_in, present, value
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.words import compact
from trialflow.standards.terminology import codelists, find_term

_NO_ARM = list(codelists()["ARMNULRS"].terms)
_USUAL_SHARE = 0.75


def arm_code(name: str, taken: list[str]) -> str:
    stem = re.sub(r"[^A-Z0-9.]+", "_", name.upper()).strip("_")[:20] or "ARM"
    return stem if stem not in taken else f"{stem[:17]}_{len(taken) + 1}"


@dataclass
class Arms:
    """The study's arms: from study.yaml, or else those of the raw data, as the protocol spells them."""

    context: Context
    codes: dict[str, str] = field(default_factory=dict)  # by name
    names: dict[str, str] = field(default_factory=dict)  # by compact spelling

    def __post_init__(self) -> None:
        for arm in self.context.settings.arms:
            self.codes[arm.name] = arm.code
            self.names |= {compact(text): arm.name for text in (arm.code, arm.name, *arm.collected_as)}
        for layout in self.context.layouts:
            for name_field, code_field in (("ARM", "ARMCD"), ("ACTARM", "ACTARMCD")):
                self._learn(layout, name_field, code_field)

    def _learn(self, layout: Layout, name_field: str, code_field: str) -> None:
        name_column, code_column = layout.column(name_field), layout.column(code_field)
        if not layout.domain or not (first := name_column or code_column):
            return
        pairs = pd.DataFrame(
            {"name": layout.table.frame[first.name], "code": layout.table.frame[(code_column or first).name]}
        )
        in_protocol = {compact(arm): arm for arm in self.context.protocol.arms}
        for text, code in pairs.dropna().value_counts().index:
            name = in_protocol.get(compact(first.decoded(text)), first.decoded(text))
            known = self.names.get(compact(name)) or self.names.get(compact(code)) or find_term(name, ["ARMNULRS"])
            self.names.setdefault(compact(name), known or name)
            if not known:
                self.codes[name] = code if code_column else arm_code(name, list(self.codes.values()))
                self.names.setdefault(compact(self.codes[name]), name)

    def name(self, text: str) -> str | None:
        return self.names.get(compact(text)) or find_term(text, ["ARMNULRS"])

    def collect(self, collector: Collector, prefix: str) -> str | None:
        """The arm's name, or the reason for having none, as `_ARM` or `_ACTARM`."""
        if not (found := collector.input(f"{prefix}ARM") or collector.input(f"{prefix}ARMCD")):
            return None
        values = {text: name for text in found.column.counts if (name := self.name(found.column.decoded(text)))}
        return collector.add(f"_{prefix}ARM", "lookup", found.why, found.confidence, **lookup_params(found.ref, values))

    def derive(self, draft: Draft, subjects: int) -> None:
        reasons = []
        if "_ARM" in draft:
            draft.add(
                "ARM",
                "condition",
                "A screen failure has no arm.",
                cases=[case(is_in("_ARM", *_NO_ARM), value(None))],
                otherwise="_ARM",
            )
            self._code(draft, "ARM")
            reasons.append(case(is_in("_ARM", *_NO_ARM), "_ARM"))
        if self.context.has("DS", "DSDECOD"):
            failure = is_in("DSDECOD", "SCREEN FAILURE")
            failed = draft.from_dataset("_SCREEN_FAILURE", "DS", "DSDECOD", "max", "A screen failure in DS.", failure)
            reasons.append(case(all_of(present(failed), *([blank("ARM")] if "ARM" in draft else [])), failed))
        if "ARM" in draft:
            reasons.append(case(blank("ARM"), value("NOT ASSIGNED")))
        if self._actual(draft, subjects):
            self._code(draft, "ACTARM")
            reasons.append(case(blank("ACTARM"), value("ASSIGNED, NOT TREATED")))
        if reasons:
            draft.add("ARMNRS", "condition", "Why the planned or actual arm is blank.", 0.85, cases=reasons)

    def _code(self, draft: Draft, variable: str) -> None:
        confidence = 1 if self.context.settings.arms else 0.8
        draft.add(f"{variable}CD", "lookup", "The code of the arm.", confidence, **lookup_params(variable, self.codes))

    def _actual(self, draft: Draft, subjects: int) -> bool:
        regimens, differing = self._regimens() if "ARM" in draft else ({}, 0)
        offered = {"collected": "_ACTARM" in draft, "exposure": regimens, "planned": "ARM" in draft, "blank": True}
        options = [name for name, possible in offered.items() if possible]
        if len(options) == 1:
            return False
        rows = differing if regimens and "_ACTARM" not in draft else subjects
        answer = self.context.questions.ask("actual_arm", rows, options[0], options)
        if answer == "blank":
            return False
        if answer == "collected":
            cases = [case(is_in("_ACTARM", *_NO_ARM), value(None))]
            draft.add(
                "ACTARM", "condition", "As collected. A screen failure has no arm.", cases=cases, otherwise="_ACTARM"
            )
            return True
        cases = [case(blank("RFXSTDTC"), value(None))] if "RFXSTDTC" in draft else []
        if answer == "exposure":
            exposure = self.context.drafts["EX"]
            dose = (
                [exposure.add("_DOSE_TEXT", "text", "The dose as text.", source="EXDOSE")]
                if "EXDOSE" in exposure
                else []
            )
            exposure.add("_REGIMEN", "concat", "The treatment and its dose.", parts=["EXTRT", *dose], separator=" ")
            why = "The arm whose subjects nearly always get this treatment and dose."
            exposure.add("_ARM", "lookup", why, 0.7, **lookup_params("_REGIMEN", regimens), list_unmatched=False)
            ends = [
                draft.from_dataset(
                    f"_DOSED_{end.upper()}", "EX", "_ARM", end, "The arms that the subject's dosing fits."
                )
                for end in ("min", "max")
            ]
            cases.append(case({"source": ends[0], "test": "=", "other": ends[1]}, ends[0]))
        why = (
            "The one arm that the dosing fits, or else the planned arm."
            if answer == "exposure"
            else "The planned arm of a dosed subject."
        )
        if cases:
            draft.add("ACTARM", "condition", why, 0.75, cases=cases, otherwise="ARM")
        else:
            draft.add("ACTARM", "copy", "The planned arm. The export has no dosing.", 0.6, source="ARM")
        return True

    def _regimens(self) -> tuple[dict[str, str], int]:
        """The arm for each treatment and dose, if every one belongs to a single arm, and the subjects who differ."""
        planned = [
            (layout, c)
            for layout in self.context.layouts
            if layout.domain and (c := layout.column("ARM") or layout.column("ARMCD"))
        ]
        dosing = self.context.of("EX")
        if len(dosing) != 1 or not planned or not (treatment := dosing[0].column("EXTRT")):
            return {}, 0
        (layout, column), given, dose = planned[0], dosing[0].table.frame, dosing[0].column("EXDOSE")
        regimen = given[treatment.name].map({text: treatment.decoded(text) for text in treatment.counts}).astype("str")
        if dose:
            amounts = {
                text: f" {float(m[0]):.15g}" for text in dose.counts if (m := re.match(r"\d+(\.\d+)?(?![\d,.-])", text))
            }
            regimen = regimen + given[dose.name].map(amounts).astype("str").fillna("")
        arm = layout.table.frame[column.name].map({text: self.name(column.decoded(text)) for text in column.counts})
        both = bool(layout.column("SITE") and dosing[0].column("SITE"))
        dosed = pd.DataFrame({"subject": _subjects(dosing[0], both), "regimen": regimen.str.upper()}).drop_duplicates()
        pairs = dosed.merge(pd.DataFrame({"subject": _subjects(layout, both), "arm": arm}).drop_duplicates()).dropna()
        pairs = pairs[pairs["arm"].isin(self.codes)]
        if pairs.empty:
            return {}, 0
        shares = pd.crosstab(pairs["regimen"], pairs["arm"], normalize="index")
        if (shares.max(axis=1) < _USUAL_SHARE).any():
            return {}, 0
        usual = {str(regimen): str(arm) for regimen, arm in shares.idxmax(axis=1).items()}
        return usual, pairs.loc[pairs["regimen"].map(usual) != pairs["arm"], "subject"].nunique()


def _subjects(layout: Layout, with_site: bool) -> pd.Series:
    assert layout.subject
    subjects = layout.table.frame[layout.subject.name]
    return layout.table.frame[layout.matches["SITE"].column.name] + "\n" + subjects if with_site else subjects
