"""`trialflow doctor`."""

import importlib.metadata
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import trialflow
from trialflow.errors import CheckFailed, TrialflowError
from trialflow.interfaces.cli.arguments import Out
from trialflow.interfaces.cli.server import server_problem
from trialflow.interfaces.cli.terminal import say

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
    yield "packages", _packages
    yield "engines", _engines
    yield "telemetry", _telemetry
    yield "Prefect", _prefect
    if study:
        yield "study", partial(_study, study, out)
        yield "results", partial(_results, study, out)


def _packages() -> str:
    required = [each for each in importlib.metadata.requires("trialflow") or [] if "extra ==" not in each]
    versions = {name: importlib.metadata.version(name) for name in (re.split("[<>=! ;]", each)[0] for each in required)}
    main = ", ".join(f"{name} {versions[name]}" for name in ("prefect", "pandas", "duckdb", "great-expectations"))
    python = sys.version.split()[0]
    return f"trialflow {trialflow.__version__} on Python {python}, with {main} and {len(versions) - 4} more"


def _engines() -> str:
    import duckdb
    import pandas as pd

    from trialflow.tables.read import read_tables
    from trialflow.tables.xpt import write_xpt

    with tempfile.TemporaryDirectory() as folder:
        frame = pd.DataFrame({"TEXT": ["a ± b"], "NUMBER": [0.1]})
        frame.to_parquet(Path(folder) / "t.parquet")
        write_xpt(duckdb.read_parquet(f"{folder}/t.parquet").df(), Path(folder) / "t.xpt", name="T")
        if read_tables(Path(folder) / "t.xpt")[0].frame.iloc[0].tolist() != ["a ± b", "0.1"]:
            raise CheckFailed("a table changed on its way through Parquet, DuckDB and XPT.", "Reinstall trialflow.")
    return "a table passes unchanged through pandas, Parquet, DuckDB and XPT"


def _telemetry() -> str:
    changed = [name for name, off in trialflow.TELEMETRY_OFF.items() if os.environ[name].lower() != off]
    return f"your environment sets {', '.join(changed)}" if changed else "off for every dependency"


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
