"""What a folder holds, and so which pipelines can run on it. Nothing here imports Prefect."""

from collections import Counter
from pathlib import Path

from trialflow.errors import InputError, TrialflowError
from trialflow.monitoring.operational import find_tables
from trialflow.quality.layouts import hinted_report
from trialflow.quality.portfolio import MAX_STUDIES, study_name
from trialflow.records.studies import Member, register, save_members
from trialflow.sdtm.folder import SdtmFolder
from trialflow.sdtm.study import Study
from trialflow.settings import load_settings


def supplied_sdtm(study: Study) -> SdtmFolder | None:
    """The study's sdtm/, or the folder itself if DM lies in it."""
    own = (
        SdtmFolder(study, path)
        for path in sorted(study.folder.iterdir())
        if path.name.lower() == "sdtm" and path.is_dir()
    )
    itself = SdtmFolder(study, study.folder)
    is_datasets = not study.raw_files and any(file.stem.lower() == "dm" for file in itself.files)
    return next((each for each in own if each.files), itself if is_datasets else None)


def lists_subjects(study: Study) -> bool:
    """Whether an operational table can stand in for SDTM in monitoring."""
    return "subjects" in find_tables(study)


def can_be_monitored(study: Study) -> bool:
    """Also if it was monitored before or its settings cannot be read, so that monitoring says what is wrong."""
    made = (study.results / name for name in ("sdtm", "monitoring"))
    try:
        return any(path.is_dir() for path in made) or bool(supplied_sdtm(study)) or lists_subjects(study)
    except TrialflowError:
        return True


def has_inputs(root: Study) -> bool:
    return _has_study_inputs(root.folder) or holds_reports(root.folder) or bool(find_members(root))


def require_inputs(root: Study) -> None:
    _ = root.settings
    if not has_inputs(root):
        remedy = "A study has protocol.pdf, raw/, sdtm/ or reports/. A portfolio has a folder for each study."
        raise InputError("holds nothing that trialflow can run on.", remedy, file=root.folder)


def protocols_in(folder: Path) -> list[Path]:
    """protocol.pdf, or else every PDF that has `protocol` in its name."""
    pdfs = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".pdf" and path.name[0] not in ".~"]
    named = [path for path in pdfs if "protocol" in path.stem.lower()]
    return [path for path in named if path.stem.lower() == "protocol"] or named


def protocol_of(folder: Path) -> Path | None:
    found = protocols_in(folder)
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{names} each look like the protocol.", "Name the present one protocol.pdf.", file=folder)
    return found[0] if found else None


def reports_folder(root: Study, members: list[Member]) -> Path | None:
    """What there is to score."""
    if root.settings.quality.portfolio:
        return root.folder / root.settings.quality.portfolio
    return root.folder if any(map(holds_reports, [each.folder for each in members] or [root.folder])) else None


def holds_reports(folder: Path) -> bool:
    """Workbooks in reports/, or beside study.yaml under the name of an operational report."""
    inside = (
        path for each in folder.iterdir() if each.name.lower() == "reports" and each.is_dir() for path in each.iterdir()
    )
    beside = (path for path in folder.iterdir() if hinted_report(path.name))
    return any(path.suffix.lower() in (".xlsx", ".xlsm", ".xls") for path in (*inside, *beside))


def register_folder(root: Study) -> list[Member]:
    """Note in the results which studies they cover. Returns a portfolio's, and none for one study."""
    if members := find_members(root):
        save_members(root.results, root.folder, members)
    else:
        register(root.member)
    return members


def find_members(root: Study) -> list[Member]:
    """A portfolio's studies, or none if the folder is one study. Each keeps its own results/, unless --out is given."""
    own_results = root.results == root.folder / "results"
    if _has_study_inputs(root.folder):
        return []
    below = [path for path in sorted(root.folder.iterdir()) if path.is_dir() and _can_be_study(path, root.results)]
    folders = [path for path in below if _has_study_inputs(path) or holds_reports(path)]
    if len(folders) > MAX_STUDIES:
        raise InputError(f"holds more than {MAX_STUDIES:,} studies.", "Run it in parts.", file=root.folder)
    names = {folder: _name(folder) for folder in folders}
    uses = Counter(names.values())
    return [
        Member(
            name if uses[name] == 1 else folder.name,
            folder,
            folder / "results" if own_results else root.results / "studies" / folder.name,
        )
        for folder, name in names.items()
    ]


def _has_study_inputs(folder: Path) -> bool:
    entries = [path.name.lower() for path in folder.iterdir()]
    files = any(name.startswith("dm.") or (name.endswith(".pdf") and "protocol" in name) for name in entries)
    return files or not {"raw", "sdtm", "reports", "operations"}.isdisjoint(entries)


def _can_be_study(path: Path, results: Path) -> bool:
    return not path.name.startswith((".", "__")) and path != results and not (path / "runs").is_dir()


def _name(folder: Path) -> str:
    try:
        return load_settings(folder).study_id or study_name(folder.name)
    except TrialflowError:  # That study's own run says what is wrong, and the others go on.
        return folder.name
