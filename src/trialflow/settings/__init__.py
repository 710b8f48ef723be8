"""`study.yaml`: every setting, with its default. Each larger heading has a module here."""

import fnmatch
from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import load_document
from trialflow.settings.adam import AdamSettings
from trialflow.settings.eligibility import EligibilitySettings
from trialflow.settings.models import ModelSettings
from trialflow.settings.monitoring import MonitoringSettings
from trialflow.settings.operation import ExecutionSettings, NotificationSettings, ScheduleSettings
from trialflow.settings.privacy import PrivacySettings
from trialflow.settings.protocol import ProtocolSettings
from trialflow.settings.quality import QualitySettings
from trialflow.settings.sdtm import SdtmSettings
from trialflow.settings.section import Section
from trialflow.settings.submission import SubmissionSettings
from trialflow.tables.table import ReadOptions

SETTINGS_FILE = "study.yaml"


class FileSettings(ReadOptions):
    name: str | None = Field(default=None, pattern=r"^[a-z][a-z0-9_]*$")


class GateSettings(Section):
    mode: Literal["warn", "strict"] = "warn"


class ReviewSettings(Section):
    wait_days: float = Field(default=30, gt=0, le=365)
    poll_seconds: int = Field(default=5, ge=1)
    author_may_approve: bool = False


class StandingWaiver(Section):
    rule: str
    dataset: str | None = None
    variable: str | None = None
    subject: str | None = None
    reason: str = Field(pattern=r"\S")
    by: str = Field(pattern=r"\S")


class ConformanceSettings(Section):
    waivers: list[StandingWaiver] = Field(default_factory=list)


class Settings(Section):
    format: int = Field(default=1, ge=1, le=1)
    study_id: str | None = None
    title: str | None = None
    read: dict[str, FileSettings] = Field(default_factory=dict)
    gates: GateSettings = GateSettings()
    sdtm: SdtmSettings = SdtmSettings()
    review: ReviewSettings = ReviewSettings()
    execution: ExecutionSettings = ExecutionSettings()
    schedules: ScheduleSettings = ScheduleSettings()
    notifications: NotificationSettings = NotificationSettings()
    conformance: ConformanceSettings = ConformanceSettings()
    submission: SubmissionSettings = SubmissionSettings()
    adam: AdamSettings = AdamSettings()
    protocol: ProtocolSettings = ProtocolSettings()
    eligibility: EligibilitySettings = EligibilitySettings()
    monitoring: MonitoringSettings = MonitoringSettings()
    privacy: PrivacySettings = PrivacySettings()
    quality: QualitySettings = QualitySettings()
    models: ModelSettings = ModelSettings()

    def for_file(self, name: str) -> FileSettings:
        """The reading options of the first name or pattern under `read` that fits."""
        fitting = (options for pattern, options in self.read.items() if fnmatch.fnmatch(name.lower(), pattern.lower()))
        return self.read.get(name) or next(fitting, FileSettings())


def load_settings(study: Path) -> Settings:
    path = study / SETTINGS_FILE
    return load_document(path, Settings) if path.exists() else Settings()
