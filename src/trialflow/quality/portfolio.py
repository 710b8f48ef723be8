"""Finding the studies of a portfolio, their workbooks and their settings."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from trialflow.documents import read_document, validate
from trialflow.errors import InputError
from trialflow.quality.catalogue import require_known_features
from trialflow.quality.layouts import hinted_report
from trialflow.quality.matching import Vocabulary
from trialflow.quality.notes import Note
from trialflow.records.studies import load_members
from trialflow.sdtm.folder import SdtmFolder
from trialflow.sdtm.study import Study, open_study
from trialflow.settings import SETTINGS_FILE, Settings, load_settings
from trialflow.settings.quality import QualitySettings, merged

MAX_STUDIES = 1000
MAX_WORKBOOKS = 500
_WORKBOOKS = (".xlsx", ".xlsm", ".xls")
_NUMBERED = re.compile(r"study[\s_-]*(\d+)[\s_-]*cpid", re.IGNORECASE)
_SPREADSHEET = re.compile(r"\.(xls[xmb]?|ods)\b", re.IGNORECASE)
_NOT_STUDIES = ("reports", "raw", "sdtm", "results", "expectations", "standards")
_PORTFOLIO_WIDE = (
    *("issue_weights", "reference_percentile", "reference_minimum_values", "references", "freeze_references"),
    *("risk_percentiles", "sensitivity_draws", "seed"),
)


@dataclass(frozen=True)
class StudyFolder:
    """`workbooks` are by their path in the folder."""

    name: str
    folder: Path
    settings: Settings
    workbooks: dict[str, Path]
    sdtm: SdtmFolder | None
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class Portfolio:
    folder: Path
    results: Path
    settings: Settings
    studies: list[StudyFolder]
    notes: list[Note]


def open_portfolio(folder: Path | str, results: Path | str | None = None) -> Portfolio:
    """`folder` holds a folder for each study, or is itself one study."""
    if not Path(folder).is_dir():
        raise InputError("no such folder.", "Give a folder of study folders, or one study's folder.", file=folder)
    root = open_study(folder, results)
    if root.folder.is_relative_to(root.results / "quality"):
        raise InputError("cannot hold the results.", "Give --out a folder of its own.", file=root.results)
    _check(root.settings.quality, root.folder)
    below = [path for path in _entries(root.folder) if path.is_dir() and not _is_reserved(path, root.results)]
    folders = [path for path in below if _has_data(path) or _NUMBERED.match(path.name)]
    if len(folders) > MAX_STUDIES:
        raise InputError(f"holds more than {MAX_STUDIES:,} studies.", "Score it in parts.", file=root.folder)
    if _is_one_study(root, folders):
        studies = [_open(root, root.settings, root.settings.study_id or study_name(root.folder.name))]
        notes = [Note("warning", "Not read: it is a folder inside the study.", path.name) for path in folders]
    else:
        studies = _open_all(folders, root.settings, {each.name: each.results for each in load_members(root.results)})
        notes = [
            Note("warning", "Not scored: it holds no workbook.", path.name) for path in below if path not in folders
        ]
        notes += [Note("warning", "Not read: it is in no study's folder.", name) for name in _workbooks(root.folder)]
    if not any(study.workbooks or study.sdtm for study in studies):
        remedy = "Put each study's Excel reports in a folder of its own, directly or in reports/."
        raise InputError("holds no reports.", remedy, file=root.folder)
    return Portfolio(root.folder, root.results, root.settings, studies, notes)


def study_name(folder: str) -> str:
    numbered = _NUMBERED.match(folder.strip())
    return f"STUDY_{int(numbered[1]):02}" if numbered else folder


def _entries(folder: Path) -> list[Path]:
    """Without hidden files, and what Excel and operating systems leave behind."""
    litter = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
    return sorted(path for path in folder.iterdir() if not path.name.startswith(litter))


def _subfolders(folder: Path, name: str) -> list[Path]:
    return [path for path in _entries(folder) if path.name.lower() == name and path.is_dir()]


def _is_reserved(path: Path, results: Path) -> bool:
    is_results = path == results or ((path / "runs").is_dir() and (path / "report").is_dir())
    return is_results or path.name.lower() in _NOT_STUDIES


def _beside_reports(folder: Path) -> dict[str, Path]:
    places = (folder, *_subfolders(folder, "reports"))
    return {path.relative_to(folder).as_posix(): path for place in places for path in _entries(place)}


def _workbooks(folder: Path) -> dict[str, Path]:
    found = _beside_reports(folder).items()
    return {name: path for name, path in found if path.suffix.lower() in _WORKBOOKS and path.is_file()}


def _has_data(folder: Path) -> bool:
    return bool(_workbooks(folder) or _subfolders(folder, "sdtm") or (folder / "results" / "sdtm").is_dir())


def _is_one_study(root: Study, folders: list[Path]) -> bool:
    """A stray workbook does not make a portfolio a study, nor does an archive folder make a study a portfolio."""
    reports = [name for name in _workbooks(root.folder) if hinted_report(name)]
    return not folders or len(reports) > len(folders) or bool(_subfolders(root.folder, "sdtm"))


def _open_all(folders: list[Path], shared: Settings, results: dict[str, Path]) -> list[StudyFolder]:
    """`results` are where `trialflow run` put each study's."""
    own = {folder: load_settings(folder) for folder in folders}
    names = {folder: own[folder].study_id or study_name(folder.name) for folder in folders}
    uses, studies = Counter(names.values()), []
    for folder, name in names.items():
        settings = _inherit(shared, own[folder], folder)
        study = _open(
            Study(folder, results.get(name, folder / "results")), settings, name if uses[name] == 1 else folder.name
        )
        if uses[name] > 1:
            study.notes.append(Note("warning", f"Several folders are {name}, so each is scored under its own name."))
        for key in own[folder].quality.model_fields_set.intersection(_PORTFOLIO_WIDE):
            study.notes.append(Note("warning", f"quality.{key} applies only in the portfolio's {SETTINGS_FILE}."))
        studies.append(study)
    return sorted(studies, key=lambda study: study.name)


