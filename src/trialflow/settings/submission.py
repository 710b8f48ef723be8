"""What the submission package says beyond the spec."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field, field_validator

from trialflow.settings.section import Section


class SubmissionSettings(Section):
    """`collected_by` and `crf_pages` are keyed by a dataset, as AE, or by a variable, as AE.AETERM."""

    sponsor: str | None = None
    created: datetime | None = None
    dictionaries: dict[Literal["MedDRA", "WHODrug", "LOINC"], Annotated[str, Field(min_length=1)]] = Field(
        default_factory=dict
    )
    collected_by: dict[str, Literal["Investigator", "Subject", "Vendor"]] = Field(default_factory=dict)
    annotated_crf: str | None = None
    crf_pages: dict[str, list[Annotated[int, Field(ge=1)]]] = Field(default_factory=dict)
    reviewers_guide: str | None = None

    @field_validator("created", mode="before")
    @classmethod
    def _iso_only(cls, created: object) -> object:
        """Left to pydantic, 20260131 would be a count of seconds since 1970."""
        return datetime.fromisoformat(created) if isinstance(created, str) else created
