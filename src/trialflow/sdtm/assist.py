"""One model proposes mappings for what the builder left open, and another reviews the spec."""

import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from trialflow.files import write_json
from trialflow.llm.client import Assistant
from trialflow.llm.request import attach_pdf
from trialflow.llm.screening import describe_table, is_value, without_values
from trialflow.sdtm.proposals import Proposal, Proposals, is_open, proposals_path, with_proposals
from trialflow.sdtm.raw import RawTable
from trialflow.sdtm.review import Finding
from trialflow.sdtm.spec import Dataset, Mapping, Spec
from trialflow.sdtm.study import Study

_MARK = "Proposed by the model "
_CONFIDENCE = 0.5  # Low enough that the review lists every proposal.
_MOST = 60
# The whole name, since protocol_deviations.pdf lists subjects.
_DOCUMENT = re.compile(r"(?i)protocol|a[_ -]?crf|annotated[_ -]?crf|sap|(statistical[_ -]?)?analysis[_ -]?plan")
# The builder's own sentences can quote the data.
_PROSE = {"mappings": {"__all__": {"reason"}}, "sources": {"__all__": {"left_out"}}, "conversions": True}


class _Call(BaseModel):
    variable: str
    source: str = ""
    verb: str
    params: str
    supplemental_label: str = ""
    reason: str


class _Calls(BaseModel):
    proposals: list[_Call]


class _Concern(BaseModel):
    variable: str
    message: str


class _Concerns(BaseModel):
    concerns: list[_Concern]


def screened(dataset: Dataset) -> dict[str, Any]:
    return without_values(dataset.model_dump(mode="json", exclude=_PROSE))  # type: ignore[arg-type]


def describe_verbs(study: Study, names: Iterable[str]) -> dict[str, Any]:
    return {name: study.registry[name].params.model_json_schema() for name in sorted(names)}


def propose_mappings(assistant: Assistant, spec: Spec, study: Study, tables: list[RawTable]) -> Spec:
    """The builder's draft with those that pass, which are saved for `current_spec`."""
    documents = cache(lambda: [attach_pdf(path) for path in _documents(study)])
    taken: list[Proposal] = []
    for dataset in (each for each in spec.submitted if each.name in study.domains):
        if gaps := _gaps(spec, dataset, study, tables):
            topic = f"Mappings for {dataset.name}"
            data = _context(dataset, study, tables) | gaps | {"verbs": describe_verbs(study, study.registry)}
            if answer := assistant.ask("mapper", topic, "sdtm_mappings", data, _Calls, documents()):
                proposals, notes = _read_calls(dataset, answer.content.proposals, answer.model)
                spec, faults = with_proposals(spec, proposals, study, tables)
                for proposal, fault in zip(proposals, faults, strict=True):
                    taken += [proposal] * (not fault)
                    notes.append(
                        f"{proposal.mapping.variable} " + (f"was rejected: {fault}" if fault else "is proposed.")
                    )
                assistant.note(topic, notes)
    write_json(proposals_path(study), Proposals(proposals=taken).model_dump(mode="json"))
    return spec


def second_opinion(assistant: Assistant, spec: Spec, study: Study, tables: list[RawTable]) -> list[Finding]:
    """Warnings only, from a model that proposed none of the dataset's mappings."""
    findings = []
    for dataset in spec.submitted:
        authors = {
            m.reason.removeprefix(_MARK).partition(":")[0] for m in dataset.mappings if m.reason.startswith(_MARK)
        }
        topic, data = f"Review of {dataset.name}", _context(dataset, study, tables)
        if answer := assistant.ask("reviewer", topic, "sdtm_review", data, _Concerns, unlike=authors):
            concerns = answer.content.concerns
            about = [each for each in concerns if each.variable in dataset.types][:_MOST]
            findings += [
                Finding(
                    severity="warning",
                    entry=f"{dataset.name}.{each.variable}",
                    message=f"is questioned by the model {answer.model}: {each.message[:500]}",
                )
                for each in about
            ]
            assistant.note(topic, [f"{len(about)} of its {len(concerns)} concern(s) are among the findings."])
    return findings


def _documents(study: Study) -> list[Path]:
    if (named := study.settings.models.documents) is not None:
        return [study.folder / name for name in named]
    beside = (path for path in sorted(study.folder.iterdir()) if path.suffix.lower() == ".pdf")
    return [path for path in beside if _DOCUMENT.fullmatch(path.stem)]


def _gaps(spec: Spec, dataset: Dataset, study: Study, tables: list[RawTable]) -> dict[str, Any]:
    own = {source.table for source in dataset.sources}
    filled = {(t.name, name) for t in tables if t.name in own for name in t.frame.columns[t.frame.notna().any()]}
    # A column that a person ruled out is not open.
    columns = [
        f"{each.table}.{each.column}"
        for each in spec.unused
        if (each.table, each.column) in filled and "recognised" in each.reason and not is_value(each.column)
    ]
    standard = study.domains[dataset.name].variables
    variables = {name: each.model_dump() for name, each in standard.items() if is_open(dataset, name)}
    needed = any(name in dataset.types for name in variables)
    return {"open_columns": columns, "open_variables": variables} if columns or needed else {}


def _context(dataset: Dataset, study: Study, tables: list[RawTable]) -> dict[str, Any]:
    own = [table for table in tables if any(source.table == table.name for source in dataset.sources)]
    columns = {name.lower() for table in own for name in table.info.columns}
    parts = ("form", "column", "question", "domain", "variable", "unit")
    return {
        "dataset": screened(dataset),
        "tables": {table.name: describe_table(table.frame, table.info.labels) for table in own},
        "annotated_crf": [{p: getattr(f, p) for p in parts} for f in study.crf if f.column.lower() in columns],
    }


def _read_calls(dataset: Dataset, calls: list[_Call], model: str) -> tuple[list[Proposal], list[str]]:
    proposals, notes = [], [f"Only the first {_MOST} proposals were read."] * (len(calls) > _MOST)
    for call in calls[:_MOST]:
        try:
            mapping = Mapping(
                variable=call.variable,
                source=call.source or None,
                verb=call.verb,
                params=json.loads(call.params),
                reason=f"{_MARK}{model}: {' '.join(call.reason.split())[:300]}",
                confidence=_CONFIDENCE,
            )
        except (ValueError, RecursionError):
            notes.append(f"{call.variable[:40]} was rejected: it is no call of a verb.")
        else:
            proposals.append(
                Proposal(dataset=dataset.name, mapping=mapping, supplemental_label=call.supplemental_label)
            )
    return proposals, notes
