"""The rules, one module a subject."""

from trialflow.conformance.rules import (
    companions,
    datasets,
    dates,
    demographics,
    design,
    disposition,
    events,
    findings,
    interventions,
    keys,
    relationships,
    terminology,
    timing,
    trial_summary,
    variables,
    visits,
)

_SUBJECTS = (
    datasets,
    variables,
    companions,
    terminology,
    keys,
    dates,
    timing,
    visits,
    demographics,
    disposition,
    events,
    interventions,
    findings,
    relationships,
    design,
    trial_summary,
)

RULES = {rule.id: rule for subject in _SUBJECTS for rule in subject.book.rules}
UNCHECKED_FILE = RULES["TF-UNCHECKED-FILE"]
