"""How eligibility criteria are counted."""

import datetime
from typing import Annotated, Literal

from pydantic import Field

from trialflow.settings.section import Section


class NormalRange(Section):
    unit: str
    low: float | None = None
    high: float | None = None


class EligibilitySettings(Section):
    omop: str | None = None
    """A path from the study folder, a database URL, or `env:NAME` for the variable that holds either."""
    as_of: datetime.date | None = Field(default=None, ge=datetime.date(1900, 1, 1))
    database_schema: str | None = Field(default=None, pattern=r"^\w+$")
    vocabulary: str | None = None
    """An Athena download, to use in place of the database's own vocabulary."""
    dialects: list[str] = Field(default_factory=list)
    cohort: str | None = None
    population: int | None = Field(default=None, gt=0)
    confidence: float = Field(default=0.95, gt=0, lt=1)
    living_only: bool = False
    measurement: Literal["latest", "any"] = "latest"
    """Which value is compared, where a criterion gives no time window."""
    normal_ranges: dict[str, NormalRange] = Field(default_factory=dict)
    """By term, for records that have no range of their own."""
    synonyms: dict[str, str] = Field(default_factory=dict)
    """A protocol's term, and the vocabulary's name for it."""
    close_match: float = Field(default=0.75, ge=0, le=1)
    relax_by: list[Annotated[float, Field(gt=0, lt=1)]] = Field(default=[0.1, 0.2], max_length=10)
    key_criteria: int = Field(default=15, ge=1)
