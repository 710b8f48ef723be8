"""`trialflow init` and `trialflow demo`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.arguments import Out, StudyFolder
from trialflow.interfaces.cli.run import run_everything
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import say


def init(
    study: StudyFolder,
    suites: Annotated[bool, typer.Option("--suites", help="Copy the built-in input checks, for editing.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing study.yaml.")] = False,
) -> None:
    """Write a commented study.yaml, from what the study folder holds."""
    from trialflow.expectations.gates import BUILT_IN
    from trialflow.files import write_text
    from trialflow.sdtm.outline import outline
    from trialflow.sdtm.study import open_study
    from trialflow.settings import SETTINGS_FILE

    (study / "raw").mkdir(parents=True, exist_ok=True)
    path = study / SETTINGS_FILE
    if path.exists() and not overwrite:
        say(f"{path} exists, and is left as it is. Give --overwrite to replace it.")
    else:
        text, found = outline(open_study(study))
        write_text(path, text)
        for line in found or [f"No exports yet. Put them in {study / 'raw'}."]:
            say(f"  {line}")
        say(f"Wrote {path}. Next: trialflow run {study} --draft")
    if suites:
        (study / "expectations").mkdir(exist_ok=True)
        for suite in BUILT_IN.glob("*.json"):
            if not (study / "expectations" / suite.name).exists():
                shutil.copyfile(suite, study / "expectations" / suite.name)
        say(f"The input checks are in {study / 'expectations'}.")


def demo(
    out: Out = None,
    study: Annotated[
        Path | None, typer.Option(help="Where to write the study. By default, trialflow-demo/, or study/ in --out.")
    ] = None,
    subjects: Annotated[int, typer.Option(min=10, max=1_000_000)] = 300,
    sites: Annotated[int, typer.Option(min=1, max=10_000)] = 6,
    seed: Annotated[int, typer.Option(min=0)] = 2024,
) -> None:
    """Write a fictitious diabetes study, sign its spec off as a fictitious reviewer, and run every pipeline."""
    from trialflow.sdtm.study import open_study
    from trialflow.study_data.demo import is_demo, sign_off, write_whole_demo

    folder = study or (out / "study" if out else Path("trialflow-demo"))
    if folder.exists() and any(folder.iterdir()) and not is_demo(folder):
        raise InputError("holds other files than the demo's.", "Give --study an empty folder.", file=folder)
    write_whole_demo(folder, subjects, sites, seed)
    say(f"Wrote the fictitious study, with {subjects:,} subjects at {sites} sites, to {folder}")
    opened = open_study(folder, out)
    require_server()
    from trialflow.flows import run_study

    run_study(opened.folder, opened.results, stage="review")
    say(sign_off(opened))
    run_everything(folder, out)
    say(f"Or explore it all with: trialflow serve {opened.results}")
