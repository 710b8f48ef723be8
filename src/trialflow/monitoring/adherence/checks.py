"""Every check against the protocol."""

import pandas as pd

from trialflow.monitoring.adherence.assessments import assessment_deviations, consent_deviations
from trialflow.monitoring.adherence.case import MATCHES, Case
from trialflow.monitoring.adherence.criteria import criterion_deviations
from trialflow.monitoring.adherence.visits import match_visits, visit_deviations
from trialflow.monitoring.deviations import in_form


def check_protocol(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The potential deviations, and what was and was not matched to find them."""
    visits = match_visits(case)
    found = [
        *visit_deviations(case, visits),
        *assessment_deviations(case, visits),
        *consent_deviations(case),
        *criterion_deviations(case),
    ]
    deviations = pd.concat([in_form(each) for each in (pd.DataFrame(), *found)], ignore_index=True)
    return deviations, pd.DataFrame(case.matches, columns=list(MATCHES)).astype(MATCHES)
