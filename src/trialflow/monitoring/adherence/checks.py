"""Every check against the protocol."""

from collections.abc import Mapping

import pandas as pd

from trialflow.monitoring.adherence.assessments import assessment_deviations
from trialflow.monitoring.adherence.case import MATCHES, Case
from trialflow.monitoring.adherence.consent import consent_deviations
from trialflow.monitoring.adherence.criteria import criterion_deviations
from trialflow.monitoring.adherence.differences import compare_limits, compare_visits
from trialflow.monitoring.adherence.visits import follow_after_last_dose, match_visits, visit_deviations
from trialflow.monitoring.columns import column
from trialflow.monitoring.deviations import in_form


def check_protocol(case: Case, limits: Mapping[str, float] = {}) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The potential deviations, and what was and was not matched to find them. `limits` are the QTLs of study.yaml."""
    visits = match_visits(case)
    follow_after_last_dose(case, visits)
    found = [
        *visit_deviations(case, visits),
        *assessment_deviations(case, visits),
        *consent_deviations(case),
        *criterion_deviations(case, visits),
    ]
    compare_limits(case, limits)
    compare_visits(case, visits)
    parts = [in_form(each).assign(about=column(each, "about")) for each in (pd.DataFrame(), *found)]
    return pd.concat(parts, ignore_index=True), pd.DataFrame(case.matches, columns=list(MATCHES)).astype(MATCHES)
