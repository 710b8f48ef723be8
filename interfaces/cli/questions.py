"""The review, in a terminal."""

from typing import TYPE_CHECKING

import typer

from trialflow.interfaces.cli.terminal import say

if TYPE_CHECKING:
    from trialflow.sdtm.signoff import Verdict
    from trialflow.sdtm.spec import Decision
    from trialflow.sdtm.study import Study


def show_decision(decision: "Decision") -> None:
    say("")
    say(f"{decision.id}: {decision.question} Rows affected: {decision.rows:,}.")
    for option in decision.options:
        marks = ["chosen"] * (option.id == decision.chosen) + ["recommended"] * (option.id == decision.recommended)
        say(f"  {option.id}: {option.label}" + (f" ({', '.join(marks)})" if marks else ""))
        say(f"      For: {option.pros} Against: {option.cons}")


def show_spec(study: "Study") -> None:
    from trialflow.sdtm.spec_files import load_offer

    spec, offer = load_offer(study.results)
    say(f"Spec {spec.hash} of {spec.study} is {spec.state}.")
    say(f"Every mapping is in {study.results / 'report' / 'sdtm.html'} and, for editing, in spec/spec.xlsx.")
    for finding in offer.findings:
        say(f"  {finding.severity}: {finding.entry} {finding.message}")


def ask_verdict(study: "Study") -> "Verdict | None":
    """None if the reviewer wants to decide later."""
    from trialflow.sdtm.signoff import Verdict
    from trialflow.sdtm.spec_files import load_offer

    spec, _ = load_offer(study.results)
    show_spec(study)
    answers = {}
    for decision in spec.decisions:
        show_decision(decision)
        answers[decision.id] = _choose("Choice", [option.id for option in decision.options], decision.chosen)
    say("")
    action = _choose("Verdict", ["approve", "reject", "later"], "later")
    if action == "later":
        return None
    name, reason = typer.prompt("Your name"), typer.prompt("Reason" if action == "approve" else "Comments")
    return Verdict("approve" if action == "approve" else "reject", name, reason, spec.hash, "terminal", answers)


def _choose(prompt: str, options: list[str], default: str) -> str:
    while (answer := typer.prompt(f"{prompt} ({', '.join(options)})", default)) not in options:
        say("That is not one of the options.")
    return answer
