"""Mappings that a model proposed. Each enters a draft only where the rules left a gap, and only if it passes review."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from trialflow.documents import Strict, load_document
from trialflow.llm.record import FOLDER
from trialflow.sdtm.changes import differences, with_changes
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.review import DOUBTFUL, Finding, review_spec
from trialflow.sdtm.spec import Dataset, Mapping, Spec, Variable
from trialflow.sdtm.study import Study


class Proposal(Strict):
    dataset: str
    mapping: Mapping
    supplemental_label: str = ""


class Proposals(Strict):
    format: Literal[1] = 1
    proposals: list[Proposal] = Field(default_factory=list)


def proposals_path(study: Study) -> Path:
    return study.results / FOLDER / "proposals.json"


def is_open(dataset: Dataset, variable: str) -> bool:
    own = (mapping for mapping in dataset.mappings if mapping.variable == variable)
    return all(mapping.verb == "not_collected" or mapping.confidence < DOUBTFUL for mapping in own)


def with_saved_proposals(spec: Spec, study: Study, tables: list[RawTable]) -> Spec:
    if study.settings.models.mode != "live" or not proposals_path(study).exists():
        return spec
    return with_proposals(spec, load_document(proposals_path(study), Proposals).proposals, study, tables)[0]


def with_proposals(
    spec: Spec, proposals: list[Proposal], study: Study, tables: list[RawTable]
) -> tuple[Spec, list[str]]:
    """The spec with those that pass, and for each proposal why it does not, or else an empty text."""
    known = _blocking(review_spec(spec, study, tables)) if proposals else []
    if any(finding.severity == "unsound" for finding in known):
        return spec, ["the draft is unsound."] * len(proposals)
    faults = []
    for proposal in proposals:
        trial = spec.model_copy(deep=True)
        if not (fault := _insert(trial, proposal, study)):
            trial = with_changes(spec, differences(spec, trial), study.domains)
            new = [each for each in _blocking(review_spec(trial, study, tables)) if each not in known]
            fault = " ".join(f"{each.entry}: {each.message}" for each in new)
        if not fault:
            read = make_plan(trial, study.registry).columns_read
            spec = trial.model_copy(update={"unused": [u for u in trial.unused if (u.table, u.column) not in read]})
        faults.append(fault)
    return spec, faults


def _blocking(findings: list[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.blocks(draft=True)]


def _insert(spec: Spec, proposal: Proposal, study: Study) -> str:
    mapping, name = proposal.mapping, proposal.mapping.variable
    dataset = next((each for each in spec.submitted if each.name == proposal.dataset), None)
    if not dataset or not is_open(dataset, name):
        return "the rules did not leave it open."
    if name not in dataset.types:
        if standard := study.domains[dataset.name].variables.get(name):
            dataset.variables.append(Variable(name=name, label=standard.label, type=standard.type))
        elif proposal.supplemental_label:
            dataset.variables.append(Variable(name=name, label=proposal.supplemental_label, supplemental=True))
        else:
            return f"{dataset.name} has no such variable."
    if mapping.source:
        next(each for each in dataset.variables if each.name == name).origin = "Collected"
    # Other sources keep their own mappings of the variable.
    dataset.mappings = [
        *(m for m in dataset.mappings if m.variable != name or (m.source and mapping.source not in (None, m.source))),
        mapping,
    ]
    return ""
