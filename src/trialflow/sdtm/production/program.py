"""A whole plan as one pandas program."""

import ast
from collections.abc import Iterator
from pathlib import Path

from trialflow.sdtm.comments import comment, spec_comment, step_comment
from trialflow.sdtm.conditions import references
from trialflow.sdtm.plan import Plan, Step
from trialflow.sdtm.production.steps import DTYPES, block, call, column, condition, frame_name, literal, statements
from trialflow.sdtm.spec import Dataset, Source
from trialflow.standards.domains import supplemental_domain

_HEADING = """\
# Production program, in pandas. In the results folder, run: python programs/production.py
# It reads staged/ and writes qc/production/."""


def production_program(plan: Plan, draft: bool) -> str:
    added = {step.mapping.verb: step.verb.added.pandas.strip() for step in plan.steps if step.verb.added}
    body = "\n\n".join(_body(plan))
    heading = f"{_HEADING}\n{spec_comment('#', plan.spec, draft)}"
    return "\n\n\n".join([heading, *_library_for(body), *added.values(), body]) + "\n"


def _body(plan: Plan) -> Iterator[str]:
    for dataset in plan.spec.datasets:
        yield f"# ==== {dataset.name}: collect ===="
        if dataset.conversions or any(m.verb in ("convert_unit", "standard_unit") for m in dataset.mappings):
            rules = [literal(tuple(value for _, value in rule)) for rule in dataset.conversions]
            yield "# test, unit, standard unit, factor, offset, decimals\n" + (
                f"{frame_name(dataset.name)}_conversions = {block('[', rules, ']')}"
            )
        yield "sources = []"
        for number, source in enumerate(dataset.sources, 1):
            yield from _collect(plan, dataset, source, number)
        types = {name: DTYPES[dataset.types[name]] for name in plan.collected(dataset)}
        yield f"{frame_name(dataset.name)} = {call('stack', 'sources', literal(types))}\ndel rows, sources"
    yield "# ==== Derive, each variable after those that it reads ===="
    last_readers = {need: step.entry for step in plan.deriving for need in step.needs}
    for step in plan.deriving:
        spent = [need for need, entry in last_readers.items() if entry == step.entry and _is_working(plan, *need)]
        drops = [f"del {column(frame_name(dataset), name)}" for dataset, name in spent]
        yield "\n".join([_step(step, frame_name(step.dataset.name)), *drops])
    yield "# ==== Sort and write ===="
    for dataset in plan.spec.datasets:
        yield _write(dataset)
    yield "write_accounts()"


def _is_working(plan: Plan, dataset: str, name: str) -> bool:
    """Whether only other derivations need the variable, so that its memory can be freed after the last of them."""
    own = next(each for each in plan.spec.datasets if each.name == dataset)
    return name not in [*own.keys, *(variable.name for variable in (*own.submitted, *own.qualifiers))]


def _collect(plan: Plan, dataset: Dataset, source: Source, number: int) -> Iterator[str]:
    steps = plan.collecting(dataset, source)
    columns = block("[", [literal(name) for name in plan.raw_columns(dataset, source)], "]")
    lines = [f"# Source {source.name}", f"rows = {call('read_source', literal(source.table), columns, str(number))}"]
    if source.where:
        lines += [comment("#", f"Left out: {source.left_out}"), f"rows = rows[{condition('rows', source.where)}]"]
    if source.items:
        shared = dict.fromkeys(ref for ref in references([step.params for step in steps]) if ref.startswith("raw."))
        lines += [f"shared = {literal(list(shared))}", *_items(source)]
    yield "\n".join(lines)
    for step in steps:
        yield _step(step, "rows")
    yield "sources.append(rows)"


def _items(source: Source) -> Iterator[str]:
    records = []
    for number, item in enumerate(source.items, 1):
        fixed = {"name": item.name} | {role: item.values.get(role) for role in source.roles}
        roles = {role: call("constant", "rows", literal(value)) for role, value in fixed.items()}
        roles |= {role: column("rows", f"raw.{name}") for role, name in item.columns.items()}
        if item.part:
            roles["result"] = call("extract", roles["result"], literal(item.part))
        listing = block("{", [f"{literal(role)}: {values}" for role, values in roles.items()], "}")
        keep = {"keep_blank": condition("rows", item.keep_blank)} if item.keep_blank else {}
        records.append(call("item_records", "rows", str(number), listing, "shared", **keep))
    yield "# Wide to long: one record for each item of each row"
    yield f"rows = {call('pd.concat', block('[', records, ']'), ignore_index='True')}"


def _step(step: Step, frame: str) -> str:
    return "\n".join([step_comment("#", step), *statements(step, frame)])


def _write(dataset: Dataset) -> str:
    frame, name = frame_name(dataset.name), dataset.name.lower()
    if dataset.name.startswith("_"):
        return call("finish", frame, literal(dataset.keys), "[]")
    qualifiers = [(variable.name, variable.label, variable.origin.upper()) for variable in dataset.qualifiers]
    kept = "variables" + (f" + {literal([name for name, _, _ in qualifiers])}" if qualifiers else "")
    distinct = {"distinct": "True"} if dataset.distinct else {}
    lines = [
        f"variables = {literal([variable.name for variable in dataset.submitted])}",
        f"final = {call('finish', frame, literal(dataset.keys), kept, **distinct)}",
        call("write_dataset", "final", literal(name), "variables"),
    ]
    if qualifiers:
        listing = block("[", [literal(qualifier) for qualifier in qualifiers], "]")
        records = call("supplemental", "final", literal(dataset.name), literal(dataset.sequence), listing)
        lines.append(
            call("write_dataset", records, literal(f"supp{name}"), literal([*supplemental_domain().variables]))
        )
    return "\n".join(lines)


def _library_for(body: str) -> list[str]:
    """The library's imports and constants, and the functions that the body reaches."""
    imports: list[str] = []
    constants: list[str] = []
    functions: dict[str, str] = {}
    for file in sorted(Path(__file__).with_name("library").glob("[a-z]*.py")):
        source = file.read_text(encoding="utf-8")
        lines = source.split("\n")
        for node in ast.parse(source).body[1:]:
            code = "\n".join(lines[node.lineno - 1 : node.end_lineno])
            if isinstance(node, ast.FunctionDef):
                functions[node.name] = code
            elif not isinstance(node, ast.Import | ast.ImportFrom):
                constants.append(code)
            elif "trialflow" not in code:
                imports.append(code)
    needed: set[str] = set()
    pending = [body]
    while pending:
        names = {node.id for node in ast.walk(ast.parse(pending.pop())) if isinstance(node, ast.Name)}
        reached = (names & functions.keys()) - needed
        needed |= reached
        pending += [functions[name] for name in reached]
    preamble = "\n".join(sorted(set(imports), key=lambda line: line.split()[1])) + "\n\n" + "\n".join(constants)
    return [preamble, *(code for name, code in functions.items() if name in needed)]