def _inherit(shared: Settings, own: Settings, folder: Path) -> Settings:
    """The portfolio's settings, with what the study's own file changes."""
    path = folder / SETTINGS_FILE
    given = ((read_document(path) or {}).get("quality") or {}) if path.exists() else {}
    quality = validate(merged(shared.quality.model_dump(), given), QualitySettings, path)
    _check(quality, folder)
    return own.model_copy(update={"quality": quality, "read": shared.read | own.read})


def _check(settings: QualitySettings, folder: Path) -> None:
    try:
        Vocabulary(settings)
        require_known_features(settings)
    except InputError as error:
        error.file = folder / SETTINGS_FILE
        raise


def _open(study: Study, settings: Settings, name: str) -> StudyFolder:
    workbooks = _workbooks(study.folder)
    if len(workbooks) > MAX_WORKBOOKS:
        raise InputError(f"holds more than {MAX_WORKBOOKS} workbooks.", "Keep the current reports.", file=study.folder)
    notes = [
        Note("error", "Not read: it is not an .xlsx, .xlsm or .xls file. Unpack it, or save it as .xlsx.", file)
        for file, path in _beside_reports(study.folder).items()
        if file not in workbooks and ("/" in file or _SPREADSHEET.search(file) or _is_export(path))
    ]
    return StudyFolder(name, study.folder, settings, workbooks, _find_sdtm(study, settings.quality.sdtm), notes)


def _is_export(path: Path) -> bool:
    return path.suffix.lower() in (".csv", ".zip") and hinted_report(path.name) is not None


def _find_sdtm(study: Study, named: str | None) -> SdtmFolder | None:
    if named and not (study.folder / named).is_dir():
        raise InputError("no such folder.", f"Correct quality.sdtm in {SETTINGS_FILE}.", file=study.folder / named)
    usual = [*_subfolders(study.folder, "sdtm"), study.results / "sdtm", study.folder / "results" / "sdtm"]
    found = (SdtmFolder(study, path) for path in ([study.folder / named] if named else usual) if path.is_dir())
    return next((each for each in found if each.files), None)
