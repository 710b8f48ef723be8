"""The spec reviewer: the standard's variables, codelists, and coverage of the raw columns and the CRF."""

from collections.abc import Iterator
from typing import Literal

from pydantic import BaseModel, Field

from trialflow.sdtm import verbs
from trialflow.sdtm.acrf import CrfField, crf_fields
from trialflow.sdtm.conditions import Ref, references
from trialflow.sdtm.plan import Plan, Step, make_plan
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.soundness import find_faults, fixed_results
from trialflow.sdtm.spec import Dataset, Spec
from trialflow.sdtm.study import Study
from trialflow.standards.domains import Domain
from trialflow.standards.terminology import codelists

DOUBTFUL = 0.7
_ALSO_ALLOWED = {"RACE": {"MULTIPLE"}, "NCOMPLT": {"OTHER"}}


class Finding(BaseModel):
    """`unsound` means that no program can be written, `incomplete` stops only a run that is not a draft."""

    severity: Literal["unsound", "error", "incomplete", "warning"]
    entry: str
    message: str
    values: list[str] = Field(default_factory=list, description="May be subjects' data: for the report alone.")

    def blocks(self, draft: bool) -> bool:
        return self.severity in ("unsound", "error") or (self.severity == "incomplete" and not draft)


def review_spec(spec: Spec, study: Study, tables: list[RawTable]) -> list[Finding]:
    by_name = {table.name: table for table in tables}
    if faults := find_faults(spec, study.registry, {name: table.info.columns for name, table in by_name.items()}):
        return [Finding(severity="unsound", entry=entry, message=message) for entry, message in faults]
    plan = make_plan(spec, study.registry)
    findings = [*_column_coverage(plan, tables), *_crf_coverage(plan, tables, study.crf)]
    for dataset in spec.submitted:
        if domain := study.domains.get(dataset.name):
            findings += [*_variables(dataset, domain), *_codelists(plan, dataset, domain, by_name)]
        else:
            findings.append(
                _error(dataset.name, "is not a known domain. Describe it under sdtm.domains in study.yaml.")
            )
    for step in plan.steps:
        if step.mapping.confidence < DOUBTFUL and step.mapping.verb != "not_collected":
            message = f"has a confidence of {step.mapping.confidence}. {step.mapping.reason}"
            findings.append(Finding(severity="warning", entry=step.entry, message=message))
    return sorted(findings, key=lambda finding: ("unsound", "error", "incomplete", "warning").index(finding.severity))


def _error(entry: str, message: str) -> Finding:
    return Finding(severity="error", entry=entry, message=message)


def _variables(dataset: Dataset, domain: Domain) -> Iterator[Finding]:
    submitted = {variable.name: variable for variable in dataset.submitted}
    for name, standard in domain.variables.items():
        entry, variable = f"{dataset.name}.{name}", submitted.get(name)
        if not variable:
            if standard.core in ("Req", "Exp"):
                yield _error(
                    entry, f"is {'required' if standard.core == 'Req' else 'expected'} but is not in the spec."
                )
            continue
        if (variable.type, variable.label) != (standard.type, standard.label):
            yield _error(entry, f"must be {standard.type} with the label '{standard.label}'.")
        if standard.core == "Req" and all(m.verb == "not_collected" for m in dataset.mappings if m.variable == name):
            message = "is required, but nothing fills it. Name its column or value in study.yaml."
            yield Finding(severity="incomplete", entry=entry, message=message)
    for name in submitted:
        if name not in domain.variables:
            yield _error(f"{dataset.name}.{name}", f"is not a variable of {domain.name}. Make it supplemental.")
    known = [name for name in submitted if name in domain.variables]
    if known != [name for name in domain.variables if name in submitted]:
        yield _error(dataset.name, "its variables are not in the standard's order.")
    for variable in dataset.qualifiers:
        fits = len(variable.name) <= 8 and not variable.name.startswith("_") and 0 < len(variable.label) <= 40
        if not fits or variable.name in domain.variables:
            message = "a supplemental variable needs its own name of up to 8 characters and a label of up to 40."
            yield _error(f"{dataset.name}.{variable.name}", message)


