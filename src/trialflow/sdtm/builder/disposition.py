"""DS: from a log of events, a completion form, and the dates of milestones."""

from trialflow.sdtm.builder.collect import Collector, Input, lookup_params
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.draft import (
    Draft,
    Test,
    all_of,
    any_of,
    blank,
    case,
    is_in,
    matches,
    not_in,
    present,
    value,
)
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.supplemental import collect_supplemental
from trialflow.sdtm.builder.words import compact
from trialflow.standards.terminology import codelists, find_term

MILESTONES = {"RFICDTC": "INFORMED CONSENT OBTAINED", "RANDDTC": "RANDOMIZED"}
_CODELISTS = ["PROTMLST", "NCOMPLT", "OTHEVENT"]
_OWN_MILESTONE = "^(RANDOMI[SZ]ATION|ENROL+(ED|MENT)) (IN|INTO|TO) "
_STILL_IN = ("ongoing", "active", "onstudy", "continuing", "inprogress", "ontreatment", "instudy")
_LEFT = ("discontinued", "withdrawn", "terminated", "earlytermination", "notcompleted", "droppedout", "dropout")


def draft_disposition(sources: Sources) -> None:
    context = sources.context
    if not context.of("DS"):
        return
    draft = context.start("DS")
    logged: set[str | None] = set()
    for layout in context.of("DS"):
        terms = {_term(column, text) for column in _statements(layout).values() for text in column.counts}
        logged |= terms
        _events(
            sources.open(draft, layout, _has_event(layout)), is_log=bool(terms & codelists()["PROTMLST"].terms.keys())
        )
    _milestones(
        sources,
        draft,
        [field for field, term in MILESTONES.items() if term not in logged],
        bool(logged & set(MILESTONES.values())),
    )


def _statements(layout: Layout) -> dict[str, Column]:
    """The columns that say what happened, the most exact first."""
    fields = ("DSDECOD", "DSREASON", "DSTERM", "DSOTHER")
    return {field: column for field in fields if (column := layout.column(field))}


def _term(column: Column, text: str) -> str | None:
    said = column.decoded(text)
    return "OTHER" if compact(said) in ("other", "otherspecify", "otherreason") else find_term(said, _CODELISTS)


def _has_event(layout: Layout) -> dict[str, Test]:
    tests = []
    for column in _statements(layout).values():
        still_in = [text for text in column.counts if compact(column.decoded(text)) in _STILL_IN]
        tests.append(all_of(present(column.ref), not_in(column.ref, *still_in)) if still_in else present(column.ref))
    if completed := layout.column("DSCOMP"):
        tests.append(is_in(completed.ref, *completed.answers("Y")))
        if date := layout.column("DSSTOPDTC") or layout.column("DSSTDTC"):
            tests.append(all_of(present(completed.ref), present(date.ref)))
    return {"reports no event": any_of(*tests)} if tests else {}


def _events(collector: Collector, is_log: bool) -> None:
    said: dict[str, str] = {}
    coded = []
    for field, column in _statements(collector.layout).items():
        found = collector.input(field)
        assert found
        said[field] = collector.text(f"_{field}", found)
        if field != "DSOTHER":
            coded.append(_coded(collector, field, found, column))
    if completed := collector.input("DSCOMP"):
        cases = [case(is_in(completed.ref, *completed.column.answers("Y")), value("COMPLETED"))]
        coded.append(collector.add("_COMPLETED", "condition", completed.why, completed.confidence, cases=cases))
    if not coded and not said:
        collector.remaining()
        return
    standard = collector.add(
        "_STANDARD", "coalesce", "The first standard term that the row gives.", sources=coded or ["_DSOTHER"]
    )
    verbatim = [said[field] for field in ("DSTERM", "DSOTHER", "DSREASON", "DSDECOD") if field in said]
    cases = [case(present(name), name) for name in (*verbatim, standard)]
    unexplained = value("NOT COMPLETED") if completed else None
    term = collector.add(
        "DSTERM",
        "condition",
        "The event in the most exact words given.",
        0.85,
        cases=cases,
        otherwise=unexplained,
    )
    own_words = collector.add("_OWN_WORDS", "upper", "The term in upper case.", source=term)
    why = "The standard term. Without one, " + ("the event's own words." if is_log else "OTHER.")
    cases = [case(present(standard), standard)]
    decoded = collector.add(
        "DSDECOD", "condition", why, 0.85, cases=cases, otherwise=own_words if is_log else value("OTHER")
    )
    if not collector.collect("DSCAT"):
        milestone = any_of(is_in(decoded, *codelists()["PROTMLST"].terms), matches(decoded, _OWN_MILESTONE))
        cases = [case(is_in(decoded, *codelists()["NCOMPLT"].terms), value("DISPOSITION EVENT"))]
        cases.append(case(milestone, value("PROTOCOL MILESTONE")))
        other = [is_in(decoded, *codelists()["OTHEVENT"].terms), *([matches(decoded, "VISIT$")] if is_log else [])]
        other += [blank(standard)] if is_log and not {"DSDECOD", "DSREASON"} & said.keys() else []
        other += [all_of(blank(standard), blank(said["DSDECOD"]))] if is_log and "DSDECOD" in said else []
        cases.append(case(any_of(*other), value("OTHER EVENT")))
        why = "By the codelist that holds DSDECOD. In a log, an entry outside the form's choices is another event."
        collector.add("DSCAT", "condition", why, 0.85, cases=cases, otherwise=value("DISPOSITION EVENT"))
    _dates(collector)
    collector.remaining()
    collect_supplemental(collector)


