"""One Prefect flow per pipeline. Each is also a plain Python call."""

from trialflow.flows.adam import AdamResult, build_adam
from trialflow.flows.eligibility import EligibilityResult, assess_eligibility
from trialflow.flows.monitoring import MonitoringResult, monitor_study
from trialflow.flows.protocol import ProtocolResult, extract_protocol
from trialflow.flows.quality import QualityResult, score_portfolio
from trialflow.flows.sdtm import SdtmResult, build_sdtm
from trialflow.flows.study import StudyResult, run_study

__all__ = [
    "AdamResult",
    "EligibilityResult",
    "MonitoringResult",
    "ProtocolResult",
    "QualityResult",
    "SdtmResult",
    "StudyResult",
    "assess_eligibility",
    "build_adam",
    "build_sdtm",
    "extract_protocol",
    "monitor_study",
    "run_study",
    "score_portfolio",
]
