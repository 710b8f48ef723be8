"""Which spec a run uses: the one that was signed off, the study's own, or a new draft."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, RootModel

from trialflow.documents import Strict, load_document
from trialflow.errors import InputError
from trialflow.files import hash_content, hash_file, write_json
from trialflow.sdtm.builder.build import build_spec
from trialflow.sdtm.changes import describe, differences, entries, with_changes
from trialflow.sdtm.proposals import with_saved_proposals
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.spec import Spec, load_supplied_spec
from trialflow.sdtm.study import Study
from trialflow.settings import SETTINGS_FILE


class Answers(RootModel[dict[str, str]]):
    """`decisions.yaml`: the option chosen for each decision."""


class Amendments(Strict):
    """What reviewers have done at the gate, kept so that it survives a new draft."""

    format: Literal[1] = 1
    answers: dict[str, str] = Field(default_factory=dict)
    overruled: dict[str, str | None] = Field(default_factory=dict, description="What decisions.yaml said at the time.")
    edits: dict[str, Any] = Field(default_factory=dict)
    edited_spec: str | None = Field(default=None, description="The hash of the study's spec.json at the time.")
    approved: Spec | None = None
    approved_basis: str | None = None


def amendments_path(study: Study) -> Path:
    return study.results / "spec" / "amendments.json"


def load_amendments(study: Study) -> Amendments:
    path = amendments_path(study)
    return load_document(path, Amendments) if path.exists() else Amendments()


def save_amendments(study: Study, amendments: Amendments) -> None:
    write_json(amendments_path(study), amendments.model_dump(mode="json", exclude_defaults=True) | {"format": 1})


def study_answers(study: Study) -> dict[str, str]:
    return load_document(study.decisions_file, Answers).root if study.decisions_file.exists() else {}


def supplied_hash(study: Study) -> str | None:
    return hash_file(study.supplied_spec) if study.supplied_spec.exists() else None


def basis(study: Study, tables: list[RawTable]) -> str:
    """All that a spec is drafted from, except the values. While it is unchanged, a signed spec stays in force."""
    files = [path for path in study.spec_inputs if path.name != SETTINGS_FILE and path != study.decisions_file]
    return hash_content(
        {
            "settings": study.settings.model_dump(mode="json", include={"study_id", "sdtm"}, exclude_defaults=True),
            "answers": study_answers(study),
            "files": [hash_file(path) for path in files],
            "columns": {table.name: sorted(table.info.columns) for table in tables},
        }
    )


def builder_draft(study: Study, tables: list[RawTable]) -> Spec | None:
    """Before any proposal or edit. None if the run uses a signed spec or the study's own."""
    amendments = load_amendments(study)
    if study.supplied_spec.exists() or (amendments.approved and amendments.approved_basis == basis(study, tables)):
        return None
    return build_spec(study, tables, _answers(study, amendments))


def _answers(study: Study, amendments: Amendments) -> dict[str, str]:
    written = study_answers(study)
    # Changing an answer in decisions.yaml takes it back from the gate.
    given = {
        name: answer
        for name, answer in amendments.answers.items()
        if amendments.overruled.get(name) == written.get(name)
    }
    return written | given


def current_spec(study: Study, tables: list[RawTable]) -> Spec:
    amendments = load_amendments(study)
    if amendments.approved and amendments.approved_basis == basis(study, tables):
        return amendments.approved
    answers = _answers(study, amendments)
    if study.supplied_spec.exists():
        spec = with_answers(load_supplied_spec(study.supplied_spec), answers, study, tables)
    else:
        spec = with_saved_proposals(build_spec(study, tables, answers), study, tables)
    if amendments.edited_spec == supplied_hash(study):
        spec = with_changes(spec, amendments.edits, study.domains)
    return with_study_verbs(spec, study).in_state("draft")


def with_answers(spec: Spec, answers: dict[str, str], study: Study, tables: list[RawTable]) -> Spec:
    """Make in a finished spec the changes that other answers make in the builder's draft."""
    changed = {name: answer for name, answer in answers.items() if spec.answers.get(name, answer) != answer}
    if not changed:
        return spec
    old, new = (build_spec(study, tables, given) for given in (spec.answers, spec.answers | changed))
    changes, drafted, actual = differences(old, new), entries(old), entries(spec)
    edited = [
        key for key in changes if _essence(actual.get(key)) not in (_essence(drafted.get(key)), _essence(changes[key]))
    ]
    if edited or not changed.keys() <= new.answers.keys():
        raise InputError(
            f"the answer to {', '.join(changed)} cannot be applied to a spec that was edited"
            + (f" in {', '.join(map(describe, edited[:5]))}." if edited else " for other data."),
            "Make the change in the spec itself, and set that decision's `chosen` there too.",
        )
    return with_changes(spec, changes, study.domains).model_copy(update={"decisions": new.decisions})


def _essence(entry: Any) -> Any:
    return (
        {key: item for key, item in entry.items() if key not in ("reason", "confidence")}
        if isinstance(entry, dict)
        else entry
    )


def with_study_verbs(spec: Spec, study: Study) -> Spec:
    """Bind the code of the study's own verbs into the spec, so that a sign-off covers it."""
    used = {mapping.verb for dataset in spec.datasets for mapping in dataset.mappings}
    hashes = {name: verb.added.hash for name, verb in study.registry.items() if verb.added and name in used}
    return spec.model_copy(update={"study_verbs": hashes})
