"""The stages after which a run can be told to stop."""

from typing import Literal

Stage = Literal["ingest", "gate", "spec", "review", "signoff", "programs", "production", "qc", "compare", "package"]