def _dates(collector: Collector) -> None:
    if collector.input("DSSTOPDTC"):
        dates = [collector.date(field, f"_{field}") for field in ("DSSTOPDTC", "DSSTDTC")]
        collector.add(
            "DSSTDTC", "coalesce", "The date of leaving, or else of completing.", 0.8, sources=[d for d in dates if d]
        )
    elif not collector.layout.has_date("DSSTDTC") and (collected := collector.collect("DSDTC")):
        collector.add("DSSTDTC", "copy", "The form has one date.", 0.8, source=collected)


def _coded(collector: Collector, field: str, found: Input, column: Column) -> str:
    values = {text: term for text in (*column.counts, *column.decodes) if (term := _term(column, text))}
    unknown = [text for text in column.counts if text not in values and compact(text) not in (*_STILL_IN, *_LEFT)]
    is_choice = field == "DSDECOD" or column.codes > 0.5
    if unknown and is_choice:
        values |= collector.undecoded(found, unknown, ["NCOMPLT"])  # type: ignore[arg-type]
    seen = {text.upper() for text in column.counts}
    values |= {
        term: term
        for name in _CODELISTS[:2]
        for term in codelists()[name].terms
        if term not in seen and field == "DSDECOD"
    }
    values |= {text: None for text in column.counts if text not in values and text not in unknown}  # type: ignore[misc]
    params = lookup_params(found.ref, values) | {"list_unmatched": None if is_choice else False}
    return collector.add(
        f"_{field}_TERM", "terminology", f"{found.why} As a standard term.", found.confidence, **params
    )


def _milestones(sources: Sources, draft: Draft, fields: list[str], logs_milestones: bool) -> None:
    context = sources.context
    for field in fields:
        holders = [
            layout for layout in context.layouts if layout.domain and layout.column(field) and _is_single(layout, field)
        ]
        holders.sort(key=lambda layout: layout not in context.of("DS"))
        for layout in (
            [each for each in holders if each in context.enrolment]
            if holders[:1] and holders[0] in context.enrolment
            else holders[:1]
        ):
            column = layout.matches[field].column
            if layout not in context.of("DS"):
                rows = sum(column.counts.values())
                if context.questions.ask("milestones", rows, "omit" if logs_milestones else "add") == "omit":
                    continue
            needs = {f"has no {column.name}": present(column.ref)}
            collector = sources.open(draft, layout, needs, field.lower(), with_visit=False)
            why = f"A date in {column.name} records this milestone."
            for variable, text in (
                ("DSTERM", MILESTONES[field]),
                ("DSDECOD", MILESTONES[field]),
                ("DSCAT", "PROTOCOL MILESTONE"),
            ):
                collector.add(variable, "constant", why, 0.85, value=text)
            with context.questions.counted_already():
                collector.date(field, "DSSTDTC")


def _is_single(layout: Layout, field: str) -> bool:
    """Whether no subject has this date in two rows."""
    names = [column.name for column in (layout.column("SITE"), layout.subject) if column]
    return not layout.table.frame.dropna(subset=layout.matches[field].column.name)[names].duplicated().any()
