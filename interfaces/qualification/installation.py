"""Installation qualification: is the software all there, and as it was shipped?"""

import base64
import hashlib
import importlib.metadata
import os
import sys
import tempfile
from pathlib import Path

import trialflow
from trialflow.errors import CheckFailed


def packages() -> str:
    from packaging.requirements import Requirement

    required = [Requirement(each) for each in importlib.metadata.requires("trialflow") or [] if "extra ==" not in each]
    versions = {each.name: importlib.metadata.version(each.name) for each in required}
    if wrong := [each for each in required if not each.specifier.contains(versions[each.name], prereleases=True)]:
        raise CheckFailed(f"{wrong[0]} is needed, and {versions[wrong[0].name]} is installed.", "Reinstall trialflow.")
    main = ", ".join(f"{name} {versions[name]}" for name in ("prefect", "pandas", "duckdb", "great-expectations"))
    python = sys.version.split()[0]
    return f"trialflow {trialflow.__version__} on Python {python}, with {main} and {len(versions) - 4} more"


def files() -> str:
    recorded = [
        file for file in importlib.metadata.files("trialflow") or [] if file.hash and file.parts[0] == "trialflow"
    ]
    for file in recorded:
        assert file.hash
        found = base64.urlsafe_b64encode(hashlib.new(file.hash.mode, file.read_binary()).digest()).rstrip(b"=")
        if found.decode() != file.hash.value:
            raise CheckFailed(f"{file} was changed after it was installed.", "Reinstall trialflow.")
    if not recorded:
        raise NotApplicable("trialflow runs from a checkout, so there is no record to compare its files with")
    return f"{len(recorded)} files match the installer's record"


class NotApplicable(Exception):
    """A check that cannot be made here. It does not count as passed."""


def engines() -> str:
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


def telemetry() -> str:
    changed = [name for name, off in trialflow.TELEMETRY_OFF.items() if os.environ[name].lower() != off]
    return f"your environment sets {', '.join(changed)}" if changed else "off for every dependency"
