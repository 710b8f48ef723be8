"""Writing the analysis datasets, and the documents that explain them."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from trialflow.adam.dataset import Analysis
from trialflow.adam.derive import Adam
from trialflow.errors import CheckFailed
from trialflow.files import write_json, write_text
from trialflow.sdtm.notes import Note
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xpt import write_xpt

FORMAT = 1
DERIVATIONS = "derivations.json"

_SAS_EPOCH = pd.Timestamp("1960-01-01")
_DRAFT_NOTE = "These datasets come from draft SDTM, whose spec was not signed off. Do not submit them.\n"


def write_adam(adam: Adam, folder: Path, versions: dict[str, str], draft: bool) -> tuple[list[Path], list[Note]]:
    """Returns the files, and the notes with any that writing adds."""
    about = {"status": "draft" if draft else "final", "standards": "; ".join(map(" ".join, versions.items()))}
    files, notes = [], list(adam.notes)
    for dataset in adam.datasets.values():
        path = folder / f"{dataset.name.lower()}.parquet"
        write_parquet(_with_dates(dataset.frame), path, labels=_labels(dataset), label=dataset.label, metadata=about)
        files.append(path)
        try:
            files.append(_write_transport(dataset, path.with_suffix(".xpt"), draft))
        except CheckFailed as error:
            notes.append(Note(dataset.name, f"No XPT file is written. {error.cause} {error.remedy}"))
    document = {
        "format": FORMAT,
        "draft": draft,
        "versions": versions,
        "datasets": [_describe(dataset) for dataset in adam.datasets.values()],
        "notes": [asdict(note) for note in notes],
    }
    files += [write_json(folder / DERIVATIONS, document), write_text(folder / "derivations.md", _markdown(document))]
    return files + ([write_text(folder / "DRAFT.txt", _DRAFT_NOTE)] if draft else []), notes


def _labels(dataset: Analysis) -> dict[str, str]:
    return {name: derivation.label for name, derivation in dataset.derivations.items()}


def _moments(frame: pd.DataFrame) -> list[str]:
    return list(frame.select_dtypes("datetime").columns)


def _with_dates(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: pd.ArrowDtype(pa.date32()) for name in _moments(frame) if name.endswith("DT")})


def _write_transport(dataset: Analysis, path: Path, draft: bool) -> Path:
    units = {
        name: pd.Timedelta(days=1) if name.endswith("DT") else pd.Timedelta(seconds=1)
        for name in _moments(dataset.frame)
    }
    frame = dataset.frame.assign(**{name: (dataset[name] - _SAS_EPOCH) / unit for name, unit in units.items()})
    label = f"DRAFT {dataset.label}" if draft else dataset.label
    formats = {name: ("DATE", 9) if name.endswith("DT") else ("DATETIME", 20) for name in units}
    write_xpt(frame, path, name=dataset.name, label=label, labels=_labels(dataset), formats=formats)
    return path


def _describe(dataset: Analysis) -> dict[str, Any]:
    filled = dataset.frame.count()
    return {
        "name": dataset.name,
        "label": dataset.label,
        "records": len(dataset.frame),
        "variables": [asdict(each) | {"filled": int(filled[name])} for name, each in dataset.derivations.items()],
    }


def _markdown(document: dict[str, Any]) -> str:
    lines = [f"# {'DRAFT ' if document['draft'] else ''}ADaM derivations", ""]
    lines.append(_plain(", ".join(map(" ".join, document["versions"].items()))) + ".")
    for dataset in document["datasets"]:
        lines += [
            "",
            f"## {dataset['name']}: {dataset['label']}",
            "",
            "| Variable | Label | Source | Rule |",
            "| --- " * 4 + "|",
        ]
        for variable in dataset["variables"]:
            lines.append(f"| {' | '.join(_plain(variable[key]) for key in ('variable', 'label', 'source', 'rule'))} |")
    lines += ["", "## Notes on the data", ""]
    for note in document["notes"]:
        counted = f" Records: {note['count']:,}." if note["count"] else ""
        lines.append(f"- {_plain(note['dataset'] or 'Folder')}: {_plain(note['text'])}{counted}")
    return "\n".join(lines if document["notes"] else [*lines, "None."]) + "\n"


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]|~!#<>&])", r"\\\1", " ".join(text.split()))
