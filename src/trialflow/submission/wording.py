"""The spec's mappings in plain words, for define.xml's methods and comments."""

from collections.abc import Iterable, Iterator

from trialflow.sdtm import verbs
from trialflow.sdtm.conditions import Condition, Ref, Value, references
from trialflow.sdtm.plan import Plan, Step
from trialflow.sdtm.spec import Conversion
from trialflow.submission.shapes import as_text

_LISTED_RECODES = 40
_TESTS = {"blank": "is blank", "present": "is present", "in": "is", "not_in": "is not"}
_FUNCTIONS = {"min": "lowest", "max": "highest", "only": "one"}
_DATE_FUNCTIONS = _FUNCTIONS | {"min": "earliest", "max": "latest"}
_DATE_ORDER = {"dmy": ", read day first", "mdy": ", read month first", "unknown": ""}
_PARTIAL_DATES = {"keep": "stays partial", "first": "takes the first day that it can be", "blank": "gives a blank"}
# Each is filled in with the verb's parameters.
_PHRASES = {
    "copy": "{source}",
    "constant": "{value}",
    "not_collected": "blank, as it was not collected",
    "upper": "{source} in upper case",
    "extract": "the part of {source} that the first group of the pattern {pattern} matches",
    "pad": "{source}, with zeros in front of a number up to {width} digits",
    "text": "{source} as text",
    "add_time": "the date {date} with the time {time}",
    "age": "the completed years from {birth} to {reference}, or blank if a partial date leaves doubt",
    "study_day": "the days from {reference} to {date}, plus 1 unless that is negative; blank if a date is partial",
    "standard_unit": "the standard unit for the test {test} and the collected unit {unit}",
    "range_indicator": "LOW if {result} is below {low}, HIGH if it is above {high}, and otherwise NORMAL; "
    "blank if that cannot be told from the limits and the sign {sign}",
    "coalesce": "the first that is present of {sources}",
    "latest": "the latest of {sources}",
    "baseline_flag": '"Y" for the last record by {date}, within each {by}, in which {where} and that is not after '
    "{reference}",
}


class Wording:
    def __init__(self, plan: Plan) -> None:
        self._steps: dict[tuple[str, str], list[Step]] = {}
        for step in plan.steps:
            self._steps.setdefault((step.dataset.name, step.mapping.variable), []).append(step)

    def verbs(self, dataset: str, variable: str) -> set[str]:
        return {step.mapping.verb for step in self._steps.get((dataset, variable), [])}

    def explain(self, dataset: str, variable: str) -> str:
        """The reason, the rule, and the rule of each working variable that it needs, one to a line."""
        steps = list(self._steps.get((dataset, variable), []))
        reasons = [step.mapping.reason for step in steps]
        seen = {step.entry for step in steps}
        for step in steps:  # It grows as working variables are found.
            for needed in self._working(step):
                if needed.entry not in seen:
                    seen.add(needed.entry)
                    steps.append(needed)
        return "\n".join(dict.fromkeys([*reasons, *(line for step in steps for line in _lines(step, dataset))]))

    def _working(self, step: Step) -> Iterator[Step]:
        for dataset, name in step.needs:
            if name.startswith("_") or dataset.startswith("_"):
                source = step.mapping.source
                yield from (s for s in self._steps.get((dataset, name), []) if source in (None, s.mapping.source))


def _lines(step: Step, dataset: str) -> Iterator[str]:
    name = step.mapping.variable if step.dataset.name == dataset else f"{step.dataset.name}.{step.mapping.variable}"
    source = next((source for source in step.dataset.sources if source.name == step.mapping.source), None)
    yield (f"From the table {source.table}, " if source else "") + f"{name} is {_phrase(step)}."
    for ref in references(step.params):
        role, places = ref.removeprefix("item."), []
        for item in source.items if source and role != ref else []:
            if role in item.columns:
                places.append(f"the column {item.columns[role]} for {item.name}")
            elif role in item.values:
                places.append(f"{_said(item.values[role])} for {item.name}")
        if places:
            yield f"The test's {role} is {', '.join(places)}."


