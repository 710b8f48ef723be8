"""The agents, the consensus and the DQI for every site and study, as flat tables."""

from dataclasses import dataclass, fields

import pandas as pd

from trialflow.quality.agents import DIMENSIONS, Signal, consult, list_agents, rank
from trialflow.quality.catalogue import FEATURES
from trialflow.quality.consensus import Consensus, compute_dqi, list_votes, reach_consensus
from trialflow.quality.study_rows import StudyRows

_PLACE = {"study": "str", "site": "str"}
_VERDICT = [*(each.name for each in fields(Consensus)), "dqi", "band", "coverage", "reason"]
_SIGNALS = _PLACE | {"agent": "str", "dimension": "str", "weight": "float64", "status": "str", "level": "str"}
_SIGNALS |= {"confidence": "float64", "reason": "str", "actions": "str"}
_EVIDENCE = _PLACE | {"agent": "str", "feature": "str", "value": "float64", "level": "str", "threshold": "float64"}
_EVIDENCE |= {"source": "str"}
_DIMENSIONS = _PLACE | {"dimension": "str", "score": "float64", "weight": "float64"}


@dataclass(frozen=True)
class Assessment:
    """`verdicts` has the index of the features. In the other tables, a study's own rows have no site."""

    verdicts: pd.DataFrame
    signals: pd.DataFrame
    evidence: pd.DataFrame
    dimensions: pd.DataFrame


def assess(places: pd.DataFrame, studies: dict[str, StudyRows]) -> Assessment:
    """`places` has `study`, `site` and the features."""
    agents = {name: list_agents(study.settings) for name, study in studies.items()}
    sources = {name: _sources(study) for name, study in studies.items()}
    values = places[["subjects", *FEATURES]].astype(float)
    known = values.astype(object).where(values.notna(), None).to_numpy().tolist()
    verdicts, signals, evidence, dimensions = [], [], [], []
    for study, site, row in zip(places["study"], places["site"], known, strict=True):
        features, settings = dict(zip(values.columns, row, strict=True)), studies[study].settings
        heard = consult(agents[study], features)
        votes = list_votes(agents[study], heard)
        consensus = reach_consensus(votes, len(heard), bool(features["fatal_sae_unacknowledged"]), settings)
        dqi = compute_dqi(votes, consensus, settings)
        verdicts.append((*vars(consensus).values(), dqi.dqi, dqi.band, dqi.coverage, _reason(heard)))
        dimensions += [(study, site, d, dqi.dimensions.get(d), settings.dimension_weights[d]) for d in DIMENSIONS]
        for agent in agents[study]:
            signals.append((study, site, agent.name, agent.dimension, agent.weight, *_cells(heard[agent.name])))
            evidence += [
                (study, site, agent.name, *vars(each).values(), sources[study].get(each.feature))
                for each in heard[agent.name].evidence
            ]
    kinds = dict.fromkeys(("risk_score", "dqi"), "float64") | dict.fromkeys(("floor", "band"), "str")
    return Assessment(
        pd.DataFrame(verdicts, places.index, _VERDICT).astype(kinds),
        typed_table(signals, _SIGNALS),
        typed_table(evidence, _EVIDENCE),
        typed_table(dimensions, _DIMENSIONS),
    )


def typed_table(rows: list, columns: dict[str, str]) -> pd.DataFrame:
    """A column has its type even if it is empty, so that queries over it keep working."""
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _sources(study: StudyRows) -> dict[str, str | None]:
    files = {
        name: [f for report in each.reports for f in study.files.get(report, [])] for name, each in FEATURES.items()
    }
    return {name: "; ".join(dict.fromkeys(own)) or None for name, own in files.items()}


def _cells(signal: Signal) -> tuple:
    status = "voted" if signal.level else "failed" if signal.failed else "abstained"
    return status, signal.level, signal.confidence if signal.level else None, signal.reason, " ".join(signal.actions)


def _reason(signals: dict[str, Signal]) -> str:
    """The three worst findings, one for each agent, in words."""
    raised = sorted((s for s in signals.items() if rank(s[1].level) > 0), key=lambda item: -rank(item[1].level))
    findings = []
    for agent, signal in raised[:3]:
        worst = next((each for each in reversed(signal.evidence) if each.level == signal.level), None)
        if worst and worst.feature in FEATURES and worst.value is not None:
            findings.append(f"{FEATURES[worst.feature].label}: {round(worst.value, 1):g}")
        else:
            findings.append(f"{agent}: {signal.level}")
    return "; ".join(findings)
