"""Events and interventions: one record for each raw row that reports something."""

import re

from trialflow.sdtm.builder.collect import Collector
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.draft import Draft, Test, any_of, blank, case, is_in, matches, not_in, present, value
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.supplemental import collect_supplemental
from trialflow.standards.terminology import find_term

_CRITERIA = {
    "--SDTH": "death|fatal|died",
    "--SLIFE": "life",
    "--SHOSP": "hosp",
    "--SDISAB": "disab|incapac",
    "--SCONG": "congen|birth",
    "--SMIE": "important|medically",
}


def draft_occurrences(sources: Sources, name: str) -> None:
    draft = sources.context.start(name)
    for layout in sources.context.of(name):
        collector = sources.open(draft, layout, _reports_something(draft, layout))
        _dose(collector)
        _ongoing(collector)
        _criteria(collector)
        collector.remaining()
        _body_system(collector)
        collect_supplemental(collector)


def _reports_something(draft: Draft, layout: Layout) -> dict[str, Test]:
    # A row with a date but no term is kept: it may be an event whose term is still to be entered.
    telling = [draft.domain.topic, *map(draft.named, ("--DECOD", "--STDTC", "--DOSE"))]
    columns = [column for field in telling if (column := layout.column(field))]
    needs = (
        {"is blank in " + ", ".join(c.name for c in columns): any_of(*(present(c.ref) for c in columns))}
        if columns
        else {}
    )
    if not draft.allows("--OCCUR") and (given := layout.column(draft.named("--OCCUR"))):
        needs[f"says in {given.name} that nothing was given"] = not_in(given.ref, *given.answers("N"))
    return needs


def _dose(collector: Collector) -> None:
    if not (dose := collector.input("--DOSE")):
        return
    amount, unit = collector.split_unit(dose, "_DOSE")
    given = collector.input("--DOSU")
    if unit and given:
        either = collector.add(
            "_UNIT", "coalesce", "The unit beside the amount, or else its own column.", sources=[unit.ref, given.ref]
        )
        unit = unit.merged(either, [given.column], unit.column.counts, given.why, given.confidence)
    if unit:
        collector.term("--DOSU", unit, ["UNIT"])
    elif not given and (stated := dose.column.stated_unit or _unit_in_name(dose.column)):
        why = f"The unit that the heading of {dose.column.name} states."
        collector.add("--DOSU", "condition", why, 0.85, cases=[case(present(dose.ref), value(stated))])
    number = collector.number("--DOSE", amount)
    if dose.column.numbers < 1 and collector.draft.allows("--DOSTXT") and not collector.input("--DOSTXT"):
        why = "A dose that is not one number is kept as text."
        collector.add("--DOSTXT", "condition", why, 0.9, cases=[case(blank(number), dose.ref)])


def _unit_in_name(column: Column) -> str | None:
    """As in dose_mg or DOSEMG. A unit per something, as in dose_mg_kg, is not this one."""
    found = re.search(r"(?i)(?:[\W_]|dose|dos)(mg|mcg|ug|ml|iu|g)$", column.name)
    is_ratio = re.search(r"(?i)(mg|mcg|ug|iu|g|per)[\W_](ml|g)$", column.name)
    return find_term(found[1], ["UNIT"]) if found and not is_ratio else None


def _criteria(collector: Collector) -> None:
    """One column that lists why an event is serious gives a flag for each criterion."""
    found = collector.input("--SCRIT")
    if not found or not collector.draft.allows("--SDTH"):
        return
    listed = collector.text("AESERCRI", found)
    collector.draft.mark_supplemental(listed, "Seriousness Criteria as Collected")
    understood = matches(listed, f"(?i){'|'.join(_CRITERIA.values())}")
    for variable, words in _CRITERIA.items():
        if not collector.input(variable):
            cases = [case(matches(listed, f"(?i){words}"), value("Y")), case(understood, value("N"))]
            collector.add(
                variable, "condition", f"Whether {found.column.name} lists this criterion.", 0.75, cases=cases
            )


def _ongoing(collector: Collector) -> None:
    found = collector.input("--ONGO")
    if not found or not collector.draft.allows("--ENRTPT") or collector.input("--ENRTPT"):
        return
    if found.column.ticks == 1:
        ongoing = is_in(found.ref, *found.column.answers("Y"))
    else:
        ongoing = is_in(collector.term("_ONGOING", found, ["NY"]), "Y")
    collector.add("--ENRTPT", "condition", found.why, found.confidence, cases=[case(ongoing, value("ONGOING"))])
    anchor = "SCREENING" if collector.draft.name == "MH" else "END OF STUDY"
    why = "The usual time at which this form asks whether it is ongoing."
    collector.add("--ENTPT", "condition", why, 0.65, cases=[case(ongoing, value(anchor))])


def _body_system(collector: Collector) -> None:
    """The primary system organ class is the body system, unless the export has both."""
    for target, other in (("--BODSYS", "--SOC"), ("--SOC", "--BODSYS"), ("--BDSYCD", "--SOCCD")):
        if collector.draft.allows(target) and not collector.mapped(target) and (found := collector.input(other)):
            collector.inputs[collector.draft.named(target)] = found
            collector.collect(target)
