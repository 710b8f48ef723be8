"""After what a whole study's run can stop: a pipeline, or a stage of the SDTM pipeline."""

from typing import Literal

from trialflow.sdtm.stages import Stage

RunStage = Literal["protocol", "eligibility", "sdtm", "validation", "adam", "monitoring", "quality", Stage]
