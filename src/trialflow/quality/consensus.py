"""From the agents' votes to one level, an action and the DQI."""

from collections.abc import Iterable
from dataclasses import dataclass

from trialflow.quality.agents import DIMENSIONS, Agent, Signal, rank
from trialflow.settings.quality import Dimension, Level, QualitySettings

INSUFFICIENT = "insufficient data"
# The sample variance of 25, 25, 100 and 100: four votes as far apart as they can be.
_WIDEST_VARIANCE = 1875
_FULL_VOTES = 3
_ACTIONS = {
    "CRITICAL": ("immediate escalation", "immediate escalation"),
    "HIGH": ("immediate escalation", "human review"),
    "MEDIUM": ("prioritise", "monitor closely"),
    "LOW": ("routine", "routine"),
    INSUFFICIENT: ("obtain more data", "obtain more data"),
}


@dataclass(frozen=True)
class Vote:
    agent: Agent
    level: Level
    confidence: float


@dataclass(frozen=True)
class Consensus:
    """`floor` names the rule that raised the level above that of the risk score."""

    consensus: str
    risk_score: float | None
    confidence: float
    action: str
    floor: str | None
    votes: int
    agents: int


@dataclass(frozen=True)
class Dqi:
    """`coverage` is the share of the dimensions' weight that is known."""

    dqi: float | None
    band: str | None
    coverage: float
    dimensions: dict[Dimension, float]


def list_votes(agents: list[Agent], signals: dict[str, Signal]) -> list[Vote]:
    cast = ((agent, signals[agent.name]) for agent in agents)
    return [Vote(agent, signal.level, signal.confidence) for agent, signal in cast if signal.level]


def reach_consensus(votes: list[Vote], agents: int, fatal: bool, settings: QualitySettings) -> Consensus:
    """`fatal` says that there is a fatal SAE that nobody has acknowledged."""
    limits, scores = settings.consensus, [settings.risk_scores.of(vote.level) for vote in votes]
    risk, level, floor = None, INSUFFICIENT, None
    if len(votes) >= limits.minimum_votes:
        risk = _mean(zip(scores, (vote.agent.weight * vote.confidence for vote in votes), strict=True))
        reached = {"CRITICAL": limits.critical, "HIGH": limits.high, "MEDIUM": limits.medium}
        level = next((name for name, start in reached.items() if risk >= start), "LOW")
    if fatal and level != "CRITICAL":
        level, floor = "CRITICAL", "unacknowledged fatal SAE"
    elif rank(level) < rank("HIGH") and any(v.agent.name == "safety" and v.level == "CRITICAL" for v in votes):
        level, floor = "HIGH", "critical Safety agent"
    confidence = _confidence(votes, scores, agents)
    return Consensus(level, risk, confidence, _ACTIONS[level][confidence < limits.confident], floor, len(votes), agents)


def compute_dqi(votes: list[Vote], consensus: Consensus, settings: QualitySettings) -> Dqi:
    weights, dimensions = settings.dimension_weights, {}
    for dimension in DIMENSIONS:
        if own := [vote for vote in votes if vote.agent.dimension == dimension]:
            dimensions[dimension] = _mean((settings.dqi_scores.of(vote.level), vote.confidence) for vote in own)
    if not dimensions:
        return Dqi(None, None, 0.0, {})
    base = _mean((score, weights[dimension]) for dimension, score in dimensions.items())
    penalty = getattr(settings.dqi_penalties, consensus.consensus.lower(), 0)
    dqi = round(min(max(base - consensus.confidence * penalty, 0), 100), 9)
    evidenced = consensus.consensus == "LOW" and {"safety", "completeness"} <= {vote.agent.name for vote in votes}
    bands = settings.bands
    earned = {"green": evidenced and dqi >= bands.green, "amber": dqi >= bands.amber, "orange": dqi >= bands.orange}
    band = next((name for name, reached in earned.items() if reached), "red")
    return Dqi(dqi, band, sum(weights[dimension] for dimension in dimensions) / sum(weights.values()), dimensions)


def _confidence(votes: list[Vote], scores: list[float], agents: int) -> float:
    if not (count := len(votes)):
        return 0.0
    centre = sum(scores) / count
    variance = sum((score - centre) ** 2 for score in scores) / max(count - 1, 1)
    agreement = 1 - min(variance / _WIDEST_VARIANCE, 1)
    mean = sum(vote.confidence for vote in votes) / count
    return round((0.4 * mean + 0.4 * agreement + 0.2 * min(count / _FULL_VOTES, 1)) * count / agents, 9)


def _mean(weighted: Iterable[tuple[float, float]]) -> float:
    """Rounded, so that a mean that is exactly on a threshold reaches it."""
    pairs = list(weighted)
    return round(sum(value * weight for value, weight in pairs) / sum(weight for _, weight in pairs), 9)
