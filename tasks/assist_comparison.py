"""Models beside the rules on one study. Nothing here imports Prefect."""

from collections.abc import Iterator
from pathlib import Path

from trialflow.eligibility import assist as eligibility
from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.sources import from_protocol
from trialflow.errors import InputError
from trialflow.llm.client import Assistant
from trialflow.protocol.assist_schedule import advise
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.schedule.tables import read_schedule
from trialflow.sdtm.assist import propose_mappings, second_opinion
from trialflow.sdtm.builder.build import build_spec
from trialflow.sdtm.drafting import study_answers
from trialflow.sdtm.raw import RawTable, stage_file
from trialflow.sdtm.study import Study
from trialflow.settings.eligibility import EligibilitySettings
from trialflow.tasks.survey import protocol_of


def compare_with_rules(assistant: Assistant, study: Study) -> Iterator[str]:
    protocol = protocol_of(study.folder)
    if not protocol and not study.raw_files:
        raise InputError("holds neither a protocol nor exports.", "Add protocol.pdf or raw/.", file=study.folder)
    if protocol:
        yield from _protocol(assistant, study, protocol)
    if study.raw_files:
        yield _sdtm(assistant, study)


def _protocol(assistant: Assistant, study: Study, protocol: Path) -> Iterator[str]:
    document, rules = read_document(protocol), extract(protocol)
    merged, advice = advise(assistant, document, rules, read_schedule(document), study.settings.protocol.review_below)
    added = sum(value.origin == "model" for _, value in merged.values())
    read = len(list(rules.values()))
    yield f"Protocol: the rules read {read} values. Models add {added} and dispute {len(advice.disputes)}."
    yield f"Schedule: models add {len(advice.tables)} tables and propose {len(advice.changes)} changes."
    criteria = from_protocol(rules.eligibility)
    understood = sum(parse_criterion(each.text, each.kind).understood for each in criteria)
    trees = eligibility.advise(assistant, criteria, EligibilitySettings(), study.results).trees
    yield f"Eligibility: the rules understand {understood} of {len(criteria)} criteria. Models add {len(trees)}."


def _sdtm(assistant: Assistant, study: Study) -> str:
    staged = (stage_file(file, study.settings.for_file(file.name), study.results) for file in study.raw_files)
    tables = [RawTable(info, study.results) for infos in staged for info in infos]
    draft = build_spec(study, tables, study_answers(study))
    proposed = propose_mappings(assistant, draft, study, tables)
    concerns = second_opinion(assistant, proposed, study, tables)
    assistant.note("Concerns", [f"{each.entry} {each.message}" for each in concerns])
    return (
        f"SDTM: the rules leave {len(draft.unused)} columns unused, and with models {len(proposed.unused)}."
        f" The reviewing model has {len(concerns)} concerns."
    )
