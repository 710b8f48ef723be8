"""One spec entry as a SQL query over the records so far, `r`. Everything from the spec enters it quoted."""

from collections.abc import Iterable

from trialflow.sdtm import verbs
from trialflow.sdtm.conditions import Condition, Ref, Value
from trialflow.sdtm.plan import Step

SQL_TYPES = {"Char": "TEXT", "Num": "DOUBLE"}
ORIGIN = ["_source", "_line", "_item"]


def quoted(value: object) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, str):
        return "'" + value.replace("'", "''").replace("\0", "' || chr(0) || '").replace("\r", "' || chr(13) || '") + "'"
    return f"{value!r}::DOUBLE" if isinstance(value, float) else str(value)


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def operand(value: object) -> str:
    if isinstance(value, Ref):
        return f"r.{identifier(value)}"
    return quoted(value.value if isinstance(value, Value) else value)


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"r.{identifier(name)}" for name in names)


def ordering(keys: Iterable[str]) -> str:
    return listed([*keys, *ORIGIN])


def table_name(dataset: str) -> str:
    return f"records_{dataset.lower()}"


def predicate(condition: Condition) -> str:
    if condition.parts:
        return "(" + (" AND " if condition.all else " OR ").join(map(predicate, condition.parts)) + ")"
    source = operand(condition.source)
    if condition.test in ("blank", "present"):
        return f"{source} IS {'NULL' if condition.test == 'blank' else 'NOT NULL'}"
    if condition.values is not None:
        choices = ", ".join(f"upper({quoted(value)})" for value in condition.values) or "NULL"
        return f"(upper({source}) IN ({choices})) IS {'TRUE' if condition.test == 'in' else 'NOT TRUE'}"
    if condition.pattern is not None:
        return f"regexp_matches({source}, {quoted(condition.pattern)})"
    return f"{source} {condition.test} {operand(condition.other)}"


def query(step: Step, previous: str) -> str:
    value, join = _joined(step, previous) or (_scalar(step), "")
    target = identifier(step.mapping.variable)
    return f"SELECT r.*, ({value})::{SQL_TYPES[step.type]} AS {target}\n    FROM {previous} r" + (
        f"\n    LEFT JOIN {join}" if join else ""
    )


def _scalar(step: Step) -> str:
    match params := step.params:
        case verbs.Copy():
            return operand(params.source)
        case verbs.Constant():
            return quoted(params.value)
        case verbs.NotCollected():
            return "NULL"
        case verbs.Upper():
            return f"upper({operand(params.source)})"
        case verbs.Concat():
            filler = "" if params.blank is None else f", {quoted(params.blank)}"
            parts = [f"coalesce({operand(part)}{filler})" if filler else operand(part) for part in params.parts]
            columns = listed(part for part in params.parts if isinstance(part, Ref))
            joined = f"concat_ws({quoted(params.separator)}, {', '.join(parts)})"
            return f"if(coalesce({columns}) IS NULL, NULL, {joined})"
        case verbs.Extract():
            return f"first_group({operand(params.source)}, {quoted(params.pattern)})"
        case verbs.Pad():
            source, width = operand(params.source), params.width
            return f"if(regexp_full_match({source}, '[0-9]{{1,{width}}}'), lpad({source}, {width}, '0'), {source})"
        case verbs.Text():
            return f"as_text({operand(params.source)})"
        case verbs.Age():
            return f"age_in_years({listed([params.birth, params.reference])})"
        case verbs.Cases():
            cases = "".join(f"\n        WHEN {predicate(c.when)} THEN {operand(c.then)}" for c in params.cases)
            return f"CASE{cases}\n        ELSE {operand(params.otherwise)} END"
        case verbs.Coalesce():
            return f"coalesce({listed(params.sources)})"
        case verbs.Latest():
            return f"greatest({listed(params.sources)})"
        case verbs.Sequence():
            return f'row_number() OVER (PARTITION BY r."USUBJID" ORDER BY {ordering(step.dataset.keys)})'
        case verbs.BaselineFlag():
            eligible = f"({predicate(params.where)} AND not_after({listed([params.date, params.reference])})) IS TRUE"
            last_first = ", ".join(f"r.{identifier(name)} DESC" for name in (params.date, *ORIGIN))
            window = f"PARTITION BY {listed(params.by)}, {eligible}\n        ORDER BY {last_first}"
            return f"if({eligible}\n        AND row_number() OVER ({window}) = 1, 'Y', NULL)"
    return f"{step.mapping.verb}({', '.join(operand(value) for _, value in params)})"


def _joined(step: Step, previous: str) -> tuple[str, str] | None:
    """The value and the join for a verb that works through a table `j`."""

    def parsed(macro: str, source: Ref, *settings: object) -> str:
        # Each distinct spelling is read once.
        arguments = [f"(SELECT list(DISTINCT {identifier(source)}) FROM {previous})", *map(quoted, settings)]
        return f"{macro}({', '.join(arguments)}) j ON j.collected = {operand(source)}"

    match params := step.params:
        case verbs.IsoDate():
            return "j.iso", parsed("read_dates", params.source, params.order, params.partial, params.latest_year)
        case verbs.AddTime():
            date = operand(params.date)
            return f"if(length({date}) = 10, concat({date}, 'T' || j.clock), {date})", parsed("read_times", params.time)
        case verbs.Number():
            return "j.value", parsed("read_numbers", params.source, params.decimal, params.result)
        case verbs.Lookup():
            return _lookup(params)
        case verbs.StandardUnit():
            join = f"conversions_{step.dataset.name.lower()} j ON j.test = {operand(params.test)}"
            join += f" AND j.unit IS NOT DISTINCT FROM {operand(params.unit)}"
            if isinstance(params, verbs.ConvertUnit):
                return f"rounded(({operand(params.source)} + j.shift) * j.factor, j.places)", join
            return "j.standard_unit", join
        case verbs.Aggregate():
            return "j.value", _aggregate(params, previous if params.dataset == step.dataset.name else None)
    return None


def _lookup(params: verbs.Lookup) -> tuple[str, str]:
    rows = ",".join(f"\n        ({quoted(key)}, {quoted(value)})" for key, value in params.values.items())
    source = operand(params.source)
    key, sought = ("collected", source) if params.match_case else ("upper(collected)", f"upper({source})")
    entries = f"SELECT DISTINCT {key} AS collected, value FROM (VALUES{rows or ' (NULL::TEXT, NULL)'}"
    join = f"({entries}\n    ) v(collected, value)) j ON j.collected = {sought}"
    if params.otherwise is None:
        return "j.value", join
    return f"if({source} IS NOT NULL AND j.collected IS NULL, {operand(params.otherwise)}, j.value)", join


def _aggregate(params: verbs.Aggregate, own: str | None) -> str:
    variable = f"r.{identifier(params.variable)}"
    value = f"{params.function}({variable})"
    if params.function == "only":
        value = f"if(min({variable}) = max({variable}), min({variable}), NULL)"
    keys = ", ".join(f"r.{identifier(name)} AS key_{n}" for n, name in enumerate(params.by))
    where = f" WHERE {predicate(params.where)}" if params.where else ""
    on = " AND ".join(f"j.key_{n} = r.{identifier(name)}" for n, name in enumerate(params.by))
    groups = f"SELECT {keys}, {value} AS value\n        FROM {own or table_name(params.dataset)} r{where} GROUP BY ALL"
    return f"({groups}) j ON {on}"