def _codelists(plan: Plan, dataset: Dataset, domain: Domain, tables: dict[str, RawTable]) -> Iterator[Finding]:
    for variable in dataset.submitted:
        names = domain.variables[variable.name].codelists if variable.name in domain.variables else []
        terms = {term for name in names for term in (*codelists()[name].terms, *_ALSO_ALLOWED.get(name, ()))}
        if variable.name == f"{domain.name}TESTCD" and domain.tests:
            terms = {*domain.tests, f"{domain.name}ALL"}
        closed = bool(names) and not any(codelists()[name].extensible for name in names)
        if terms and (outside := sorted(_possible(plan, dataset, variable.name, tables, closed) - terms)):
            kind = "closed codelist" if closed else "built-in terms of the extensible codelist"
            yield Finding(
                severity="error" if closed else "warning",
                entry=f"{dataset.name}.{variable.name}",
                message=f"can take {len(outside)} value(s) outside the {kind} {' or '.join(names) or variable.name}.",
                values=outside[:20],
            )


def _possible(plan: Plan, dataset: Dataset, name: str, tables: dict[str, RawTable], wary: bool) -> set[str]:
    """The texts that a variable can take, as far as following fixed values and copies shows.

    Which raw values get past a condition is not known here. If `wary`, all of them are taken to.
    """
    found: set[str] = set()
    for step in plan.steps:
        if step.dataset is dataset and step.mapping.variable == name:
            values = {value for value in fixed_results(step.params) if isinstance(value, str)}
            reached = tables if wary or not isinstance(step.params, verbs.Cases) else {}
            for ref in _passed_on(step):
                if "." not in ref:
                    values |= _possible(plan, dataset, ref, reached, wary)
                elif reached:
                    values |= _raw_values(step, ref, reached)
            found |= {value.upper() for value in values} if isinstance(step.params, verbs.Upper) else values
    return found


def _passed_on(step: Step) -> list[Ref]:
    params = step.params
    if isinstance(params, verbs.Cases):
        # `When X is one of these, X` passes on only those, and they are checked where they are made.
        return references(
            [[c.then for c in params.cases if c.when.source != c.then or c.when.test != "in"], params.otherwise]
        )
    if isinstance(params, verbs.Lookup):
        return references(params.otherwise)
    return references(params) if isinstance(params, verbs.Copy | verbs.Upper | verbs.Coalesce) else []


def _raw_values(step: Step, ref: str, tables: dict[str, RawTable]) -> set[str]:
    source = next(source for source in step.dataset.sources if source.name == step.mapping.source)
    kind, _, name = ref.partition(".")
    columns = [name] if kind == "raw" else [item.columns[name] for item in source.items if name in item.columns]
    fixed = [({"name": item.name} | item.values).get(name) for item in source.items if kind == "item"]
    return {text for column in columns for text in tables[source.table].counts[column]} | set(filter(None, fixed))


def _column_coverage(plan: Plan, tables: list[RawTable]) -> Iterator[Finding]:
    accounted = plan.columns_read | {(unused.table, unused.column) for unused in plan.spec.unused}
    for table in tables:
        if missing := [name for name in table.info.columns if (table.name, name) not in accounted]:
            yield _error(table.name, f"has columns that are neither mapped nor listed as unused: {', '.join(missing)}.")
        elif table.info.rows and not any(name == table.name for name, _ in plan.columns_read):
            why = next((unused.reason for unused in plan.spec.unused if unused.table == table.name), "")
            yield Finding(severity="warning", entry=table.name, message=f"gives no records. {why}")


def _crf_coverage(plan: Plan, tables: list[RawTable], crf: list[CrfField]) -> Iterator[Finding]:
    types = {dataset.name: dataset.types for dataset in plan.spec.submitted}
    exported: set[str] = set()
    for table in tables:
        used = any(name == table.name for name, _ in plan.columns_read)
        for column, field in crf_fields(table, crf).items():
            exported.add(field.column)
            target = (field.variable or "").replace("EC", "EX", (field.variable or "").startswith("EC"))
            holders = [name for name in types if target in types[name] and field.domain in (None, name, "EC")]
            is_identifier = target in ("STUDYID", "SITEID", "SUBJID", "USUBJID", "VISIT", "VISITNUM")
            if not target or (holders and (is_identifier or (table.name, column) in plan.columns_read)):
                continue
            message = f"the CRF's row {field.row} sends it to {field.variable}, but the spec does not."
            known = used and (field.domain or target[:2]) in types
            yield Finding(
                severity="incomplete" if known else "warning", entry=f"{table.name}.{column}", message=message
            )
    boxes = {name.partition("___")[0] for table in tables for name in table.info.columns}
    absent = [field.column for field in crf if field.variable and field.column not in exported | boxes]
    if absent:
        message = f"has annotated fields that no export has: {', '.join(dict.fromkeys(absent))}."
        yield Finding(severity="warning", entry="annotated CRF", message=message)
