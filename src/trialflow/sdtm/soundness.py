"""Whether programs can be written from a spec at all: names, verb parameters, references, types and order."""

from collections import Counter
from collections.abc import Iterable, Iterator
from graphlib import CycleError

from pydantic import ValidationError

from trialflow.documents import explain, suggest
from trialflow.sdtm import verbs
from trialflow.sdtm.conditions import Condition, Ref, Value, references, walk
from trialflow.sdtm.plan import Step, make_plan
from trialflow.sdtm.spec import Dataset, Source, Spec, entry_name

Fault = tuple[str, str]  # the spec entry, and what is wrong with it
Types = dict[str, str]
_TYPE_WORDS = {"Char": "text", "Num": "a number"}


def find_faults(spec: Spec, registry: verbs.Registry, columns: dict[str, list[str]]) -> list[Fault]:
    """`columns` are those of each raw table."""
    faults = [(name, "is defined twice.") for name in _repeated(dataset.name for dataset in spec.datasets)]
    for dataset in spec.datasets:
        faults += _dataset_faults(dataset, columns)
        faults += _mapping_faults(spec, dataset, registry, columns)
    for name, digest in spec.study_verbs.items():
        added = registry[name].added if name in registry else None
        if added and added.hash != digest:
            faults.append((name, "this verb's code is not the code that the spec was written with."))
    if not faults:
        try:
            make_plan(spec, registry)
        except CycleError as error:
            faults.append((error.args[1][0], f"depends on itself: {' -> '.join(error.args[1])}."))
    return faults


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _dataset_faults(dataset: Dataset, columns: dict[str, list[str]]) -> Iterator[Fault]:
    name, types = dataset.name, dataset.types
    for repeated in _repeated(variable.name for variable in dataset.variables):
        yield f"{name}.{repeated}", "is declared twice."
    for repeated in _repeated(entry_name(dataset, mapping) for mapping in dataset.mappings):
        yield repeated, "is mapped twice."
    for repeated in _repeated(source.name for source in dataset.sources):
        yield name, f"has two sources called {repeated}."
    for repeated in _repeated(f"{rule.test} in {rule.unit}" for rule in dataset.conversions):
        yield name, f"has two conversions for {repeated}."
    needed = [*dataset.keys, *([] if name.startswith("_") else ["STUDYID", "USUBJID"])]
    for missing in dict.fromkeys(variable for variable in needed if variable not in types):
        yield f"{name}.{missing}", "is a key or an identifier, but is not among the variables."
    for variable in dataset.variables:
        scopes = {mapping.source is None for mapping in dataset.mappings if mapping.variable == variable.name}
        if len(scopes) != 1:
            yield f"{name}.{variable.name}", "is mapped both by source and as a whole." if scopes else "has no mapping."
        if variable.supplemental and variable.type != "Char":
            yield f"{name}.{variable.name}", "is supplemental, so it must be text."
        if variable.name in ("_SOURCE", "_LINE", "_ITEM", "_TABLE"):
            yield f"{name}.{variable.name}", "is a name that the programs keep for themselves."
    for source in dataset.sources:
        yield from ((f"{name} from {source.name}", fault) for fault in _source_faults(source, columns))


def _source_faults(source: Source, columns: dict[str, list[str]]) -> Iterator[str]:
    if source.table not in columns:
        yield f"there is no raw table {source.table}.{suggest(source.table, columns)}"
        return
    raw = {f"raw.{name}": "Char" for name in columns[source.table]}
    yield from _reference_faults(source, raw, "Char")
    for item in source.items:
        if "result" not in item.columns or "name" in (*item.columns, *item.values):
            yield f"the item {item.name} needs a column for the role `result`, and cannot have a role `name`."
        yield from _reference_faults([Ref(f"raw.{column}") for column in item.columns.values()], raw, "Char")


