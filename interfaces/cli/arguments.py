"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="The study folder, which holds raw/.")]
Out = Annotated[Path | None, typer.Option(help="The results folder. By default, results/ in the study folder.")]
Results = Annotated[Path, typer.Argument(metavar="RESULTS", help="A results folder, or the folder that holds it.")]
Datasets = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of SDTM datasets, or a study that has one.")]
