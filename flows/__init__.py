"""One Prefect flow per pipeline. Each is also a plain Python call."""

from trialflow.flows.sdtm import SdtmResult, build_sdtm

__all__ = ["SdtmResult", "build_sdtm"]