def _mapping_faults(
    spec: Spec, dataset: Dataset, registry: verbs.Registry, columns: dict[str, list[str]]
) -> Iterator[Fault]:
    sources = {source.name: source for source in dataset.sources}
    for mapping in dataset.mappings:
        entry, verb = entry_name(dataset, mapping), registry.get(mapping.verb)
        if mapping.variable not in dataset.types:
            yield entry, f"is not among the variables.{suggest(mapping.variable, dataset.types)}"
        elif mapping.source and mapping.source not in sources:
            yield entry, f"there is no source {mapping.source}.{suggest(mapping.source, sources)}"
        elif not verb:
            yield entry, f"there is no verb {mapping.verb}.{suggest(mapping.verb, registry)}"
        elif mapping.source and verb.whole_dataset:
            yield entry, f"{mapping.verb} looks at the whole dataset, so it cannot belong to one source."
        elif not mapping.source or sources[mapping.source].table in columns:
            try:
                step = Step(dataset, mapping, verb, verb.params.model_validate(mapping.params))
            except ValidationError as error:
                yield entry, f"parameters of {mapping.verb}: {explain(error, verb.params)}"
            else:
                visible = _visible(dataset, sources.get(mapping.source or ""), columns)
                yield from ((entry, fault) for fault in _step_faults(spec, step, visible))


def _visible(dataset: Dataset, source: Source | None, columns: dict[str, list[str]]) -> Types:
    if not source:
        return dict(dataset.types)
    types = dataset.types
    own = {m.variable: types[m.variable] for m in dataset.mappings if m.source == source.name and m.variable in types}
    roles = [f"item.{role}" for role in ("name", *source.roles)] if source.items else []
    return dict.fromkeys([*(f"raw.{name}" for name in columns[source.table]), *roles], "Char") | own


def _step_faults(spec: Spec, step: Step, visible: Types) -> Iterator[str]:
    params, returns = step.params, step.verb.returns
    if isinstance(params, verbs.Aggregate):
        other = next((dataset for dataset in spec.datasets if dataset.name == params.dataset), None)
        if not other:
            yield f"there is no dataset {params.dataset}."
            return
        yield from _reference_faults(params.by, visible, step.type)
        yield from _reference_faults([Ref(params.variable), params.by, params.where], dict(other.types), step.type)
        returns = other.types.get(params.variable)
    else:
        yield from _reference_faults(params, visible, step.type)
    if isinstance(params, verbs.Sequence) and "USUBJID" not in visible:
        yield "sequence needs USUBJID."
    if returns and returns != step.type:
        yield f"{step.mapping.verb} gives {_TYPE_WORDS[returns]}, but the variable is {_TYPE_WORDS[step.type]}."
    if any(_type_of(value) != step.type for value in fixed_results(params) if value is not None):
        yield f"a fixed value is not {_TYPE_WORDS[step.type]}, as the variable is."


def fixed_results(params: verbs.Params) -> list[str | float | None]:
    """The values that a mapping can give, or put in its result, without reading them from a column."""
    operands: list[object] = [getattr(params, "otherwise", None)]
    match params:
        case verbs.Constant():
            return [params.value]
        case verbs.Cases():
            operands += [case.then for case in params.cases]
        case verbs.Concat():
            operands += params.parts
    listed = list(params.values.values()) if isinstance(params, verbs.Lookup) else []
    return listed + [operand.value for operand in operands if isinstance(operand, Value)]


def _type_of(value: object) -> str:
    return "Char" if isinstance(value, str) else "Num"


def _reference_faults(node: object, visible: Types, own_type: str) -> Iterator[str]:
    for ref in references(node):
        expected = own_type if ref.expects == "same" else ref.expects
        if ref not in visible:
            yield f"{ref} does not exist here.{suggest(ref, visible)}"
        elif expected and visible[ref] != expected:
            yield f"{ref} is {_TYPE_WORDS[visible[ref]]} where {_TYPE_WORDS[expected]} is needed."
    for test in walk(node):
        if isinstance(test, Condition) and test.source in visible and test.test not in ("blank", "present"):
            other = visible.get(test.other) if isinstance(test.other, Ref) else "Char"
            other = _type_of(test.other.value) if isinstance(test.other, Value) else other
            if (other and other != visible[test.source]) or test.other == Value(value=None):
                yield f"a condition compares {test.source} with a value of another type."
