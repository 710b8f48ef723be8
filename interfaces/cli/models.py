"""`trialflow compare-models`."""

from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import CheckFailed
from trialflow.interfaces.cli.terminal import say


def compare_models(
    study: Annotated[Path, typer.Argument(help="A study folder with a protocol, raw exports or both.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Write the prompts and send nothing.")] = False,
    out: Annotated[Path | None, typer.Option(help="By default, results/model-comparison/ in the study.")] = None,
) -> None:
    """Ask the study's models, even if they are off, and count where they add to the rules or differ from them."""
    from trialflow.llm.client import Assistant
    from trialflow.sdtm.study import open_study
    from trialflow.tasks.assist_comparison import compare_with_rules

    opened = open_study(study, out or study / "results" / "model-comparison")
    settings = opened.settings.models.model_copy(update={"mode": "dry_run" if dry_run else "live"})
    assistant = Assistant(settings, opened.results, "comparison")
    for line in compare_with_rules(assistant, opened):
        say(line)
    record = assistant.record
    say(f"Calls: {record.calls}. Tokens: {record.input_tokens:,} in, {record.output_tokens:,} out.")
    say(f"The {'prompts' if dry_run else 'details'} are in {opened.results / 'models'}")
    if record.failures:
        causes = "\n".join(dict.fromkeys(record.failures.values()))
        raise CheckFailed(f"no model answered on {len(record.failures)} topic(s), so the counts are too low.", causes)
