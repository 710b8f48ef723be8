"""A criterion as a tree of AND, OR, NOT and EXCEPT over atoms."""

from collections.abc import Iterator, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from trialflow.documents import Strict

Span = tuple[int, int]
Kind = Literal["inclusion", "exclusion"]
Comparator = Literal["<", "<=", "=", ">=", ">"]
Operator = Literal["AND", "OR", "NOT", "EXCEPT"]
TimeUnit = Literal["day", "week", "month", "year"]
Category = Literal[
    "age", "sex", "condition", "drug", "measurement", "procedure", "administrative", "judgement", "unknown"
]  # fmt: skip


class Limit(Strict):
    """One side of a range."""

    comparator: Comparator
    value: float
    unit: str = ""
    times: Literal["ULN", "LLN"] | None = None
    """If given, `value` is a multiple of this limit of normal."""

    def __str__(self) -> str:
        return f"{self.comparator} {self.value:.10g} {f'x {self.times}' if self.times else self.unit}".strip()


class Window(Strict):
    """`within`: in the last `amount` units. `since`: first recorded at least that long ago. `current`: on the day."""

    kind: Literal["within", "since", "current"]
    amount: int = Field(default=0, ge=0, le=50_000)
    unit: TimeUnit = "day"

    def __str__(self) -> str:
        length = f"{self.amount} {self.unit}{'' if self.amount == 1 else 's'}"
        return {"within": f"within {length}", "since": f"for at least {length}", "current": "current"}[self.kind]


class Atom(Strict):
    """One fact about a person. The term of an age is `age`, and that of a sex `male`, `female` or `any`."""

    term: str
    span: Span
    category: Category = "unknown"
    limits: list[Limit] = Field(default_factory=list)
    """One value must meet them all, so a range has two."""
    window: Window | None = None
    """None is any time up to the day of assessment."""
    which: Literal["latest", "any"] | None = None
    """Which of a person's values is compared, if the text says."""
    doubts: list[str] = Field(default_factory=list)
    """What was not understood around it. An atom with a doubt must not be evaluated."""

    def __str__(self) -> str:
        limits = " and ".join(map(str, self.limits))
        return " ".join(filter(None, [self.term, limits, f"({self.window})" if self.window else ""]))


class Node(Strict):
    """NOT has one operand. EXCEPT has two: those who meet the first and not the second."""

    operator: Operator
    operands: list["Node | Atom"] = Field(min_length=1)

    @model_validator(mode="after")
    def _count_operands(self) -> Self:
        if len(self.operands) != {"NOT": 1, "EXCEPT": 2}.get(self.operator, len(self.operands)):
            raise ValueError("NOT takes one operand and EXCEPT two")
        return self

    def __str__(self) -> str:
        parts = [f"[{each}]" if isinstance(each, Node) else str(each) for each in self.operands]
        return f"NOT {parts[0]}" if self.operator == "NOT" else f" {self.operator} ".join(parts)


Tree = Node | Atom


class Parsed(Strict):
    """The tree is true of a person whom the text describes, whether the text includes or excludes them."""

    text: str
    tree: Tree
    cohort: str = ""
    """The part of the study that it is limited to."""
    origin: Literal["rules", "model", "reviewer"] = "rules"

    @property
    def atoms(self) -> list[Atom]:
        return list(atoms_in(self.tree))

    @property
    def doubts(self) -> list[str]:
        return list(dict.fromkeys(doubt for atom in self.atoms for doubt in atom.doubts))

    @property
    def understood(self) -> bool:
        return not self.doubts


def atoms_in(tree: Tree) -> Iterator[Atom]:
    if isinstance(tree, Atom):
        yield tree
    else:
        for operand in tree.operands:
            yield from atoms_in(operand)


def join(operator: Operator, operands: Sequence[Tree]) -> Tree:
    """AND or OR, without needless levels."""
    flat = [
        inner
        for each in operands
        for inner in (each.operands if isinstance(each, Node) and each.operator == operator else [each])
    ]
    return flat[0] if len(flat) == 1 else Node(operator=operator, operands=flat)


def negate(tree: Tree) -> Node:
    return Node(operator="NOT", operands=[tree])


def doubt(tree: Tree, reason: str) -> Tree:
    for atom in atoms_in(tree):
        if reason not in atom.doubts:
            atom.doubts.append(reason)
    return tree
