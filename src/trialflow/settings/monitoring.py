"""How sites are monitored."""

from trialflow.settings.section import Section


class MonitoringSettings(Section):
    pass
