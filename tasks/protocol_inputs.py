"""Where a protocol's settings and results are. Nothing here imports Prefect."""

from pathlib import Path

from trialflow.errors import InputError
from trialflow.protocol.layout.document import read_document
from trialflow.sdtm.study import Study, open_study
from trialflow.settings import SETTINGS_FILE
from trialflow.tasks.survey import protocol_of


def open_protocol(protocol: Path, out: Path | None, previous: Path | None = None) -> tuple[Path, Study]:
    """The PDF, given itself or its study, and the folder that it lies in. Refuses bad input before any writing."""
    path = (protocol_of(protocol) or protocol / "protocol.pdf") if protocol.is_dir() else protocol
    path = path.absolute().parent.resolve() / path.name
    for each in (path, previous.resolve()) if previous else (path,):
        read_document(each)
    study = open_study(path.parent, out)
    if any(each.resolve().is_relative_to(study.results / "protocol") for each in (path, previous) if each):
        raise InputError(
            "would be replaced by the results.", "Give --out another folder.", file=study.results / "protocol"
        )
    _ = study.settings
    return path, study


def is_study(folder: Path) -> bool:
    return any((folder / name).exists() for name in (SETTINGS_FILE, "protocol.pdf", "raw", "sdtm", "reports"))
