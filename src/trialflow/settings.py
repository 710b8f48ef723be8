"""`study.yaml`: every setting, with its default."""

import fnmatch
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from trialflow.documents import Strict, load_document
from trialflow.tables.table import ReadOptions

SETTINGS_FILE = "study.yaml"


class Section(Strict):
    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, content: Any) -> Any:
        # Commenting out every line under a heading leaves the heading with no value.
        if isinstance(content, dict):
            return {key: value for key, value in content.items() if value is not None or key not in cls.model_fields}
        return content


class FileSettings(ReadOptions):
    name: str | None = Field(default=None, pattern=r"^[a-z][a-z0-9_]*$")


class GateSettings(Section):
    mode: Literal["warn", "strict"] = "warn"


class Visit(Section):
    name: str
    number: float
    day: int | None = None
    collected_as: list[str] = Field(default_factory=list)


class Arm(Section):
    code: str = Field(max_length=20)
    name: str
    collected_as: list[str] = Field(default_factory=list)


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


class ReviewSettings(Section):
    wait_days: float = Field(default=30, gt=0, le=365)
    poll_seconds: int = Field(default=5, ge=1)


class Settings(Section):
    format: int = Field(default=1, ge=1, le=1)
    study_id: str | None = None
    title: str | None = None
    read: dict[str, FileSettings] = Field(default_factory=dict)
    gates: GateSettings = GateSettings()
    sdtm: SdtmSettings = SdtmSettings()
    review: ReviewSettings = ReviewSettings()

    def for_file(self, name: str) -> FileSettings:
        """The reading options of the first name or pattern under `read` that fits."""
        fitting = (options for pattern, options in self.read.items() if fnmatch.fnmatch(name.lower(), pattern.lower()))
        return self.read.get(name) or next(fitting, FileSettings())


def load_settings(study: Path) -> Settings:
    path = study / SETTINGS_FILE
    return load_document(path, Settings) if path.exists() else Settings()
