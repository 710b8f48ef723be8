"""Whether models assist, which ones, and within what limits. Keys and addresses come only from the environment."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from trialflow.settings.section import Section

Mode = Literal["off", "dry_run", "live"]
Role = Literal["mapper", "reviewer", "production", "qc", "protocol", "eligibility", "writer"]
Chain = Annotated[
    list[Annotated[str, StringConstraints(pattern=r"^(claude|gemini)-[\w.-]{1,80}$")]],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    Field(min_length=1, max_length=5),
]
_OPUS, _SONNET, _HAIKU, _FLASH = "claude-opus-5-5", "claude-sonnet-5-5", "claude-haiku-5-5", "gemini-3.8-flash"


class Roles(Section):
    """Each role's models, in the order in which they are tried."""

    mapper: Chain = Field(default=[_SONNET, _FLASH])
    reviewer: Chain = Field(default=[_FLASH, _OPUS])
    production: Chain = Field(default=[_SONNET, _OPUS])
    qc: Chain = Field(default=[_FLASH, _OPUS])
    protocol: Chain = Field(default=[_FLASH, _SONNET])
    eligibility: Chain = Field(default=[_SONNET, _FLASH])
    writer: Chain = Field(default=[_HAIKU, _FLASH])

    @model_validator(mode="after")
    def _independent(self) -> Self:
        for first, second in (("mapper", "reviewer"), ("production", "qc")):
            if getattr(self, first)[0] == getattr(self, second)[0]:
                raise ValueError(f"{first} and {second} must start with different models")
        return self


class ProgramSettings(Section):
    write: bool = False
    run: bool = False
    """The opt-in to running code that a model wrote. Its limits are no sandbox."""
    repairs: int = Field(default=5, ge=0, le=5)
    seconds: int = Field(default=300, ge=1)
    memory_mb: int = Field(default=4096, ge=256)


class ModelSettings(Section):
    mode: Mode = "off"
    roles: Roles = Roles()
    timeout_seconds: float = Field(default=300, gt=0, le=3600)
    retries: int = Field(default=3, ge=0, le=10)
    backoff_seconds: float = Field(default=2, ge=0)
    longest_wait_seconds: float = Field(default=120, ge=0, le=3600)
    max_output_tokens: int = Field(default=32_000, ge=1)
    budget_tokens: int = Field(default=5_000_000, ge=0)
    budget_calls: int = Field(default=300, ge=0)
    documents: list[str] | None = None
    """What the mapper may read. By default, the PDFs named as a protocol, an annotated CRF or an analysis plan."""
    summarised_sites: int = Field(default=20, ge=0)
    programs: ProgramSettings = ProgramSettings()

    @field_validator("mode", mode="before")
    @classmethod
    def _spelling(cls, mode: Any) -> Any:
        # To YAML, a bare `off` is false.
        return "off" if mode is False else str(mode).lower().replace("-", "_").replace(" ", "_")
