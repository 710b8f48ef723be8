"""DM: what was collected about each subject on any form, and the reference dates from the other domains."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from trialflow.sdtm.builder.arms import Arms
from trialflow.sdtm.builder.collect import Collector, Input, lookup_params
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.context import subject_keys
from trialflow.sdtm.builder.disposition import MILESTONES
from trialflow.sdtm.builder.draft import Draft, any_of, case, is_in, matches, present, value
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.race import collect_race
from trialflow.sdtm.builder.respelling import LAST_PART
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.supplemental import collect_supplemental
from trialflow.sdtm.builder.words import compact
from trialflow.standards.terminology import find_term

# Collected into a work variable, because the domains may know better or more.
_HELD = ("RFICDTC", "RANDDTC", "RFSTDTC", "RFXSTDTC", "RFXENDTC", "AGE", "AGEU")
_ANYWHERE = (*_HELD, "BRTHDTC", "SEX", "ETHNIC", "COUNTRY", "RACE", "ARM", "ACTARM")


@dataclass
class _Demographics:
    sources: Sources
    draft: Draft
    arms: Arms
    borrowed: dict[str, Collector] = field(default_factory=dict)  # by table

    def collect(self, layouts: list[Layout]) -> None:
        """Where a subject has several rows, each variable takes the one value that those rows give."""
        merged = not all(layout.has_one_row_each for layout in layouts)
        rows = self.sources.context.start("_DM", "DM") if merged else self.draft
        for layout in layouts:
            collector = self.sources.open(rows, layout)
            for name in _ANYWHERE:
                self._fact(collector, name)
            collector.remaining(*_ANYWHERE, "ARMCD", "ACTARMCD", "DTHDTC", "DTHFL")
            collect_supplemental(collector)
            if merged:
                self.sources.open(self.draft, layout)
        if merged:
            self._take_from(rows, "The one value that the subject's rows give.")

    def _take_from(self, other: Draft, why: str) -> None:
        held = [f"_{name}" for name in (*_HELD, "ARM", "ACTARM")]
        for name, variable in other.variables.items():
            if name not in self.draft and (name in held or not name.startswith("_")):
                params: dict[str, Any] = {"dataset": other.name, "variable": name, "function": "only"}
                self.draft.add(name, "aggregate", why, 0.85, kind=variable.type, origin="Collected", **params)
                if variable.supplemental:
                    self.draft.mark_supplemental(name, variable.label)

    def _fact(self, collector: Collector, name: str) -> None:
        found = collector.input(name)
        if name == "RACE":
            collect_race(collector)
        elif name in ("ARM", "ACTARM"):
            self.arms.collect(collector, name.removesuffix("ARM"))
        elif name == "AGE" and found:
            collector.number("_AGE", _years(collector, found))
        elif name == "ETHNIC" and found and found.column.yes_no > 0.8:
            answers = {"Y": "HISPANIC OR LATINO", "N": "NOT HISPANIC OR LATINO", "U": "UNKNOWN"}
            said = {text: find_term(found.column.decoded(text), ["NY"]) for text in found.column.counts}
            values = {text: answers[answer] for text, answer in said.items() if answer in answers}
            collector.add(name, "terminology", found.why, found.confidence, **lookup_params(found.ref, values))
        else:
            collector.collect(name, f"_{name}" if name in _HELD else name)

    def borrow(self) -> None:
        """Facts that the demographics lack and another form has, such as the arm in a randomization list."""
        context = self.sources.context
        others = [layout for layout in context.layouts if layout.domain and layout not in context.enrolment]
        # A laboratory's copy of the demographics is the last resort.
        others.sort(key=lambda layout: (layout not in context.of("DM"), layout in context.of("LB")))
        for name in _ANYWHERE:
            holders = [each for each in others if each.has_date(name) or each.column(f"{name}CD")]
            if name in self.draft or f"_{name}" in self.draft or not holders:
                continue
            layout = holders[0]
            form = self._form(layout)
            self._fact(form, name)
            self._take_from(form.draft, f"The subject's value in {layout.name}.")

    def _form(self, layout: Layout) -> Collector:
        """A work dataset for what one table says about its subjects."""
        if layout.name not in self.borrowed:
            work = self.sources.context.start(f"_FORM{len(self.borrowed) + 1}", "DM")
            self.borrowed[layout.name] = self.sources.open(work, layout, with_visit=False)
        return self.borrowed[layout.name]

    def further_forms(self) -> None:
        """The supplemental qualifiers of the other forms about the subject, such as a cause of death."""
        context = self.sources.context
        for layout in context.of("DM"):
            if layout not in context.enrolment:
                form = self._form(layout)
                collect_supplemental(form)
                self._take_from(form.draft, f"The subject's value in {layout.name}.")

    def identifiers(self) -> None:
        draft, context = self.draft, self.sources.context
        if self.sources.subjects.number_is_unique:
            draft.add(
                "SUBJID", "extract", "The subject's number, after the site.", 0.8, source="_SUBJECT", pattern=LAST_PART
            )
        else:
            draft.add("SUBJID", "copy", "The subject as collected.", 0.9, origin="Collected", source="_SUBJECT")
        if "_SITE" in draft:
            draft.add("SITEID", "copy", "The subject's site.", 0.9, origin="Collected", source="_SITE")
        if "COUNTRY" in draft:
            return
        if country := context.settings.country:
            draft.add("COUNTRY", "constant", "study.yaml says so.", 1, value=find_term(country, ["COUNTRY"]) or country)
            return
        for layout in context.layouts:
            site, named = layout.column("SITE"), layout.column("COUNTRY")
            if site and named and not layout.subject and "SITEID" in draft:
                pairs = layout.table.frame[[site.name, named.name]].dropna().itertuples(index=False)
                values = {key: term for key, text in pairs if (term := find_term(text, ["COUNTRY"]))}
                draft.add(
                    "COUNTRY",
                    "terminology",
                    f"The site's country in {layout.name}.",
                    0.85,
                    **lookup_params("SITEID", values),
                )
                layout.why_not = "this table gave the spec the sites' countries"
                return

    def _first_of(self, variable: str, why: str, *candidates: str | None) -> str | None:
        known = [name for name in candidates if name and name in self.draft]
        if len(known) == 1:
            return self.draft.add(variable, "copy", why, 0.9, source=known[0])
        return self.draft.add(variable, "coalesce", why, 0.9, sources=known) if known else None

    def _from(
        self, variable: str, dataset: str, source: str, function: str, why: str, event: str | None = None
    ) -> str | None:
        if not self.sources.context.has(dataset, source) or (event and not self.sources.context.has("DS", "DSDECOD")):
            return None
        where = is_in("DSCAT" if event == "DISPOSITION EVENT" else "DSDECOD", event) if event else None
        return self.draft.from_dataset(variable, dataset, source, function, why, where)

    def _logged(self, term: str) -> bool:
        """Whether DS has such events, of its own."""
        columns = (layout.column(name) for layout in self.sources.context.of("DS") for name in ("DSDECOD", "DSTERM"))
        return any(find_term(c.decoded(text), ["PROTMLST"]) == term for c in columns if c for text in c.counts)

    def reference_dates(self, subjects: int) -> None:
        draft = self.draft
        first_dose = self._from("_FIRST_DOSE", "EX", "EXSTDTC", "min", "The earliest start in EX.")
        self._first_of("RFXSTDTC", "The first dose.", first_dose or "_RFXSTDTC")
        ends = [
            self._from(f"_LAST_{name}", "EX", name, "max", f"The latest {name}.") for name in ("EXSTDTC", "EXENDTC")
        ]
        if any(ends):
            draft.add(
                "RFXENDTC", "latest", "The last date of dosing in EX.", 0.9, sources=[name for name in ends if name]
            )
        else:
            self._first_of("RFXENDTC", "The last dose, as collected.", "_RFXENDTC")
        for name, variable in (("RFICDTC", "RFICDTC"), ("RANDDTC", "_RANDOMIZED")):
            term = MILESTONES[name]
            logged = (
                self._from(f"_DS_{name}", "DS", "DSSTDTC", "min", f"{term} in DS.", term)
                if self._logged(term)
                else None
            )
            self._first_of(variable, "As collected, or else the milestone in DS.", f"_{name}", logged)
        starts = {
            "first_dose": "RFXSTDTC",
            "collected": "_RFSTDTC",
            "randomization": "_RANDOMIZED",
            "consent": "RFICDTC",
        }
        options = [name for name, variable in starts.items() if variable in draft]
        if options:
            answer = self.sources.context.questions.ask("rfstdtc", subjects, options[0], options)
            draft.add("RFSTDTC", "copy", f"As decided: {answer.replace('_', ' ')}.", 0.9, source=starts[answer])
            left = self._from("_LEFT", "DS", "DSSTDTC", "max", "The last disposition event.", "DISPOSITION EVENT")
            if end := left or ("RFXENDTC" if "RFXENDTC" in draft else None):
                why = "The end of the study for a subject who started it." if left else "The last dose. There is no DS."
                draft.add("RFENDTC", "condition", why, 0.8, cases=[case(present("RFSTDTC"), end)])

    def death(self) -> None:
        """Every form that records a death is heard."""
        dates, signs = [], []
        layouts = [layout for layout in self.sources.context.layouts if layout.domain]
        for layout in sorted(layouts, key=lambda layout: layout not in self.sources.context.of("DM")):
            if layout.has_date("DTHDTC"):
                form = self._form(layout)
                form.date("DTHDTC", "_DEATH")
                why = f"The date of death in {layout.name}."
                dates.append(self._from(f"_DEATH{form.draft.name}", form.draft.name, "_DEATH", "only", why))
                signs += self._sign_of_death(form, layout.column("DTHDTC"), "_DATED")
            if column := layout.column("DTHFL"):
                signs += self._sign_of_death(self._form(layout), column, "_FLAGGED")
        dates.append(self._from("_DS_DEATH", "DS", "DSSTDTC", "max", "The date of death in DS.", "DEATH"))
        signs.append(self._first_of("DTHDTC", "The date of death as collected, or else from DS.", *dates))
        signs.append(self._from("_DIED", "DS", "DSDECOD", "max", "A death in DS, even without a date.", "DEATH"))
        for variable, term in (("AEOUT", "FATAL"), ("AESDTH", "Y")):
            if self.sources.context.has("AE", variable):
                signs.append(
                    self.draft.from_dataset(
                        f"_{variable}", "AE", variable, "max", "A fatal adverse event.", is_in(variable, term)
                    )
                )
        if tests := [present(name) for name in signs if name]:
            self.draft.add("DTHFL", "condition", "Any record of death.", 0.9, cases=[case(any_of(*tests), value("Y"))])

    def _sign_of_death(self, form: Collector, column: Column | None, name: str) -> list[str | None]:
        if not column:
            return []
        why = f"{column.name} in {form.layout.name} records a death."
        if name == "_FLAGGED":
            found = Input(column.ref, column, why, 0.85)
            died = is_in(form.term("_ANSWER", found, ["NY"]), "Y")
        else:
            died = matches(column.ref, "[1-9]")  # Even a date that cannot be read, but not N/A.
        form.add(name, "condition", why, cases=[case(died, value("Y"))])
        return [self._from(name + form.draft.name, form.draft.name, name, "max", why)]

    def last_contact(self) -> None:
        dates = [name for name in ("RFXENDTC", "DTHDTC") if name in self.draft]
        for name, other in list(self.sources.context.drafts.items()):
            # A medicine or an event may be recorded as ending after the subject has left.
            if name in ("DS", "SV") or other.domain.kind == "findings":
                variable = next((v for v in (f"{name}ENDTC", f"{name}STDTC", f"{name}DTC") if v in other), None)
                if variable:
                    why = f"The latest {variable}."
                    dates.append(self.draft.from_dataset(f"_LAST_{name}", name, variable, "max", why))
        if dates:
            self.draft.add("RFPENDTC", "latest", "The last visit, finding, dose or disposition.", 0.75, sources=dates)

    def age(self, subjects: int) -> None:
        draft = self.draft
        known = [name for name in ("RFSTDTC", "RFICDTC") if name in draft]
        if "_AGE" in draft:
            draft.add("AGE", "copy", "As collected.", 0.95, origin="Collected", source="_AGE")
        elif "BRTHDTC" in draft and (known or "DMDTC" in draft):
            if (
                len(known) == 2
                and self.sources.context.questions.ask("age_reference", subjects, "reference_start") == "consent"
            ):
                known.reverse()
            reference = self._first_of("_AGE_DATE", "The date at which age is told.", *known, "DMDTC")
            draft.add("AGE", "age", "Completed years since birth.", 0.9, birth="BRTHDTC", reference=reference)
        if "AGE" in draft:
            unit = "_AGEU" if "_AGEU" in draft and "_AGE" in draft else value(self._age_unit())
            draft.add("AGEU", "condition", "The unit of an age that is known.", 0.9, cases=[case(present("AGE"), unit)])

    def _age_unit(self) -> str:
        headings = [compact(c.name + c.label) for layout in self.sources.context.layouts if (c := layout.column("AGE"))]
        return next((unit for unit in ("MONTHS", "WEEKS", "DAYS") if any(unit.lower() in h for h in headings)), "YEARS")


def _years(collector: Collector, found: Input) -> Input:
    """An age without the word after it, as in `63 years`. Months or days are left whole, and so are listed."""
    pattern = r"(?i)^([0-9.,]+) *(?:y|yo|yrs?|years?|years old)?\.?$"
    if found.column.numbers == 1 or not found.column.share(lambda text: re.match(pattern, text)):
        return found
    why = f"The number of years in {found.column.name}."
    bare = collector.add("_YEARS", "extract", why, source=found.ref, pattern=pattern)
    return replace(found, ref=collector.add("_AGE_TEXT", "coalesce", why, sources=[bare, found.ref]))


def draft_demographics(sources: Sources) -> None:
    """Last of all the domains, because it draws on them."""
    context = sources.context
    if not context.enrolment:
        return
    demographics = _Demographics(sources, context.start("DM"), Arms(context))
    demographics.draft.distinct = True
    demographics.collect(context.enrolment)
    subjects = sum(len(subject_keys(layout)) for layout in context.enrolment)
    demographics.borrow()
    demographics.further_forms()
    demographics.identifiers()
    demographics.reference_dates(subjects)
    demographics.death()
    demographics.last_contact()
    demographics.age(subjects)
    demographics.arms.derive(demographics.draft, subjects)
