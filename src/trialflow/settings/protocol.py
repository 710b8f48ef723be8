"""How a protocol is read."""

from trialflow.settings.section import Section


class ProtocolSettings(Section):
    pass
