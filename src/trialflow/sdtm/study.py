"""A study folder: what it holds for the SDTM pipeline."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from trialflow.documents import load_document
from trialflow.errors import InputError
from trialflow.records.studies import Member
from trialflow.sdtm.acrf import CrfField, read_acrf
from trialflow.sdtm.verbs import Registry, load_registry
from trialflow.settings import SETTINGS_FILE, Settings, load_settings
from trialflow.settings.sdtm import ProtocolDesign
from trialflow.standards.domains import Domain, load_domains
from trialflow.tables.read import SUFFIXES

MAX_RAW_FILES = 2000
DESIGN_FILE = "design.json"
_REPLACED = ("sdtm", "submission", "qc", "staged", "spec", "programs", "report", "history")
_ACRF_NAME = re.compile(r"(?i)(?<![a-z])a[_ -]?crf|annotat|data.?dictionary|codebook")


@dataclass(frozen=True)
class Study:
    folder: Path
    results: Path

    @cached_property
    def settings(self) -> Settings:
        return load_settings(self.folder)

    @property
    def member(self) -> Member:
        return Member(self.settings.study_id or self.folder.name, self.folder, self.results)

    @cached_property
    def domains(self) -> dict[str, Domain]:
        return load_domains(self.folder / name for name in self.settings.sdtm.domains)

    @cached_property
    def registry(self) -> Registry:
        return load_registry(self.folder / name for name in self.settings.sdtm.verbs)

    @property
    def _design_file(self) -> Path | None:
        file = self.results / "protocol" / DESIGN_FILE
        return file if self.settings.sdtm.use_protocol and file.is_file() else None

    @cached_property
    def protocol_design(self) -> ProtocolDesign:
        return load_document(self._design_file, ProtocolDesign) if self._design_file else ProtocolDesign()

    @property
    def supplied_spec(self) -> Path:
        return self.folder / "spec.json"

    @property
    def decisions_file(self) -> Path:
        return self.folder / "decisions.yaml"

    @cached_property
    def acrf(self) -> Path | None:
        if self.settings.sdtm.acrf:
            return self.folder / self.settings.sdtm.acrf
        beside = [path for path in sorted(self.folder.iterdir()) if path.is_file() and not _is_litter(path)]
        found = [p for p in (*beside, *self._in_raw) if _ACRF_NAME.search(p.stem) and p.suffix.lower() in SUFFIXES]
        if len(found) > 1:
            names = " and ".join(path.name for path in found)
            raise InputError(f"{names} each look like the annotated CRF.", "Name one as sdtm.acrf in study.yaml.")
        return found[0] if found else None

    @cached_property
    def crf(self) -> list[CrfField]:
        return read_acrf(self.acrf, self.settings.for_file(self.acrf.name)) if self.acrf else []

    @property
    def raw_files(self) -> list[Path]:
        """Without the annotated CRF, and the operational tables that `study.yaml` names."""
        named = [table.file for table in self.settings.monitoring.tables.values()]
        others = {self.acrf, *(folder / name for name in named for folder in (self.folder, self.folder / "raw"))}
        return [path for path in self._in_raw if path.suffix.lower() in SUFFIXES and path not in others]

    @property
    def unread_files(self) -> list[Path]:
        return [path for path in self._in_raw if path.suffix.lower() not in SUFFIXES]

    @property
    def spec_inputs(self) -> list[Path]:
        """The files, other than the exports, on which the spec depends."""
        named = [SETTINGS_FILE, *self.settings.sdtm.domains, *self.settings.sdtm.verbs]
        paths = [*(self.folder / name for name in named), self.supplied_spec, self.decisions_file, self.acrf]
        paths.append(self._design_file)
        return [path for path in paths if path and path.exists()]

    @cached_property
    def _in_raw(self) -> list[Path]:
        raw = self.folder / "raw"
        files = sorted(path for path in raw.rglob("*") if path.is_file() and not _is_litter(path.relative_to(raw)))
        if len(files) > MAX_RAW_FILES:
            raise InputError(f"holds more than {MAX_RAW_FILES} files.", "Keep only this study's exports.", file=raw)
        return files


def open_study(folder: Path | str, results: Path | str | None = None) -> Study:
    folder = Path(folder).resolve()
    if not folder.is_dir():
        raise InputError("no such study folder.", "Give the folder that holds raw/.", file=folder)
    results = Path(results).resolve() if results else folder / "results"
    if results.is_relative_to(folder / "raw") or results.is_file() or _is_written(folder, results):
        raise InputError("cannot hold the results.", "Give --out a folder of its own, apart from inputs.", file=results)
    return Study(folder, results)


def _is_written(folder: Path, results: Path) -> bool:
    """Whether a run would write over the study's own files."""
    return folder == results or any(folder.is_relative_to(results / name) for name in _REPLACED)


def require_raw(study: Study) -> list[Path]:
    if not study.raw_files:
        remedy = f"Put the EDC exports there, as {', '.join(sorted(SUFFIXES))}."
        raise InputError("holds no export that can be read.", remedy, file=study.folder / "raw")
    return study.raw_files


def _is_litter(path: Path) -> bool:
    """Hidden files, and what Excel and Windows leave beside a user's own."""
    parts = path.parts if not path.is_absolute() else [path.name]
    return any(part.startswith((".", "~$", "__MACOSX")) or part in ("Thumbs.db", "desktop.ini") for part in parts)
