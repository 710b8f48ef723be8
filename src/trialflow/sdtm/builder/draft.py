"""A dataset of the spec while it is being drafted, and shorthand for what mappings hold."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from trialflow.sdtm.conditions import Condition
from trialflow.sdtm.spec import Conversion, Dataset, Item, Mapping, Source, Variable
from trialflow.sdtm.verbs import BUILT_IN
from trialflow.standards.domains import Domain, VariableType

Test = dict[str, Any]
Origin = Literal["Collected", "Derived", "Assigned"]

# Codes and dictionary terms are given by the sponsor or a coder, even where the export carries them.
_ASSIGNED = re.compile(
    r"VISIT(NUM|DY)|(ACT)?ARMCD|..(TEST|TESTCD|TPTNUM|DECOD|BODSYS|BDSYCD|PTCD|(LLT|HLT|HLGT|SOC|CLAS)(CD)?)"
)


def value(fixed: str | float | None) -> dict[str, Any]:
    return {"value": fixed}


def present(source: str) -> Test:
    return {"source": source, "test": "present"}


def blank(source: str) -> Test:
    return {"source": source, "test": "blank"}


def is_in(source: str, *values: str) -> Test:
    return {"source": source, "test": "in", "values": list(values)}


def not_in(source: str, *values: str) -> Test:
    return {"source": source, "test": "not_in", "values": list(values)}


def all_of(*tests: Test) -> Test:
    return tests[0] if len(tests) == 1 else {"all": list(tests)}


def any_of(*tests: Test) -> Test:
    return tests[0] if len(tests) == 1 else {"any": list(tests)}


def matches(source: str, pattern: str) -> Test:
    return {"source": source, "test": "matches", "pattern": pattern}


def case(when: Test, then: str | dict[str, Any]) -> dict[str, Any]:
    return {"when": when, "then": then}


def _origin(name: str, verb: str, source: Source | None) -> Origin:
    if verb == "constant" or (_ASSIGNED.fullmatch(name) and not name.startswith("_")):
        return "Assigned"
    return "Collected" if source else "Derived"


@dataclass
class Draft:
    name: str
    domain: Domain
    distinct: bool = False
    sources: list[Source] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    mappings: list[Mapping] = field(default_factory=list)
    conversions: list[Conversion] = field(default_factory=list)

    def __contains__(self, variable: str) -> bool:
        return self.named(variable) in self.variables

    def named(self, variable: str) -> str:
        return variable.replace("--", self.domain.name)

    def allows(self, variable: str) -> bool:
        return self.named(variable) in self.domain.variables

    def add_source(
        self,
        table: str,
        suffix: str = "",
        where: Test | None = None,
        left_out: str = "",
        items: list[Item] | None = None,
    ) -> Source:
        condition = Condition.model_validate(where) if where else None
        name = f"{table}_{suffix}" if suffix else table
        self.sources.append(Source(name=name, table=table, where=condition, left_out=left_out, items=items or []))
        return self.sources[-1]

    def add(
        self,
        variable: str,
        verb: str,
        reason: str,
        confidence: float = 0.95,
        /,
        *,
        within: Source | None = None,
        kind: VariableType | None = None,
        origin: Origin | None = None,
        **params: Any,
    ) -> str:
        """Add a mapping, and return the variable's name. `params` are the verb's, and None means its default."""
        name = self.named(variable)
        standard = self.domain.variables.get(name)
        self.variables.setdefault(
            name,
            Variable(
                name=name,
                label=standard.label if standard else "",
                type=standard.type if standard else kind or BUILT_IN[verb].returns or "Char",
                origin=origin or _origin(name, verb, within),
            ),
        )
        given = {key: item for key, item in params.items() if item is not None}
        self.mappings.append(
            Mapping(
                variable=name,
                source=within.name if within else None,
                verb=verb,
                params=given,
                reason=reason,
                confidence=round(min(confidence, 1), 2),
            )
        )
        return name

    def mark_supplemental(self, name: str, label: str) -> None:
        fitting = label.encode()[:40].decode(errors="ignore").strip()
        self.variables[name] = self.variables[name].model_copy(update={"supplemental": True, "label": fitting})

    def from_dataset(
        self, variable: str, dataset: str, source: str, function: str, reason: str, where: Test | None = None
    ) -> str:
        return self.add(variable, "aggregate", reason, dataset=dataset, variable=source, function=function, where=where)

    def fill_absent(self) -> None:
        """Required and expected variables exist even when nothing fills them."""
        for name, standard in self.domain.variables.items():
            if standard.core in ("Req", "Exp") and name not in self.variables:
                self.add(name, "not_collected", "No raw column was recognised for it.", 0.5)

    def keys(self) -> list[str]:
        return [name for name in self.domain.keys if name in self.variables]

    def finish(self) -> Dataset:
        order = {name: position for position, name in enumerate(self.domain.variables)}
        return Dataset(
            name=self.name,
            label=self.domain.label if not self.name.startswith("_") else "",
            keys=self.keys(),
            distinct=self.distinct,
            sources=self.sources,
            variables=sorted(self.variables.values(), key=lambda variable: order.get(variable.name, len(order))),
            mappings=self.mappings,
            conversions=self.conversions,
        )
