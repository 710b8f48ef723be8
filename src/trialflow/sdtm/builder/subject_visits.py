"""SV: from a table of visits, or else from the dates of each visit's findings."""

from trialflow.sdtm.builder.draft import blank, case, matches, present, value
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.supplemental import collect_supplemental
from trialflow.sdtm.builder.visits import UNSCHEDULED


def draft_subject_visits(sources: Sources) -> None:
    context = sources.context
    dated = [
        layout
        for layout in context.layouts
        if layout.domain and layout.domain.kind == "findings" and _visit(layout) and layout.has_date(_date(layout))
    ]
    if not context.of("SV") and not dated:
        return
    draft = context.start("SV")
    draft.distinct = True
    for layout in context.of("SV"):
        collector = sources.open(draft, layout, {"has no visit": present(_visit(layout))} if _visit(layout) else None)
        collector.collect("SVOCCUR", "_OCCURRED")
        collector.remaining("SVOCCUR")
        if not collector.mapped("SVENDTC") and collector.mapped("SVSTDTC"):
            collector.add("SVENDTC", "copy", "The visit has one date.", 0.85, source="SVSTDTC")
        collect_supplemental(collector)
    for layout in [] if context.of("SV") else dated:
        assert layout.domain
        column = layout.column(_date(layout)) or layout.matches[f"{_date(layout)}:year"].column
        needs = {"has no visit": present(_visit(layout)), "has no date": present(column.ref)}
        collector = sources.open(draft, layout, needs, layout.domain.name.lower())
        with context.questions.counted_already():
            collector.date(_date(layout), "_DATE")
    unplanned = matches("VISIT", UNSCHEDULED) if "VISIT" in draft else None
    if "_DATE" in draft:
        by = [
            "USUBJID",
            "VISIT" if unplanned else draft.add("_VISIT", "text", "The visit's number.", source="VISITNUM"),
        ]
        if unplanned:
            day = draft.add("_DAY", "extract", "The date without its time.", source="_DATE", pattern="^([^T]*)")
            why = "Unscheduled visits may share a name, so their dates tell them apart."
            by.append(
                draft.add("_OCCASION", "condition", why, cases=[case(unplanned, day)], otherwise=value("PLANNED"))
            )
        for variable, function, word in (("SVSTDTC", "min", "first"), ("SVENDTC", "max", "last")):
            why = f"The {word} date of the visit's findings. The export has no table of visits."
            draft.add(variable, "aggregate", why, 0.8, dataset="SV", variable="_DATE", function=function, by=by)
    if unplanned and "SVPRESP" not in draft:
        why = "Every visit is planned, unless its name says otherwise."
        draft.add("SVPRESP", "condition", why, 0.8, cases=[case(unplanned, value(None))], otherwise=value("Y"))
    cases = [case(blank("SVPRESP"), value(None))] if "SVPRESP" in draft else []
    cases += [case(present("_OCCURRED"), "_OCCURRED")] if "_OCCURRED" in draft else []
    cases += [case(present("SVSTDTC"), value("Y"))] if "SVSTDTC" in draft else []
    if cases:
        draft.add(
            "SVOCCUR",
            "condition",
            "Whether a planned visit took place: as collected, or else if it has a date.",
            0.85,
            cases=cases,
        )


def _visit(layout: Layout) -> str:
    column = layout.column("VISIT") or layout.column("VISITNUM")
    return column.ref if column else ""


def _date(layout: Layout) -> str:
    return f"{layout.domain.name}DTC" if layout.domain else ""
