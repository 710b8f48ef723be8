"""A short summary of each study and site: from a template, or a model's where its numbers are in the evidence."""

from collections.abc import Iterable
from dataclasses import dataclass

from trialflow.llm.client import Assistant
from trialflow.llm.text import checked_text


@dataclass(frozen=True)
class Brief:
    """`evidence` holds counts and scores by their labels, and nothing of a subject."""

    about: str
    evidence: dict[str, str]
    by_model: str | None = None

    @property
    def templated(self) -> str:
        return " ".join(f"{label}: {fact}." for label, fact in self.evidence.items())


def write_briefs(assistant: Assistant, briefs: Iterable[Brief]) -> list[Brief]:
    """The name stays here, so the number of a site is not sent and cannot pass for a count."""
    return [
        Brief(each.about, each.evidence, checked_text(assistant, f"Summary of {each.about}", each.evidence))
        for each in briefs
    ]
