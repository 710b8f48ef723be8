"""One spec entry as pandas statements. Everything from the spec enters the code as a quoted literal."""

import json

from trialflow.sdtm import verbs
from trialflow.sdtm.conditions import Condition, Ref, Value
from trialflow.sdtm.plan import Step

DTYPES = {"Char": "str", "Num": "float64"}
_SHORT = 100


def literal(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if value.isprintable() else repr(str(value))
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))})"
    if isinstance(value, dict):
        return block("{", [f"{literal(key)}: {literal(item)}" for key, item in value.items()], "}")
    return repr(value)


def block(opening: str, items: list[str], closing: str) -> str:
    """On one line if it is short, else one item a line."""
    line = opening + ", ".join(items) + closing
    if len(line) <= _SHORT and "\n" not in line:
        return line
    body = "".join(f"\n{item}," for item in items).replace("\n", "\n    ")
    return f"{opening}{body}\n{closing}"


def call(function: str, *arguments: str, **named: str) -> str:
    return block(f"{function}(", [*arguments, *(f"{name}={value}" for name, value in named.items())], ")")


def column(frame: str, name: str) -> str:
    return f"{frame}[{literal(name)}]"


def frame_name(dataset: str) -> str:
    return f"work{dataset.lower()}" if dataset.startswith("_") else f"{dataset.lower()}_records"


def condition(frame: str, test: Condition) -> str:
    if test.source is None:
        return "(" + (" & " if test.all else " | ").join(condition(frame, part) for part in test.parts) + ")"
    source = column(frame, test.source)
    match test.test:
        case "blank":
            return f"{source}.isna()"
        case "present":
            return f"{source}.notna()"
        case "in" | "not_in":
            return ("~" if test.test == "not_in" else "") + call("one_of", source, literal(test.values))
        case "matches":
            return call("matches", source, literal(test.pattern))
    other = literal(test.other.value) if isinstance(test.other, Value) else column(frame, str(test.other))
    if test.test == "!=":
        return f"(({source} < {other}) | ({source} > {other}))"
    return f"({source} {'==' if test.test == '=' else test.test} {other})"


def statements(step: Step, frame: str) -> list[str]:
    target = column(frame, step.mapping.variable)
    lines = [f"values = {literal(step.params.values)}"] if isinstance(step.params, verbs.Lookup) else []
    lines.append(f"{target} = {_expression(step, frame)}")
    if problem := _problem(step, frame, target):
        source, failed, reason = problem
        lines.append(call("list_problems", frame, literal(step.entry), literal(source), failed, literal(reason)))
    return lines


def _expression(step: Step, frame: str) -> str:
    params, dtype = step.params, {"dtype": '"float64"'} if step.type == "Num" else {}

    def series(operand: Ref | Value | None) -> str:
        if isinstance(operand, Ref):
            return column(frame, operand)
        return call("constant", frame, literal(operand and operand.value), **dtype)

    def argument(value: object) -> str:
        if isinstance(value, list):
            return block("[", [argument(item) for item in value], "]")
        if isinstance(value, Ref):
            return column(frame, value)
        return literal(value.value if isinstance(value, Value) else value)

    match params:
        case verbs.Copy():
            return column(frame, params.source)
        case verbs.Constant():
            return series(Value(value=params.value))
        case verbs.NotCollected():
            return series(None)
        case verbs.Lookup():
            named = dtype | ({"otherwise": series(params.otherwise)} if params.otherwise else {})
            return call("lookup", column(frame, params.source), "values", **named, **_match_case(params))
        case verbs.Cases():
            cases = [block("(", [condition(frame, case.when), series(case.then)], ")") for case in params.cases]
            return call("first_case", block("[", cases, "]"), otherwise=series(params.otherwise))
        case verbs.Aggregate():
            other = _aggregated(params)
            return call("aggregate", frame, other, *map(literal, (params.variable, params.function, params.by)))
        case verbs.Sequence():
            return call("sequence", frame, literal(step.dataset.keys))
        case verbs.BaselineFlag():
            names = map(literal, (params.date, params.reference, params.by))
            return call("baseline_flag", frame, *names, where=condition(frame, params.where))
    fields = type(params).model_fields
    named = {name: argument(value) for name, value in params if value != fields[name].default}
    if isinstance(params, verbs.StandardUnit):
        named["conversions"] = f"{frame_name(step.dataset.name)}_conversions"
    expression = call(step.mapping.verb, **named)
    return f"{expression}.astype({literal(DTYPES[step.type])})" if step.verb.added else expression


def _problem(step: Step, frame: str, target: str) -> tuple[str, str, str] | None:
    """The column whose values are listed, the records that failed, and why."""
    match params := step.params:
        case verbs.Lookup() if params.list_unmatched:
            known = call("has_entry", column(frame, params.source), "values", **_match_case(params))
            return params.source, f"~{known}", "The spec has no entry for this value"
        case verbs.Number():
            failed = f"{target}.isna()"
            if params.result:
                failed += f' & matches({column(frame, params.source)}, r"^[<>=≤≥ +-]*[.,]?[0-9]([^+]|$)")'
            return params.source, failed, "Not a number, or its decimal mark is in doubt"
        case verbs.IsoDate():
            return params.source, f"{target}.isna()", "Not a real date, or it can be read in two ways"
        case verbs.AddTime():
            failed = "~" + call("takes_time", column(frame, params.date), column(frame, params.time))
            return params.time, failed, "Not a time, or its date is incomplete or has a time already"
        case verbs.Age():
            failed = f"{target}.isna() & {column(frame, params.reference)}.notna()"
            return params.birth, failed, "The age cannot be told from this birth date"
        case verbs.ConvertUnit():
            return params.source, f"{target}.isna()", "The spec has no conversion for this test and unit"
        case verbs.Aggregate() if params.function == "only":
            failed = call("disagree", frame, _aggregated(params), literal(params.variable), literal(params.by))
            return params.by[0], failed, f"The records of {params.dataset} disagree on {params.variable}"
    return None


def _match_case(params: verbs.Lookup) -> dict[str, str]:
    return {"match_case": "True"} if params.match_case else {}


def _aggregated(params: verbs.Aggregate) -> str:
    other = frame_name(params.dataset)
    return f"{other}[{condition(other, params.where)}]" if params.where else other
