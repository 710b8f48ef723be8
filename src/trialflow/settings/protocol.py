"""How a protocol is read."""

from pydantic import Field

from trialflow.settings.section import Section


class ProtocolGates(Section):
    """The lowest passing score of each dimension."""

    accuracy: float = Field(default=0.95, ge=0, le=1)
    completeness: float = Field(default=0.90, ge=0, le=1)
    compliance: float = Field(default=1.0, ge=0, le=1)
    provenance: float = Field(default=0.95, ge=0, le=1)
    terminology: float = Field(default=0.90, ge=0, le=1)


class ProtocolWeights(Section):
    accuracy: float = Field(default=25, gt=0)
    completeness: float = Field(default=20, gt=0)
    compliance: float = Field(default=20, gt=0)
    provenance: float = Field(default=20, gt=0)
    terminology: float = Field(default=15, gt=0)


class ProtocolSettings(Section):
    review_below: float = Field(default=0.9, ge=0, le=1)
    """What has less confidence than this becomes a review item."""
    gates: ProtocolGates = ProtocolGates()
    weights: ProtocolWeights = ProtocolWeights()
