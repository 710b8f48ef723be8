"""Spec text as comments in a generated program."""

import textwrap

from trialflow.sdtm.plan import Step
from trialflow.sdtm.spec import Spec


def comment(marker: str, text: str) -> str:
    """No character of `text` can end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return "\n".join(f"{marker} {line}" for line in textwrap.wrap(printable, 112))


def step_comment(marker: str, step: Step) -> str:
    return comment(marker, f"{step.entry} [{step.mapping.verb}]: {step.mapping.reason}")


def spec_comment(marker: str, spec: Spec, draft: bool) -> str:
    standards = ", ".join(f"{name} {version}" for name, version in spec.standards.items())
    lines = [f"Study {spec.study}. {standards}.", f"Spec {spec.hash}"]
    return "\n".join(comment(marker, line) for line in lines + ["DRAFT: the spec has not been signed off."] * draft)
