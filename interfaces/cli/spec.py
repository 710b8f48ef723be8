"""`trialflow spec`."""

from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.terminal import print_table, say

app = typer.Typer(help="Convert a spec between JSON and xlsx, or list the mapping verbs.", no_args_is_help=True)


@app.command()
def convert(source: Path, target: Path) -> None:
    """Write a .json spec as .xlsx, or the reverse."""
    from trialflow.sdtm.spec import load_supplied_spec, save_spec
    from trialflow.sdtm.workbook import read_workbook, write_workbook

    match source.suffix.lower(), target.suffix.lower():
        case ".json", ".xlsx":
            write_workbook(load_supplied_spec(source), target)
        case ".xlsx", ".json":
            save_spec(read_workbook(source).spec.in_state("draft"), target)
        case _:
            raise InputError("one file must be .json and the other .xlsx.", "For example: spec.xlsx spec.json")
    say(f"Wrote {target}")


@app.command()
def verbs(study: Annotated[Path | None, typer.Argument(help="Also list this study's own verbs.")] = None) -> None:
    """List the mapping verbs and their parameters. Those in brackets are optional."""
    from trialflow.sdtm.study import open_study
    from trialflow.sdtm.verbs import BUILT_IN

    rows: list[list[object]] = []
    for name, verb in (open_study(study).registry if study else BUILT_IN).items():
        params = [key if field.is_required() else f"[{key}]" for key, field in verb.params.model_fields.items()]
        rows.append([name, ", ".join(params), " ".join((verb.params.__doc__ or "").split())])
    print_table(["Verb", "Parameters", "Result"], rows)