def _phrase(step: Step) -> str:
    params = step.params
    said = {name: _said(value) for name, value in params}
    if step.verb.added:
        given = ", ".join(f"{name} = {value}" for name, value in said.items())
        return f"given by the study's rule {step.mapping.verb}, with {given}: {step.verb.added.summary.rstrip('.')}"
    match params:
        case verbs.Concat():
            between = f" with {said['separator']} between" if params.separator else ""
            missing = f", and {said['blank']} for one that is missing" if params.blank else ""
            return f"made by joining {said['parts']}{between}{missing}"
        case verbs.Lookup():
            return f"{said['source']} recoded{_recodes(params)}; any other value gives {said['otherwise']}"
        case verbs.Number():
            return f"{said['source']} as a number" + (", without a leading < or >" if params.result else "")
        case verbs.IsoDate():
            order, partial = _DATE_ORDER[params.order], _PARTIAL_DATES[params.partial]
            return f"{said['source']} in ISO 8601{order}; a partial date {partial}"
        case verbs.ConvertUnit():
            rules = "; ".join(_conversions(step.dataset.conversions)) or "no value changes"
            return f"{said['source']} converted from {said['unit']} to the standard unit of {said['test']} ({rules})"
        case verbs.Cases():
            cases = [f"{_said(case.then)} if {_said(case.when)}" for case in params.cases]
            return "; otherwise ".join([*cases, said["otherwise"]])
        case verbs.Aggregate():
            among = f" in which {said['where']}" if params.where else ""
            functions = _DATE_FUNCTIONS if params.variable.endswith("DTC") else _FUNCTIONS
            taken = f"the {functions[params.function]} value of {params.dataset}.{params.variable}"
            return f"{taken} among the records of the same {said['by']}{among}"
        case verbs.Sequence():
            keys = ", ".join(key for key in step.dataset.keys if key != "USUBJID")
            return (
                f"1, 2, 3 and so on within each subject, in the order of {keys and keys + ' and then of '}the raw rows"
            )
    return _PHRASES[step.mapping.verb].format(**said)


def _recodes(params: verbs.Lookup) -> str:
    if len(params.values) > _LISTED_RECODES:
        return f" by the spec's table of {len(params.values):,} values"
    results: dict[str, list[str]] = {}
    for collected, result in params.values.items():
        results.setdefault(_said(result), []).append(_said(collected))
    return " (" + "; ".join(f"{' or '.join(given)} to {result}" for result, given in results.items()) + ")"


def _conversions(rules: Iterable[Conversion]) -> Iterator[str]:
    for rule in rules:
        steps = [f"add {as_text(rule.offset)}"] * (rule.offset != 0)
        steps += [f"multiply by {as_text(rule.factor)}"] * (rule.factor != 1)
        steps += [f"round to {rule.decimals} decimals"] * (rule.decimals is not None)
        if steps:
            yield f"{rule.test}, {rule.unit or 'no unit'} to {rule.standard_unit or 'no unit'}: {', '.join(steps)}"


def _said(value: object) -> str:
    match value:
        case None:
            return "blank"
        case Value():
            return _said(value.value)
        case Condition():
            return _condition(value)
        case Ref() if value.startswith("raw."):
            return f"the column {value.removeprefix('raw.')}"
        case Ref() if value == "item.name":
            return "the code of the test that each result column holds"
        case Ref():
            return f"the test's {value.removeprefix('item.')}" if value.startswith("item.") else value
        case str():
            return f'"{value}"'
        case list():
            return ", ".join(map(_said, value))
        case float():
            return as_text(value)
    return str(value)


def _condition(condition: Condition) -> str:
    if condition.parts:
        parts = [f"({_condition(part)})" if part.parts else _condition(part) for part in condition.parts]
        return (" and " if condition.all else " or ").join(parts)
    source = _said(condition.source)
    if condition.test == "matches":
        return f"{source} matches the pattern {_said(condition.pattern)}"
    if condition.test not in _TESTS:
        return f"{source} {condition.test} {_said(condition.other)}"
    values = condition.values or []
    return f"{source} {_TESTS[condition.test]} {'one of ' * (len(values) > 1)}{_said(values)}".rstrip()
