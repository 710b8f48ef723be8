"""`execution`, `schedules` and `notifications` in `study.yaml`."""

from typing import Annotated, Literal

from pydantic import Field

from trialflow.settings.section import Section


class ExecutionSettings(Section):
    runner: Literal["threads", "dask"] = "threads"
    workers: int = Field(default=2, ge=1, le=256)
    dask_address: str | None = None


class ScheduleSettings(Section):
    """Cron expressions, or `off`."""

    nightly: str = "0 2 * * *"
    scoring: str = "0 6 * * 1-5"
    monitoring: str = "0 7 * * 1"
    timezone: str = "UTC"


class NotificationSettings(Section):
    blocks: list[Annotated[str, Field(pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")]] = Field(default_factory=list)
