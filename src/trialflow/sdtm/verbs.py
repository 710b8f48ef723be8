"""The registry of mapping verbs: what each means and takes. `production` and `qc` each implement them."""

import ast
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, create_model, model_validator

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import hash_content
from trialflow.sdtm.conditions import Condition, GroupPattern, NumberRef, Ref, SameRef, TextRef, Value
from trialflow.sdtm.spec import LowerName, Name
from trialflow.standards.domains import VariableType


class Params(Strict):
    pass


class Copy(Params):
    """The source, unchanged."""

    source: SameRef


class Constant(Params):
    """One value for every record."""

    value: str | float


class NotCollected(Params):
    """Blank: the study did not collect it."""


class Upper(Params):
    """The text in upper case."""

    source: TextRef


class Concat(Params):
    """The parts that are present, joined. `blank` stands in for a missing part. Blank if no column has a value."""

    parts: list[TextRef | Value] = Field(min_length=1)
    separator: str = ""
    blank: str | None = None

    @model_validator(mode="after")
    def _has_column(self) -> Self:
        if not any(isinstance(part, Ref) for part in self.parts):
            raise ValueError("one part must be a column; use the verb constant for fixed text")
        return self


class Extract(Params):
    """What the pattern's first group matches."""

    source: TextRef
    pattern: GroupPattern


class Pad(Params):
    """Digits with zeros in front, up to a width. Other text is unchanged."""

    source: TextRef
    width: int = Field(ge=1, le=40)


class Lookup(Params):
    """The entry for the source in a table of values. A value with no entry gets `otherwise`, and is listed."""

    source: TextRef
    values: dict[str, str | float | None]
    otherwise: SameRef | Value | None = None
    match_case: bool = False
    list_unmatched: bool = True

    @model_validator(mode="after")
    def _no_clash(self) -> Self:
        if not self.match_case:
            entries = {(key.upper(), value) for key, value in self.values.items()}
            if len(entries) > len({key for key, _ in entries}):
                raise ValueError("two keys differ only in case but have different values; set match_case")
        return self


class Terminology(Lookup):
    """A look-up whose results are checked against the variable's codelist."""


class Number(Params):
    """Text as a number. `decimal` settles forms such as 1,234, which are listed if it is unknown.

    For a result, a leading < or > is dropped and words are not listed as problems.
    """

    source: TextRef
    decimal: Literal["point", "comma", "unknown"] = "unknown"
    result: bool = False


class Text(Params):
    """A number as text, without trailing zeros."""

    source: NumberRef


class IsoDate(Params):
    """A date, with its time if any, in ISO 8601. Two-digit years end at `latest_year`, and are listed without it."""

    source: TextRef
    order: Literal["dmy", "mdy", "unknown"] = "unknown"
    partial: Literal["keep", "first", "blank"] = "keep"
    latest_year: int | None = Field(default=None, ge=1900, le=2200)


class AddTime(Params):
    """A complete ISO date with a separately collected time."""

    date: TextRef
    time: TextRef


class Age(Params):
    """Completed years. A 29 February birthday falls on 1 March in other years. Blank if a partial date leaves doubt."""

    birth: TextRef
    reference: TextRef


class StudyDay(Params):
    """Days from the reference date, which is day 1. There is no day 0. Blank for a partial date."""

    date: TextRef
    reference: TextRef


class StandardUnit(Params):
    """The standard unit that the dataset's conversions give for the test and collected unit."""

    test: TextRef
    unit: TextRef


class ConvertUnit(StandardUnit):
    """A number in the standard unit, by the dataset's conversions."""

    source: NumberRef


class RangeIndicator(Params):
    """LOW, NORMAL or HIGH. The limits are inside the range. Blank if a `sign` such as < leaves doubt."""

    result: NumberRef
    low: NumberRef
    high: NumberRef
    sign: TextRef


class Case(Strict):
    when: Condition
    then: SameRef | Value


class Cases(Params):
    """The value of the first case that holds."""

    cases: list[Case] = Field(min_length=1)
    otherwise: SameRef | Value | None = None


class Coalesce(Params):
    """The first source that is present."""

    sources: list[SameRef] = Field(min_length=1)


