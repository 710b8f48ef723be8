"""Agents: each reads the features of a site or study, and votes a level or abstains."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import get_args

from trialflow.settings.quality import Dimension, FeatureRule, Level, QualitySettings

LEVELS: tuple[Level, ...] = get_args(Level)
DIMENSIONS: tuple[Dimension, ...] = get_args(Dimension)
Features = Mapping[str, float | None]


@dataclass(frozen=True)
class Evidence:
    """`threshold` is the one that the value has reached, or else the nearest."""

    feature: str
    value: float | None
    level: Level | None = None
    threshold: float | None = None


@dataclass(frozen=True)
class Signal:
    """Without a level, the agent abstains for the `reason` given."""

    level: Level | None
    confidence: float = 0.0
    evidence: tuple[Evidence, ...] = ()
    actions: tuple[str, ...] = ()
    reason: str = ""
    failed: bool = False

    def __post_init__(self) -> None:
        if self.level is not None and not (self.level in LEVELS and 0 < self.confidence <= 1):
            raise ValueError("a vote needs a level from LOW to CRITICAL, and a confidence above 0 and at most 1")


@dataclass(frozen=True)
class Agent:
    name: str
    weight: float
    dimension: Dimension
    assess: Callable[[Features], Signal]


_registered: dict[str, Agent] = {}


def register_agent(name: str, assess: Callable[[Features], Signal], *, weight: float, dimension: Dimension) -> None:
    """Add an agent to every later run of this process. It replaces an earlier one of that name."""
    if not 0 < weight < float("inf") or dimension not in DIMENSIONS:
        raise ValueError(f"an agent needs a positive weight, and one of the dimensions {', '.join(DIMENSIONS)}")
    _registered[name] = Agent(name, weight, dimension, assess)


def list_agents(settings: QualitySettings) -> list[Agent]:
    declared = {
        name: Agent(name, agent.weight, agent.dimension, partial(apply_rules, agent.features))
        for name, agent in settings.agents.items()
    }
    return list((declared | _registered).values())


def consult(agents: list[Agent], features: Features) -> dict[str, Signal]:
    """One agent's failure is recorded, and stops no other."""
    signals, shown = {}, MappingProxyType(features)
    for agent in agents:
        try:
            signal = agent.assess(shown)
            fault = None if isinstance(signal, Signal) else "it returned no Signal"
        except Exception as error:
            fault = type(error).__name__
        signals[agent.name] = Signal(None, reason=f"The agent failed: {fault}.", failed=True) if fault else signal
    return signals


def apply_rules(rules: Mapping[str, FeatureRule], features: Features) -> Signal:
    evidence = tuple(_weigh(name, features.get(name), rule) for name, rule in rules.items())
    known = {each.feature for each in evidence if each.value is not None}
    required = {name for name, rule in rules.items() if rule.required}
    share_required, share_optional = (
        len(known & names) / len(names) if names else 1 for names in (required, rules.keys() - required)
    )
    if not known or (share_required < 0.5 and not any(rules[name].enough_to_vote for name in known)):
        return Signal(
            None, evidence=evidence, reason=f"Unknown: {', '.join(sorted((required or set(rules)) - known))}."
        )
    raised = sorted((each for each in evidence if each.level in LEVELS[1:]), key=lambda each: -rank(each.level))
    actions = tuple(rules[each.feature].action for each in raised if rules[each.feature].action)
    confidence = round(0.8 * share_required + 0.2 * share_optional, 9)
    return Signal(raised[0].level if raised else "LOW", confidence, evidence, actions)


def rank(level: str | None) -> int:
    """From 0 for LOW to 3 for CRITICAL, and -1 for anything else."""
    return LEVELS.index(level) if level in LEVELS else -1


def _weigh(name: str, value: float | None, rule: FeatureRule) -> Evidence:
    steps: tuple[tuple[Level, float | None], ...] = (
        ("CRITICAL", rule.critical),
        ("HIGH", rule.high),
        ("MEDIUM", rule.medium),
    )
    nearest = None
    for level, threshold in steps:
        if threshold is not None:
            if value is not None and (value >= threshold if rule.worse == "higher" else value <= threshold):
                return Evidence(name, value, level, threshold)
            nearest = threshold
    return Evidence(name, value, None if value is None or nearest is None else "LOW", nearest)
