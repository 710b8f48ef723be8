"""The domains that the spec builder maps. A file says how to recognise one, and the catalogue gives the rest."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, TypeAdapter, model_validator

from trialflow.documents import Strict, load_document, suggest
from trialflow.standards import built_in
from trialflow.standards.model import Dataset, Variable, VariableType
from trialflow.standards.terminology import MAPPED_CODELISTS, codelists

# Imports play no part here, so that a study gives the same spec on every machine.
VERSIONS = {name: built_in.VERSIONS[name] for name in ("SDTMIG", "SDTM terminology")}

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

    @model_validator(mode="before")
    @classmethod
    def _from_catalogue(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not (dataset := built_in.datasets().get(str(given.get("name")))):
            return given
        given = dict(given)
        variables = _with_model_variables(dataset, given.pop("also", None) or [])
        facts = _standard_facts(dataset, variables)
        for name, lists in (
            TypeAdapter(dict[str, list[str]]).validate_python(given.pop("codelists", None) or {}).items()
        ):
            if name not in variables:
                raise ValueError(f"{name} must be among the variables")
            facts["variables"][name][3:] = lists
        return facts | given | {"tests": _tests(dataset, given.get("tests"))}

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        needed = ["STUDYID", "USUBJID", self.topic, *self.keys, *self.phrases]
        if missing := [name for name in needed if name not in self.variables]:
            raise ValueError(f"{', '.join(missing)} must be among the variables")
        named = {name for variable in self.variables.values() for name in variable.codelists}
        if unknown := sorted(named - set(codelists())):
            raise ValueError(f"{', '.join(unknown)} is not one of the codelists.{suggest(unknown[0], codelists())}")
        return self


def _standard_facts(dataset: Dataset, variables: dict[str, Variable]) -> dict[str, Any]:
    topic = next((name for name, variable in variables.items() if variable.role == "Topic"), "")
    start = f"{dataset.name}STDTC"
    keys = (
        [topic, "VISITNUM", f"{dataset.name}DTC", f"{dataset.name}TPTNUM"]
        if dataset.kind == "findings"
        else [start, topic]
    )
    rows = {
        name: [each.label, each.type, each.core, *(short for short in each.codelists if short in MAPPED_CODELISTS)]
        for name, each in variables.items()
    }
    facts = {"label": dataset.label, "class": dataset.kind.removesuffix(" about"), "topic": topic, "variables": rows}
    return facts | {"keys": ["USUBJID", *(key for key in keys if key in variables)]}


def _with_model_variables(dataset: Dataset, also: object) -> dict[str, Variable]:
    """SDTMIG's variables, and those that `also` takes from the model, each in its place."""
    model = {name.replace("--", dataset.name): each for name, each in built_in.model_variables(dataset.kind).items()}
    rank, names = {name: position for position, name in enumerate(model)}, list(dataset.variables)
    for name in map(str, also if isinstance(also, list) else [also]):
        if name not in model:
            raise ValueError(
                f"the SDTM model does not allow {name} in {dataset.name}.{suggest(name, model)}".rstrip(".")
            )
        if name not in names:
            later = (position for position, other in enumerate(names) if rank.get(other, -1) > rank[name])
            names.insert(next(later, len(names)), name)
    return {name: dataset.variables.get(name) or model[name] for name in names}


def _tests(dataset: Dataset, given: Any) -> Any:
    """The given tests with their standard names and NCI codes. If none is given, all that are built in."""
    codes, names = (_terms(dataset, suffix) for suffix in ("TESTCD", "TEST"))
    by_code = {code: name for name, code in names.items()}
    standard = {test: {"name": by_code[code], "code": code} for test, code in codes.items()}
    if not isinstance(given, dict):
        return standard if given is None else given
    return {
        test: standard.get(test, {}) | (facts or {}) if isinstance(facts or {}, dict) else facts
        for test, facts in given.items()
    }


def _terms(dataset: Dataset, suffix: str) -> dict[str, str]:
    variable = dataset.variables.get(dataset.name + suffix)
    return {
        term: code
        for name in (variable.codelists if variable else ())
        for term, code in codelists()[name].terms.items()
    }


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
