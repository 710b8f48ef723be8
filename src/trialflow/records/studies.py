"""`studies.json`: which studies a results folder covers, and where the inputs and results of each are."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import write_json
from trialflow.records.database import Database

FILE_NAME = "studies.json"


@dataclass(frozen=True)
class Member:
    """`name` is the study's `study_id`, or else its folder's name. A role can be given under either."""

    name: str
    folder: Path
    results: Path

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, self.folder.name


class _Listed(Strict):
    name: str
    folder: str
    results: str


class _Listing(Strict):
    format: Literal[1] = 1
    folder: str
    studies: list[_Listed]


def save_members(results: Path, folder: Path, members: list[Member]) -> None:
    """`folder` is the study or portfolio. Paths are kept relative, so that both can be moved together."""

    def relative(path: Path) -> str:
        same_drive = path.resolve().drive == results.resolve().drive
        return Path(os.path.relpath(path.resolve(), results.resolve()) if same_drive else path).as_posix()

    listed = [_Listed(name=each.name, folder=relative(each.folder), results=relative(each.results)) for each in members]
    write_json(results / FILE_NAME, _Listing(folder=relative(folder), studies=listed).model_dump())


def register(study: Member) -> None:
    """Note in a study's own results where its inputs are."""
    listed = load_members(study.results)
    # A portfolio can know a study by a better name than its folder's.
    known = any(each.folder == study.folder and study.name in each.names for each in listed)
    if not known and all(each.results == study.results for each in listed):
        save_members(study.results, study.folder, [study])


def load_members(results: Path) -> list[Member]:
    listing = _load(results)
    return [
        Member(each.name, (results / each.folder).resolve(), (results / each.results).resolve())
        for each in (listing.studies if listing else [])
    ]


def with_members(results: Path) -> list[Path]:
    """These results, and then those of a portfolio's studies."""
    return list(dict.fromkeys([results, *(member.results for member in load_members(results))]))


def source_folder(results: Path) -> Path | None:
    """The study or portfolio from which these results were made."""
    listing = _load(results)
    return (results / listing.folder).resolve() if listing else None


def study_names(results: Path) -> tuple[str, ...]:
    """The names of the one study whose results these are. A portfolio has none."""
    return next((each.names for each in load_members(results) if each.results == results.resolve()), ())


def names_of(results: Path, study: str) -> tuple[str, ...]:
    """Every name of the study that these results call `study`."""
    known = next((each.names for each in load_members(results) if study in each.names), study_names(results))
    return study, *known


def portfolio_of(results: Path) -> Path | None:
    """The results folder of the portfolio that this study was run in."""
    above = results.resolve().parent.parent
    listing = (place for place in (above, above / "results") if place != results.resolve())
    return next((p for p in listing if any(each.results == results.resolve() for each in load_members(p))), None)


def find_results(folder: Path) -> Path:
    """A results folder, given itself or the study or portfolio that holds it."""
    for results in (folder, folder / "results"):
        if Database(results).exists or (results / "manifests").is_dir():
            return results.resolve()
    raise InputError("holds no results.", "Give the results folder of a run.", file=folder)


def _load(results: Path) -> _Listing | None:
    return load_document(results / FILE_NAME, _Listing) if (results / FILE_NAME).is_file() else None
