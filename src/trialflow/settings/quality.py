"""How a portfolio is scored."""

from trialflow.settings.section import Section


class QualitySettings(Section):
    pass
