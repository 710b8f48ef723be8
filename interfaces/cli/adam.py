"""`trialflow adam`."""

from pathlib import Path
from typing import Annotated

import typer

from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import say


def adam(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder, or a folder of SDTM datasets.")],
    out: Out = None,
) -> None:
    """Derive ADSL, ADAE and ADLB from a study's SDTM."""
    from trialflow.sdtm.folder import find_sdtm
    from trialflow.sdtm.study import open_study

    # What can be told without Prefect is told before it starts.
    opened = open_study(study, out)
    _ = opened.settings, find_sdtm(opened)
    require_server()
    from trialflow.flows import build_adam

    result = build_adam(opened.folder, opened.results)
    say(f"{'DRAFT ' if result.draft else ''}ADaM is in {result.results / 'adam'}.")
    say("  " + ", ".join(f"{name} {records:,}" for name, records in result.datasets.items()))
    say(f"  Notes on the data: {result.notes:,}.")
    say(f"Report: {result.report}")
