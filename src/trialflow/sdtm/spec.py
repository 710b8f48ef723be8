"""The mapping spec: the single source of both programs and of the datasets."""

from pathlib import Path
from typing import Annotated, Any, Literal

import jsonschema
from pydantic import Field, StringConstraints, field_validator

from trialflow.documents import Strict, read_document, validate
from trialflow.errors import InputError
from trialflow.files import hash_content, write_json
from trialflow.sdtm.conditions import Condition, GroupPattern
from trialflow.standards.domains import VariableType

FORMAT = 1

# These names become identifiers in the programs. A leading underscore marks what is worked with but not submitted.
Name = Annotated[str, StringConstraints(pattern=r"^_?[A-Z][A-Z0-9_]{0,39}$")]
LowerName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,99}$")]
State = Literal["draft", "reviewed", "approved", "finalized"]


class Item(Strict):
    """One of the records that a wide row gives. Mappings read it as `item.name` and `item.<role>`."""

    name: str
    columns: dict[LowerName, str] = Field(description="The raw column for each role. `result` is needed.")
    values: dict[LowerName, str] = Field(default_factory=dict, description="A fixed text for each further role.")
    part: GroupPattern | None = Field(default=None, description="Its first group is this item's part of the cell.")
    keep_blank: Condition | None = Field(default=None, description="When a blank result still gives a record.")


class Source(Strict):
    """The rows of one raw table that give records."""

    name: LowerName
    table: LowerName
    where: Condition | None = None
    left_out: str = Field(default="", description="Why the rows that fail `where` give no record.")
    items: list[Item] = Field(default_factory=list)

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys(role for item in self.items for role in (*item.columns, *item.values)))


class Variable(Strict):
    name: Name
    label: str = ""
    type: VariableType = "Char"
    supplemental: bool = False
    origin: Literal["Collected", "Derived", "Assigned"] = "Collected"


class Mapping(Strict):
    """How one variable gets its values: for the records of one source, or else for the whole dataset."""

    variable: Name
    source: LowerName | None = None
    verb: LowerName
    params: dict[str, Any] = Field(default_factory=dict)
    reason: str = Field(min_length=1)
    confidence: float = Field(default=1.0, ge=0, le=1)

    @field_validator("params")
    @classmethod
    def _plain_numbers(cls, params: Any) -> Any:
        """3.0 is written as 3, so that the spec's hash does not depend on which of the two a file held."""
        if isinstance(params, dict):
            return {key: cls._plain_numbers(value) for key, value in params.items()}
        if isinstance(params, list):
            return [cls._plain_numbers(value) for value in params]
        return int(params) if isinstance(params, float) and params.is_integer() else params


class Conversion(Strict):
    """standard = (collected + offset) * factor, rounded half away from zero to `decimals` if given."""

    test: str
    unit: str | None
    standard_unit: str | None
    factor: float = Field(default=1.0, gt=0)
    offset: float = 0.0
    decimals: int | None = Field(default=None, ge=0, le=8)


class Dataset(Strict):
    name: Name
    label: str = ""
    keys: list[Name]
    distinct: bool = Field(default=False, description="Records that agree in every submitted variable become one.")
    sources: list[Source] = Field(min_length=1)
    variables: list[Variable]
    mappings: list[Mapping]
    conversions: list[Conversion] = Field(default_factory=list)

    @property
    def submitted(self) -> list[Variable]:
        return [v for v in self.variables if not v.name.startswith("_") and not v.supplemental]

    @property
    def qualifiers(self) -> list[Variable]:
        return [variable for variable in self.variables if variable.supplemental]

    @property
    def types(self) -> dict[str, VariableType]:
        return {variable.name: variable.type for variable in self.variables}

    @property
    def sequence(self) -> str | None:
        name = f"{self.name}SEQ"
        return name if name in self.types else None


class Unused(Strict):
    table: LowerName
    column: str
    reason: str = Field(min_length=1)


class Option(Strict):
    id: str
    label: str
    pros: str
    cons: str


class Decision(Strict):
    """A choice that the data cannot settle. Its text names columns and counts, never values."""

    id: str
    question: str
    options: list[Option]
    recommended: str
    chosen: str
    rows: int = Field(ge=0)


class Spec(Strict):
    format: Literal[1] = 1
    study: str
    state: State = "draft"
    standards: dict[str, str] = Field(default_factory=dict)
    study_verbs: dict[str, str] = Field(default_factory=dict, description="The SHA-256 of each added verb's code.")
    datasets: list[Dataset] = Field(min_length=1)
    unused: list[Unused] = Field(default_factory=list)
    decisions: list[Decision] = Field(default_factory=list)

    @property
    def hash(self) -> str:
        """What a sign-off binds to: everything but the state and the row counts."""
        return hash_content(self.model_dump(mode="json", exclude={"state": True, "decisions": {"__all__": {"rows"}}}))

    @property
    def submitted(self) -> list[Dataset]:
        return [dataset for dataset in self.datasets if not dataset.name.startswith("_")]

    @property
    def answers(self) -> dict[str, str]:
        return {decision.id: decision.chosen for decision in self.decisions}

    def in_state(self, state: State) -> "Spec":
        return self.model_copy(update={"state": state})


def entry_name(dataset: Dataset, mapping: Mapping) -> str:
    return f"{dataset.name}.{mapping.variable}" + (f" from {mapping.source}" if mapping.source else "")


def spec_schema() -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **Spec.model_json_schema()}


def load_spec(path: Path) -> Spec:
    content = read_document(path)
    if isinstance(content, dict) and isinstance(content.get("format"), int) and content["format"] > FORMAT:
        raise InputError(f"written in spec format {content['format']}.", "Upgrade trialflow to open it.", file=path)
    return validate(content, Spec, path)


def load_supplied_spec(path: Path) -> Spec:
    """Load a spec that a person may have edited, holding it to the published schema as well."""
    spec = load_spec(path)
    errors = jsonschema.Draft202012Validator(spec_schema()).iter_errors(read_document(path))
    if error := jsonschema.exceptions.best_match(errors):
        raise InputError(f"{error.json_path} breaks the schema's rule '{error.validator}'.", "Correct it.", file=path)
    return spec


def save_spec(spec: Spec, path: Path) -> Path:
    body = spec.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    return write_json(path, {"format": FORMAT, "study": spec.study, "state": spec.state} | body)
