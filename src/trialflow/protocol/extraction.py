"""The modules, and what they found in one protocol: the schema of `extraction.json`."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.protocol.layout.document import Document, read_document
from trialflow.protocol.modules import conduct
from trialflow.protocol.modules.design import Design, read_design
from trialflow.protocol.modules.eligibility import Eligibility, read_eligibility
from trialflow.protocol.modules.interventions import Interventions, read_interventions
from trialflow.protocol.modules.laboratory import Laboratory, read_laboratory
from trialflow.protocol.modules.metadata import Metadata, read_metadata
from trialflow.protocol.modules.objectives import Objectives, read_objectives
from trialflow.protocol.modules.population import Population, read_population
from trialflow.protocol.values import Module, Value, values_in

FILE_NAME = "extraction.json"

# Each name is also a field of `Extraction`.
READERS: dict[str, Callable[[Document], Module]] = {
    "metadata": read_metadata,
    "design": read_design,
    "interventions": read_interventions,
    "population": read_population,
    "objectives": read_objectives,
    "eligibility": read_eligibility,
    "safety": conduct.read_safety,
    "quality_management": conduct.read_quality_management,
    "concomitant": conduct.read_concomitant,
    "laboratory": read_laboratory,
}


class Extraction(Strict):
    format: Literal[1] = 1
    pages: int = 0
    pages_without_text: list[int] = Field(default_factory=list)
    failures: dict[str, str] = Field(default_factory=dict)
    """The modules that broke, each with its error. Their results are empty."""
    metadata: Metadata = Field(default_factory=Metadata)
    design: Design = Field(default_factory=Design)
    interventions: Interventions = Field(default_factory=Interventions)
    population: Population = Field(default_factory=Population)
    objectives: Objectives = Field(default_factory=Objectives)
    eligibility: Eligibility = Field(default_factory=Eligibility)
    safety: conduct.Safety = Field(default_factory=conduct.Safety)
    quality_management: conduct.QualityManagement = Field(default_factory=conduct.QualityManagement)
    concomitant: conduct.Concomitant = Field(default_factory=conduct.Concomitant)
    laboratory: Laboratory = Field(default_factory=Laboratory)

    @property
    def modules(self) -> dict[str, Module]:
        return {name: getattr(self, name) for name in READERS}

    @property
    def not_found(self) -> list[str]:
        return [f"{name}.{field}" for name, module in self.modules.items() for field in module.not_found()]

    def values(self) -> Iterator[tuple[str, Value]]:
        return values_in(self)


def combine(document: Document, modules: dict[str, object], failures: dict[str, str]) -> Extraction:
    """`modules` holds each result as its model or as JSON."""
    pages = {"pages": len(document.pages), "pages_without_text": document.pages_without_text}
    return Extraction.model_validate({**pages, "failures": failures, **modules})


def extract(protocol: Path) -> Extraction:
    """Every module's result, without Prefect and before any reviewer's edit."""
    document = read_document(protocol)
    return combine(document, {name: read(document) for name, read in READERS.items()}, {})


def read_criteria(protocol: Path) -> Eligibility:
    """The inclusion and exclusion criteria of a PDF, each with its number, full text, page and quote."""
    return read_eligibility(read_document(protocol))


def load_extraction(results: Path) -> Extraction:
    """What the last run found, with the reviewers' edits."""
    return load_document(results / "protocol" / FILE_NAME, Extraction)
