"""The conventions of the analysis datasets."""

from trialflow.settings.section import Section


class AdamSettings(Section):
    pass
