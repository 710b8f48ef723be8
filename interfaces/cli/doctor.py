"""`trialflow doctor`."""

import os
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import CheckFailed, TrialflowError
from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.server import server_problem
from trialflow.interfaces.cli.terminal import say
from trialflow.interfaces.qualification import installation

_LEAST_FREE_BYTES = 500_000_000


def doctor(
    study: Annotated[Path | None, typer.Argument(help="Also check this study folder.")] = None, out: Out = None
) -> None:
    """Check the installation, Prefect and, if one is given, a study."""
    failures = 0
    for name, check in _checks(study, out):
        try:
            say(f"ok      {name}: {check()}")
        except (TrialflowError, OSError, ImportError) as error:
            failures += 1
            say(f"FAILED  {name}: {error}")
    if failures:
        raise CheckFailed(f"{failures} check(s) failed.")


def _checks(study: Path | None, out: Path | None) -> Iterator[tuple[str, Callable[[], str]]]:
    yield "packages", installation.packages
    yield "engines", installation.engines
    yield "telemetry", installation.telemetry
    yield "Prefect", _prefect
    if study:
        yield "study", partial(_study, study, out)
        yield "results", partial(_results, study, out)


def _prefect() -> str:
    from prefect.settings import get_current_settings

    if problem := server_problem():
        raise CheckFailed(problem, "Start it, or unset PREFECT_API_URL.")
    settings = get_current_settings()
    if not settings.api.url and not settings.server.ephemeral.enabled:
        raise CheckFailed("no server is set, and temporary servers are switched off.", "Set PREFECT_API_URL.")
    return (
        f"the server at {settings.api.url} answers"
        if settings.api.url
        else "no server is set, so each run starts a temporary one, without a UI"
    )


def _study(folder: Path, out: Path | None) -> str:
    from trialflow.sdtm.drafting import study_answers
    from trialflow.sdtm.spec import load_supplied_spec
    from trialflow.sdtm.study import open_study
    from trialflow.tables.read import read_tables

    study = open_study(folder, out)
    tables = sum(len(read_tables(file, study.settings.for_file(file.name))) for file in study.raw_files)
    found = [f"{tables} raw table(s)", f"{len(study.crf)} annotated field(s)", f"{len(study_answers(study))} answer(s)"]
    if study.supplied_spec.exists():
        found.append(f"a spec for {len(load_supplied_spec(study.supplied_spec).submitted)} dataset(s)")
    return f"{', '.join(found)}; {len(study.domains)} domains and {len(study.registry)} verbs are available"


def _results(folder: Path, out: Path | None) -> str:
    from trialflow.records.verification import verify_results
    from trialflow.sdtm.study import open_study

    results = open_study(folder, out).results
    existing = next(path for path in (results, *results.parents) if path.exists())
    if not os.access(existing, os.W_OK) or shutil.disk_usage(existing).free < _LEAST_FREE_BYTES:
        raise CheckFailed("is read-only or has under 500 MB free.", "Choose another folder with --out.", file=existing)
    if (found := verify_results(results)).problems:
        raise CheckFailed(" ".join(found.problems))
    return f"{results} can be written, and its audit trail of {found.entries} entries is intact"
