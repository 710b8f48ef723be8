"""References to columns, and conditions on them, as the spec writes them."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import AfterValidator, BaseModel, Field, model_validator
from pydantic_core import core_schema

from trialflow.documents import Strict

COMPARISONS = ("<", "<=", "=", "!=", ">=", ">")


class Ref(str):
    """A variable of the same dataset, `raw.<column>`, or `item.<role>`. `expects` is the type that it must have."""

    expects: ClassVar[str | None] = None

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema(min_length=1))


class TextRef(Ref):
    expects = "Char"


class NumberRef(Ref):
    expects = "Num"


class SameRef(Ref):
    expects = "same"  # as the variable being mapped


class Value(Strict):
    """A fixed value where a reference could stand."""

    value: str | float | None


def _compiles(pattern: str) -> str:
    # Both programs run patterns in RE2, which takes linear time whatever the pattern.
    try:
        pc.match_substring_regex(pa.array([""]), pattern)
    except pa.ArrowInvalid:
        raise ValueError("not a regular expression in RE2 syntax") from None
    return pattern


def _has_group(pattern: str) -> str:
    try:
        pc.replace_substring_regex(pa.array([""]), pattern, r"\1")
    except pa.ArrowInvalid:
        raise ValueError("the pattern needs a group in brackets") from None
    return pattern


Pattern = Annotated[str, AfterValidator(_compiles)]
GroupPattern = Annotated[Pattern, AfterValidator(_has_group)]


class Condition(Strict):
    """A test of one column, or `all` or `any` of several conditions. A comparison with a blank is false."""

    source: Ref | None = None
    test: Literal["blank", "present", "in", "not_in", "matches", "<", "<=", "=", "!=", ">=", ">"] | None = None
    values: list[str] | None = Field(default=None, description="For in and not_in. Case is ignored.")
    pattern: Pattern | None = None
    other: Ref | Value | None = None
    all: list["Condition"] | None = Field(default=None, min_length=1)
    any: list["Condition"] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None}
        operand = {"in": "values", "not_in": "values", "matches": "pattern"} | dict.fromkeys(COMPARISONS, "other")
        needed = {"source", "test"} | ({operand[self.test]} if self.test in operand else set())
        if given not in ({"all"}, {"any"}, needed):
            raise ValueError(f"a condition has `all`, or `any`, or exactly {', '.join(sorted(needed))}")
        return self

    @property
    def parts(self) -> list["Condition"]:
        return self.all or self.any or []


def walk(node: object) -> Iterator[object]:
    """Every value inside a verb's parameters or a condition."""
    yield node
    if isinstance(node, BaseModel):
        for _, value in node:
            yield from walk(value)
    elif isinstance(node, list):
        for value in node:
            yield from walk(value)


def references(node: object) -> list[Ref]:
    return [value for value in walk(node) if isinstance(value, Ref)]
