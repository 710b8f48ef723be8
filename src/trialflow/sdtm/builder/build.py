"""From recognised tables to a whole draft spec."""

from collections import Counter

from trialflow.errors import InputError
from trialflow.sdtm.builder.columns import Column
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.demographics import draft_demographics
from trialflow.sdtm.builder.disposition import draft_disposition
from trialflow.sdtm.builder.findings import draft_findings
from trialflow.sdtm.builder.layout import UNUSED, Layout, recognise
from trialflow.sdtm.builder.occurrences import draft_occurrences
from trialflow.sdtm.builder.questions import Questions
from trialflow.sdtm.builder.results import derive_baselines
from trialflow.sdtm.builder.sources import Sources
from trialflow.sdtm.builder.subject_visits import draft_subject_visits
from trialflow.sdtm.builder.subjects import Subjects
from trialflow.sdtm.builder.visits import Schedule
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.spec import Spec, Unused
from trialflow.sdtm.study import Study
from trialflow.standards.domains import VERSIONS

_MOSTLY = 0.5


def build_spec(study: Study, tables: list[RawTable], answers: dict[str, str]) -> Spec:
    context = study_context(study, tables, answers)
    layouts = context.layouts
    _leave_out_copies(context)
    if not any(layout.domain for layout in layouts):
        reasons = " ".join(f"{layout.name}: {layout.why_not}." for layout in layouts)
        remedy = "Say what each table is under sdtm.tables in study.yaml. `trialflow init` writes an outline."
        raise InputError(f"no table could be mapped. {reasons}", remedy, file=study.folder / "raw")
    sources = Sources(context, Subjects(context), Schedule(context))
    for name, domain in study.domains.items():
        if context.of(name) and domain.kind == "findings":
            draft_findings(sources, name)
        elif context.of(name) and domain.kind != "special purpose" and name != "DS":
            draft_occurrences(sources, name)
    draft_disposition(sources)
    draft_subject_visits(sources)
    draft_demographics(sources)
    for draft in context.drafts.values():
        sources.subjects.identify(draft)
        if not draft.name.startswith("_"):
            sources.add_timing(draft)
            derive_baselines(context, draft)
    for draft in context.drafts.values():
        if not draft.name.startswith("_"):
            draft.fill_absent()
    drafts = sorted(context.drafts.values(), key=lambda draft: (draft.name != "DM", draft.name))
    spec = Spec(
        study=context.study_id,
        standards=VERSIONS,
        datasets=[draft.finish() for draft in drafts],
        decisions=sorted(context.questions.raised.values(), key=lambda decision: ("." in decision.id, decision.id)),
    )
    return spec.model_copy(update={"unused": _unused(spec, study, layouts)})


def study_context(study: Study, tables: list[RawTable], answers: dict[str, str]) -> Context:
    layouts = recognise(tables, study.domains, study.crf, study.settings.sdtm)
    named: Counter[str] = Counter()
    for layout in layouts:
        if layout.domain and (column := layout.column("STUDY")):
            named.update(column.counts)
    study_id = study.settings.study_id or (
        min(named, key=lambda text: (-named[text], text)) if named else study.folder.name
    )
    return Context(study_id, study.settings.sdtm, study.domains, layouts, Questions(answers), study.protocol_design)


def _leave_out_copies(context: Context) -> None:
    """Two versions of one export are never added together without a decision."""
    for name in context.domains:
        kept: list[Layout] = []
        for layout in sorted(context.of(name), key=lambda layout: (layout.table.info.rows, layout.name), reverse=True):
            for other in kept:
                if (shared := _shared_rows(layout, other)) > _MOSTLY * layout.table.info.rows:
                    facts = {"place": layout.name, "other": other.name}
                    if (
                        context.questions.ask(f"overlap.{layout.name}", shared, "leave_out", None, **facts)
                        == "leave_out"
                    ):
                        layout.domain, layout.tests, layout.why_not = None, [], f"this table repeats {other.name}"
                    break
            kept += [layout] if layout.domain else []


def _shared_rows(layout: Layout, other: Layout) -> int:
    """Rows that agree in who, what and when. A later export may have corrected the rest."""
    assert layout.domain
    telling = (
        layout.domain.topic,
        "DSDECOD",
        "DSREASON",
        "SEX",
        "TEST",
        "STDTC",
        "BDTC",
        "SDTC",
        "VISIT",
        "TPT",
        "SPEC",
    )
    fields = [f for f in layout.matches if f in ("SITE", "SUBJECT", "USUBJID") or f.endswith(telling)]
    same_tests = {wide.test.code for wide in layout.tests} & {wide.test.code for wide in other.tests}
    if any(field not in other.matches for field in fields) or len(fields) < 2 or (layout.tests and not same_tests):
        return 0
    if layout.domain.name == "DM" and "SEX" not in fields:
        return 0
    own, theirs = (
        each.table.frame[[each.matches[field].column.name for field in fields]].set_axis(fields, axis=1)
        for each in (layout, other)
    )
    return len(own.merge(theirs.drop_duplicates()))


def _unused(spec: Spec, study: Study, layouts: list[Layout]) -> list[Unused]:
    read = make_plan(spec, study.registry).columns_read
    first = {layout.name: layout for layout in reversed(layouts)}
    return [
        Unused(table=name, column=column.name, reason=_why_unused(column, layout))
        for name, layout in sorted(first.items())
        for column in sorted(layout.columns, key=lambda column: column.name)
        if (name, column.name) not in read
    ]


def _why_unused(column: Column, layout: Layout) -> str:
    field = next((name for name, match in layout.matches.items() if match.column is column), None)
    if column.pinned == UNUSED:
        return "study.yaml says so."
    if not layout.domain:
        return f"{layout.why_not[0].upper()}{layout.why_not[1:]}."
    if column.crf and column.crf.not_submitted:
        return "The annotated CRF says that it is not submitted."
    if not column.counts:
        return "It is empty."
    if field:
        return f"It holds {field.replace(':', ' ')}, which the spec takes from elsewhere or does not need here."
    if twin := layout.twin_of(column):
        return f"It is another form of {twin.name}."
    if column.name.upper() in layout.domain.variables:
        return "The variable of this name is derived instead."
    if len(column.counts) == 1:
        return "It has one value throughout, and was not recognised."
    return f"No field of {layout.domain.name} was recognised in it. Name its variable in study.yaml to map it."
