"""What SDTMIG says of each domain. A study adds a domain with one more file of the same form."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from trialflow.documents import Strict, load_document
from trialflow.standards.terminology import codelists

VERSIONS = {"SDTMIG": "3.4", "SDTM terminology": "2025-03-28"}

VariableType = Literal["Char", "Num"]
VariableName = Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9_]{0,7}$")]


class StandardVariable(Strict):
    label: str
    type: VariableType
    core: Literal["Req", "Exp", "Perm", "Model"]
    codelists: list[str] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _from_row(cls, row: Any) -> Any:
        if isinstance(row, list):
            return dict(zip(("label", "type", "core"), row, strict=False)) | {"codelists": row[3:]}
        return row


class StandardTest(Strict):
    name: str
    code: str | None = None
    spellings: list[str] = Field(default_factory=list)
    unit: str | None = None
    conversions: dict[str, tuple[float] | tuple[float, float]] = Field(default_factory=dict, alias="from")
    category: str | None = None
    qualifiers: list[str] = Field(default_factory=list)
    usual: dict[str, tuple[float, float]] = Field(default_factory=dict)


class Domain(Strict):
    name: str = Field(pattern=r"^([A-Z]{2}|SUPPQUAL)$")
    label: str
    kind: Literal["special purpose", "events", "interventions", "findings", "relationship"] = Field(alias="class")
    topic: str
    keys: list[str]
    spellings: list[str] = Field(default_factory=list)
    variables: dict[VariableName, StandardVariable]
    phrases: dict[str, list[str]] = Field(default_factory=dict)
    tests: dict[VariableName, StandardTest] = Field(default_factory=dict)
    decimals: int = Field(default=4, ge=0, le=8)
    pairs: dict[str, tuple[str, str]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        needed = ["STUDYID", "USUBJID", self.topic, *self.keys, *self.phrases]
        if missing := [name for name in needed if name not in self.variables]:
            raise ValueError(f"{', '.join(missing)} must be among the variables")
        named = {name for variable in self.variables.values() for name in variable.codelists}
        if unknown := sorted(named - set(codelists())):
            raise ValueError(f"{', '.join(unknown)} is not one of the codelists {', '.join(codelists())}")
        return self


@cache
def _built_in() -> dict[str, Domain]:
    files = sorted(Path(__file__).with_name("sdtmig").glob("*.yaml"))
    return {domain.name: domain for domain in (load_document(file, Domain) for file in files)}


def load_domains(study_files: Iterable[Path] = ()) -> dict[str, Domain]:
    """The domains that can be mapped. A study's file replaces a built-in domain of the same name."""
    added = [load_document(file, Domain) for file in study_files]
    domains = _built_in() | {domain.name: domain for domain in added}
    return {name: domain for name, domain in domains.items() if domain.kind != "relationship"}


def supplemental_domain() -> Domain:
    return _built_in()["SUPPQUAL"]
