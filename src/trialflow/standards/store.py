"""The standards that a user has imported: one JSON file for each part of a standard."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from trialflow.errors import InputError
from trialflow.files import write_text
from trialflow.standards.model import Codelist, Dataset, Variable

FORMAT = 1
_SUFFIX = ".standard.json"


@dataclass(frozen=True)
class Imported:
    standard: str
    part: str
    """`codelists`, `datasets` (labels and classes) or `variables`."""
    version: str
    source: str
    sha256: str
    codelists: dict[str, Codelist] = field(default_factory=dict, repr=False)
    datasets: dict[str, Dataset] = field(default_factory=dict, repr=False)
    """Their variables name codelists as the source does, which is mostly by NCI code."""

    @property
    def contents(self) -> str:
        if self.part == "codelists":
            terms = sum(len(codelist.terms) for codelist in self.codelists.values())
            return f"{len(self.codelists):,} codelists with {terms:,} terms"
        variables = sum(len(dataset.variables) for dataset in self.datasets.values())
        return f"{len(self.datasets)} datasets" + (f" with {variables:,} variables" if variables else "")


def user_folder() -> Path:
    if chosen := os.environ.get("TRIALFLOW_STANDARDS"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "trialflow" / "standards"


def store_folder(study: Path | None) -> Path:
    return study / "standards" if study else user_folder()


def save(imported: Imported, folder: Path) -> Path:
    """Store an import in the place of any earlier one of the same part of the same standard."""
    name = re.sub(r"[^a-z0-9]+", "-", f"{imported.standard} {imported.part}".lower())
    try:
        return write_text(folder / f"{name}{_SUFFIX}", json.dumps({"format": FORMAT} | asdict(imported)))
    except OSError as error:
        raise InputError(f"cannot be written to: {error.strerror}.", "Choose another folder.", file=folder) from None


def stored(folder: Path) -> dict[Path, Imported]:
    return {
        file: _load(file, file.stat().st_mtime_ns, file.stat().st_ino) for file in sorted(folder.glob(f"*{_SUFFIX}"))
    }


@lru_cache(maxsize=16)
def _load(file: Path, *_stamp: int) -> Imported:
    remedy = "Delete it, and run `trialflow standards import` again."
    try:
        content = json.loads(file.read_bytes())
        if content.pop("format") != FORMAT:
            raise InputError("was stored by another version of trialflow.", remedy, file=file)
        content["codelists"] = {name: Codelist(**facts) for name, facts in content["codelists"].items()}
        content["datasets"] = {name: _dataset(facts) for name, facts in content["datasets"].items()}
        return Imported(**content)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError("is damaged, or is not a standard that trialflow stored.", remedy, file=file) from None


def _dataset(facts: dict[str, Any]) -> Dataset:
    variables = {
        name: Variable(**variable | {"codelists": tuple(variable["codelists"])})
        for name, variable in facts["variables"].items()
    }
    return Dataset(facts["name"], facts["label"], facts["kind"], variables)
