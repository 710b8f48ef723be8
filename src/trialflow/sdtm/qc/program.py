"""A whole plan as one DuckDB script."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from trialflow.sdtm.comments import comment, spec_comment, step_comment
from trialflow.sdtm.plan import Plan, Step
from trialflow.sdtm.qc.steps import ORIGIN, identifier, listed, ordering, predicate, query, quoted, table_name
from trialflow.sdtm.spec import Dataset, Item, Source

_HEADING = """\
-- QC program, in DuckDB SQL. In the results folder, run: duckdb < programs/qc.sql
-- or: python -c "import duckdb; duckdb.execute(open('programs/qc.sql', encoding='utf-8').read())"
-- It reads staged/ and writes into the existing folder qc/independent/."""
_PLACE = ["_table", *ORIGIN]


def qc_program(plan: Plan, draft: bool) -> str:
    added = {step.mapping.verb: step.verb.added.sql.strip() + "\n;" for step in plan.steps if step.verb.added}
    body = "\n\n".join([*added.values(), *_body(plan)])
    return "\n\n".join([f"{_HEADING}\n{spec_comment('--', plan.spec, draft)}", *_macros_for(body), body]) + "\n"


def _body(plan: Plan) -> Iterator[str]:
    for dataset in plan.spec.datasets:
        yield f"-- ==== {dataset.name}: collect ===="
        if dataset.conversions or any(m.verb in ("convert_unit", "standard_unit") for m in dataset.mappings):
            yield _conversions(dataset)
        names = [f"source_{dataset.name.lower()}_{number}" for number, _ in enumerate(dataset.sources, 1)]
        for number, (name, source) in enumerate(zip(names, dataset.sources, strict=True), 1):
            steps = plan.collecting(dataset, source)
            kept = listed([*_PLACE, *(step.mapping.variable for step in steps)])
            start = _raw_records(source, number, plan.raw_columns(dataset, source))
            yield f"-- Source {source.name}\nCREATE VIEW {name} AS\n{_chain(start, steps, kept)}"
        stacked = "\nUNION ALL BY NAME ".join(f"FROM {name}" for name in names)
        yield f"CREATE TABLE {table_name(dataset.name)} AS\n{stacked};"
    yield "-- ==== Derive, each variable after those that it reads ===="
    for name, run in groupby(plan.deriving, lambda step: table_name(step.dataset.name)):
        yield f"CREATE OR REPLACE TABLE {name} AS\n{_chain(f'records AS (FROM {name})', list(run), 'r.*')}"
    yield "-- ==== Sort and write ===="
    for dataset in plan.spec.submitted:
        yield from _write(dataset)


def _chain(start: str, steps: list[Step], kept: str) -> str:
    """`start` defines `records`, and each step adds a column to the one before."""
    parts, previous = [f"WITH {start}"], "records"
    for step in steps:
        name = f"with_{step.mapping.variable.lower()}"
        parts.append(f"{step_comment('--', step)}\n{name} AS (\n    {query(step, previous)}\n)")
        previous = name
    return ",\n".join(parts) + f"\nSELECT {kept}\nFROM {previous} r;"


def _raw_records(source: Source, number: int, columns: list[str]) -> str:
    renamed = "".join(f",\n        {identifier(name)}::TEXT AS {identifier('raw.' + name)}" for name in columns)
    raw = f"SELECT {quoted(source.table)} AS _table, {number} AS _source, _line{renamed}"
    raw += f"\n    FROM {quoted(f'staged/{source.table}.parquet')}"
    where = f"\n    WHERE {predicate(source.where)}" if source.where else ""
    note = comment("--", f"Left out: {source.left_out}") + "\n" if source.where else ""
    start = f"raw AS (\n    {raw}\n),\n{note}"
    if not source.items:
        return f"{start}records AS (\n    SELECT r.*, 0 AS _item FROM raw r{where}\n)"
    items = ",\n        ".join(_item(item, index, source.roles) for index, item in enumerate(source.items, 1))
    long = f"SELECT r.*, unnest([\n        {items}\n    ], recursive := true)\n    FROM raw r{where}"
    kept = 'FROM long WHERE "item.result" IS NOT NULL OR _keep_blank'
    return (
        f"{start}-- Wide to long: one record for each item of each row\nlong AS (\n    {long}\n),\nrecords AS ({kept})"
    )


def _item(item: Item, index: int, roles: list[str]) -> str:
    fields = {"_item": str(index), "item.name": quoted(item.name)}
    for role in roles:
        column = item.columns.get(role)
        value = listed([f"raw.{column}"]) if column else f"{quoted(item.values.get(role))}::TEXT"
        fields[f"item.{role}"] = (
            f"first_group({value}, {quoted(item.part)})" if role == "result" and item.part else value
        )
    fields["_keep_blank"] = predicate(item.keep_blank) if item.keep_blank else "false"
    return "{" + ", ".join(f"{quoted(name)}: {value}" for name, value in fields.items()) + "}"


def _conversions(dataset: Dataset) -> str:
    name = f"conversions_{dataset.name.lower()}"
    table = f"CREATE TABLE {name} (test TEXT, unit TEXT, standard_unit TEXT, factor DOUBLE, shift DOUBLE, places INT);"
    rows = ",".join(
        f"\n    ({', '.join(map(quoted, (c.test, c.unit, c.standard_unit, c.factor, c.offset, c.decimals)))})"
        for c in dataset.conversions
    )
    return table + (f"\nINSERT INTO {name} VALUES{rows};" if rows else "")


def _write(dataset: Dataset) -> Iterator[str]:
    name, order = dataset.name.lower(), ordering(dataset.keys)
    submitted = [variable.name for variable in dataset.submitted]
    final = f"CREATE VIEW final_{name} AS FROM {table_name(dataset.name)} r"
    if dataset.distinct:
        compared = listed([*submitted, *(variable.name for variable in dataset.qualifiers)])
        final += f"\nQUALIFY row_number() OVER (PARTITION BY {compared} ORDER BY {order}) = 1"
    yield f"{final};\n" + _copy(
        f"SELECT {listed([*submitted, *_PLACE])}\n    FROM final_{name} r ORDER BY {order}", name
    )
    if not dataset.qualifiers:
        return
    key = dataset.sequence
    qualifiers = ",".join(
        f"\n        ({n}, {quoted(v.name)}, {quoted(v.label)}, {quoted(v.origin.upper())})"
        for n, v in enumerate(dataset.qualifiers, 1)
    )
    value = f"[{listed(variable.name for variable in dataset.qualifiers)}][q.position]"
    yield _copy(
        f'SELECT r."STUDYID", {quoted(dataset.name)} AS "RDOMAIN", r."USUBJID", {quoted(key)}::TEXT AS "IDVAR",\n'
        f'        {f"as_text({listed([key])})" if key else "NULL::TEXT"} AS "IDVARVAL", q.name AS "QNAM",\n'
        f'        q.label AS "QLABEL", {value} AS "QVAL", q.origin AS "QORIG", NULL::TEXT AS "QEVAL",\n'
        f"        {listed(_PLACE)}\n"
        f"    FROM final_{name} r, (VALUES{qualifiers}\n    ) q(position, name, label, origin)\n"
        f"    WHERE {value} IS NOT NULL ORDER BY {order}, q.position",
        f"supp{name}",
    )


def _copy(select: str, name: str) -> str:
    return f"COPY (\n    {select}\n) TO 'qc/independent/{name}.parquet';"


def _macros_for(body: str) -> list[str]:
    """The macros that the body reaches. Each is defined after those that it calls."""
    needed: list[str] = []
    for macro in reversed(Path(__file__).with_name("macros.sql").read_text(encoding="utf-8").strip().split("\n\n")):
        name = re.findall(r"CREATE MACRO (\w+)", macro)[0]
        if any(f"{name}(" in text for text in (body, *needed)):
            needed.insert(0, macro)
    return needed
