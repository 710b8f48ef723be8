"""What an eligibility run reads, and with which settings. Nothing here imports Prefect."""

from dataclasses import dataclass
from pathlib import Path

from trialflow.documents import validate
from trialflow.eligibility.omop import locate, require_dialect, without_password
from trialflow.eligibility.outputs import FOLDER
from trialflow.errors import InputError
from trialflow.sdtm.study import Study, open_study
from trialflow.settings import Settings
from trialflow.settings.eligibility import EligibilitySettings
from trialflow.tasks.survey import protocol_of


@dataclass(frozen=True, repr=False)
class Request:
    source: Path
    study: Study
    settings: Settings
    """With the options given, and the databases located. They can hold a password."""

    @property
    def public_settings(self) -> dict:
        chosen = self.settings.eligibility.model_dump(mode="json")
        return chosen | {name: chosen[name] and without_password(chosen[name]) for name in ("omop", "vocabulary")}


def open_request(source: Path, out: Path | None, **options: object) -> Request:
    """`options` that are given take the place of the settings of the same name. Paths in them start from here."""
    path = (protocol_of(source) or source / "protocol.pdf") if source.is_dir() else source
    if not path.is_file():
        raise InputError("no such file.", "Give a protocol PDF, a USDM file or a text file of criteria.", file=path)
    path = path.absolute().parent.resolve() / path.name
    study = open_study(path.parent, out)
    if path.is_relative_to(study.results / FOLDER):
        raise InputError("would be replaced by the results.", "Give --out another folder.", file=path)
    given = {name: value for name, value in options.items() if value not in (None, [])}
    chosen = study.settings.eligibility.model_dump() | given
    for name in ("omop", "vocabulary"):
        chosen[name] = chosen[name] and locate(str(chosen[name]), Path.cwd() if name in given else study.folder)
    settings = validate(chosen, EligibilitySettings, "the options")
    for dialect in settings.dialects:
        require_dialect(dialect)
    return Request(path, study, study.settings.model_copy(update={"eligibility": settings}))
