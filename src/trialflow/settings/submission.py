"""What the submission package says beyond the spec."""

from trialflow.settings.section import Section


class SubmissionSettings(Section):
    pass