class Latest(Params):
    """The latest of several ISO dates."""

    sources: list[TextRef] = Field(min_length=1)


class Aggregate(Params):
    """One value from the records of a dataset that agree in `by`. `only` is blank, and listed, if they disagree."""

    dataset: Name
    variable: Name
    function: Literal["min", "max", "only"]
    by: list[TextRef] = Field(default_factory=lambda: [TextRef("USUBJID")], min_length=1)
    where: Condition | None = None


class Sequence(Params):
    """1, 2, 3 within each subject, in the order of the dataset's keys and then of the raw rows."""


class BaselineFlag(Params):
    """Y for the last record of each group that meets `where` and is not after the reference date and time."""

    date: TextRef
    reference: TextRef
    by: list[Ref] = Field(min_length=1)
    where: Condition


class StudyVerb(Strict):
    """A verb that a study adds: a pandas function and a SQL macro, both named `name`."""

    name: LowerName
    summary: str
    inputs: dict[LowerName, VariableType] = Field(min_length=1)
    settings: dict[LowerName, VariableType] = Field(default_factory=dict)
    returns: VariableType
    pandas: str
    sql: str

    @model_validator(mode="after")
    def _defines_name(self) -> Self:
        try:
            defined = [node.name for node in ast.parse(self.pandas).body if isinstance(node, ast.FunctionDef)]
        except SyntaxError as error:
            raise ValueError(f"pandas, line {error.lineno}: {error.msg}") from None
        if self.name not in defined or not re.search(rf"(?i)create\s+macro\s+{self.name}\s*\(", self.sql):
            raise ValueError(f"pandas must hold `def {self.name}(` and sql `CREATE MACRO {self.name}(`")
        return self

    @property
    def hash(self) -> str:
        return hash_content(self.model_dump())


@dataclass(frozen=True)
class Verb:
    params: type[Params]
    returns: VariableType | None = None  # None: the type of the variable being mapped
    whole_dataset: bool = False  # looks beyond one record, so it cannot belong to one source
    added: StudyVerb | None = None


Registry = dict[str, Verb]

BUILT_IN: Registry = {
    "copy": Verb(Copy),
    "constant": Verb(Constant),
    "not_collected": Verb(NotCollected),
    "upper": Verb(Upper, "Char"),
    "concat": Verb(Concat, "Char"),
    "extract": Verb(Extract, "Char"),
    "pad": Verb(Pad, "Char"),
    "lookup": Verb(Lookup),
    "terminology": Verb(Terminology, "Char"),
    "number": Verb(Number, "Num"),
    "text": Verb(Text, "Char"),
    "iso_date": Verb(IsoDate, "Char"),
    "add_time": Verb(AddTime, "Char"),
    "age": Verb(Age, "Num"),
    "study_day": Verb(StudyDay, "Num"),
    "standard_unit": Verb(StandardUnit, "Char"),
    "convert_unit": Verb(ConvertUnit, "Num"),
    "range_indicator": Verb(RangeIndicator, "Char"),
    "condition": Verb(Cases),
    "coalesce": Verb(Coalesce),
    "latest": Verb(Latest, "Char"),
    "aggregate": Verb(Aggregate, whole_dataset=True),
    "sequence": Verb(Sequence, "Num", whole_dataset=True),
    "baseline_flag": Verb(BaselineFlag, "Char", whole_dataset=True),
}


def load_registry(study_files: Iterable[Path] = ()) -> Registry:
    registry = dict(BUILT_IN)
    for file in study_files:
        added = load_document(file, StudyVerb)
        if added.name in registry:
            raise InputError(f"there is already a verb called {added.name}.", "Give yours another name.", file=file)
        fields: dict[str, Any] = {
            name: (TextRef if kind == "Char" else NumberRef, ...) for name, kind in added.inputs.items()
        }
        fields |= {name: (str if kind == "Char" else float, ...) for name, kind in added.settings.items()}
        params = create_model(added.name, __base__=Params, __doc__=added.summary, **fields)
        registry[added.name] = Verb(params, added.returns, added=added)
    return registry
