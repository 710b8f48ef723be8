"""What a study tells the spec builder."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from trialflow.settings.section import Section


class Visit(Section):
    name: str
    number: float
    day: int | None = None
    epoch: str | None = None
    collected_as: list[str] = Field(default_factory=list)


class Arm(Section):
    code: str = Field(max_length=20)
    name: str
    collected_as: list[str] = Field(default_factory=list)


class ProtocolDesign(Section):
    """`protocol/design.json`: what the protocol tells the builder, where `study.yaml` does not."""

    format: Literal[1] = 1
    visits: list[Visit] = Field(default_factory=list)
    arms: list[str] = Field(default_factory=list)


class TableSettings(Section):
    domain: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    decodes: dict[str, dict[str, str]] = Field(default_factory=dict)


class SdtmSettings(Section):
    usubjid: str | None = None
    country: str | None = None
    acrf: str | None = None
    visits: list[Visit] = Field(default_factory=list)
    arms: list[Arm] = Field(default_factory=list)
    use_protocol: bool = True
    tables: dict[str, TableSettings] = Field(default_factory=dict)
    standard_units: dict[str, str] = Field(default_factory=dict)
    decimals: dict[str, Annotated[int, Field(ge=0, le=8)]] = Field(default_factory=dict)
    min_confidence: float = Field(default=0.5, ge=0, le=1)
    domains: list[str] = Field(default_factory=list)
    verbs: list[str] = Field(default_factory=list)

    @field_validator("usubjid")
    @classmethod
    def _known_parts(cls, pattern: str) -> str:
        if "{subject}" not in pattern or re.search(r"[{}]", re.sub(r"\{(study|site|subject)\}", "", pattern)):
            raise ValueError("use {subject}, and optionally {study} and {site}")
        return pattern
