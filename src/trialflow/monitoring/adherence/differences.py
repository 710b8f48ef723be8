"""Where the settings or the data say otherwise than the protocol. A person decides which is right."""

import re
from collections.abc import Mapping

import pandas as pd

from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.adherence.visits import Matched
from trialflow.monitoring.columns import upper


def compare_limits(case: Case, limits: Mapping[str, float]) -> None:
    """`limits` are those that study.yaml sets. The protocol's are never applied unread: they could hide a breach."""
    for stated in case.protocol.extraction.quality_management.tolerance_limits:
        percents = [float(each) for each in re.findall(r"(\d+(?:\.\d+)?) ?%", stated.text)]
        alike = [name for name, limit in limits.items() if round(100 * limit, 6) in percents]
        if percents:
            how = "By its value." if alike else "No limit under monitoring.qtls in study.yaml has this value."
            case.matches.append(("tolerance limit", stated.text, ", ".join(alike) or None, how))


def compare_visits(case: Case, visits: list[Matched]) -> None:
    if (tv := case.protocol.trial_visits) is None:
        return
    planned = pd.MultiIndex.from_arrays([upper(tv["VISIT"]), tv["VISITNUM"]])
    differing = [
        visit.name for visit in visits if pd.notna(visit.number) and (visit.name.upper(), visit.number) not in planned
    ]
    if differing:
        how = f"It names or numbers these otherwise: {', '.join(differing)}. List the visits under sdtm.visits."
        case.matches.append(("trial design", "TV", None, how))
