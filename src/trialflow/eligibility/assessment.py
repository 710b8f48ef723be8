"""From a source of criteria to blocks, funnel, merged USDM and quality."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from trialflow.documents import read_document
from trialflow.eligibility import sources
from trialflow.eligibility.blocks import Block, plan_criteria
from trialflow.eligibility.choices import Advice, load_choices
from trialflow.eligibility.funnel import Funnel, build_funnel
from trialflow.eligibility.mapping import Mapper
from trialflow.eligibility.omop import open_database
from trialflow.eligibility.queries import Planner
from trialflow.eligibility.scores import Quality, score
from trialflow.eligibility.sources import Written
from trialflow.eligibility.terms import fold
from trialflow.eligibility.usdm import bare_usdm, merge, with_usdm_ids
from trialflow.eligibility.vocabulary import open_vocabulary
from trialflow.errors import InputError
from trialflow.files import hash_file
from trialflow.protocol.extraction import FILE_NAME, extract, load_extraction
from trialflow.protocol.usdm.checks import reference_errors, schema_errors
from trialflow.protocol.usdm.study import build_usdm
from trialflow.records.runs import load_manifest
from trialflow.settings import Settings
from trialflow.settings.eligibility import EligibilitySettings


@dataclass(frozen=True)
class Assessment:
    blocks: list[Block]
    funnel: Funnel
    usdm: dict
    quality: Quality


def protocol_outputs(source: Path, results: Path) -> list[Path]:
    """The extraction and USDM of a protocol run on this very file, if the results hold one."""
    manifest, files = load_manifest(results, "protocol"), [results / "protocol" / n for n in (FILE_NAME, "usdm.json")]
    same = manifest and manifest.inputs.get(source.name) == hash_file(source)
    return files if same and all(file.is_file() for file in files) else []


def read_source(source: Path, results: Path) -> tuple[list[Written], dict]:
    """The criteria, and the USDM study that they are part of."""
    if source.suffix.lower() == ".json":
        criteria, usdm = sources.read_usdm(source)
        return sources.require_criteria(criteria, source), usdm
    if source.suffix.lower() != ".pdf":
        criteria = sources.require_criteria(sources.read_text(source), source)
        usdm = bare_usdm(criteria)
    else:
        earlier = protocol_outputs(source, results)
        extraction = load_extraction(results) if earlier else extract(source)
        criteria = sources.require_criteria(sources.from_protocol(extraction.eligibility), source)
        usdm = read_document(earlier[1]) if earlier else build_usdm(extraction)
    return with_usdm_ids(criteria, usdm), usdm


@contextmanager
def open_planner(settings: EligibilitySettings, results: Path, proposed: Mapping[str, str] = {}) -> Iterator[Planner]:
    """The settings' `omop` and `vocabulary` come from `locate`."""
    as_of = settings.as_of or datetime.date.today()
    if not settings.omop:
        yield Planner(as_of, settings)
        return
    with ExitStack() as stack:
        database = stack.enter_context(open_database(settings.omop, settings.database_schema))
        if "person_id" not in database.columns("person"):
            raise InputError("has no person table, or it is empty.", "Give an OMOP CDM database.", file=database.name)
        words = stack.enter_context(open_database(settings.vocabulary)) if settings.vocabulary else database
        vocabulary = stack.enter_context(closing(open_vocabulary(words, results / ".cache" / "vocabulary")))
        choices = load_choices(results)
        chosen = {term: choice.concept_ids for term, choice in choices.concepts.items()}
        synonyms = {fold(term): name for term, name in (dict(proposed) | choices.synonyms | settings.synonyms).items()}
        yield Planner(as_of, settings, database, Mapper(vocabulary, chosen, synonyms, settings.close_match))


def assess(
    criteria: list[Written], usdm: dict, settings: Settings, results: Path, advice: Advice | None = None
) -> Assessment:
    advice = advice or Advice()
    proposed = {each.text: each for each in (*advice.trees, *load_choices(results).trees)}
    with open_planner(settings.eligibility, results, advice.synonyms) as planner:
        planned = plan_criteria(criteria, planner, proposed)
        for block in (each.block for each in planned if each.block.origin == "model"):
            block.name = advice.names.get(block.text, block.name)
        funnel = build_funnel(planned, planner)
        if planner.mapper and not planner.mapper.vocabulary.has_ancestors:
            funnel.notes.append(
                'The vocabulary has no concept_ancestor, so descendants come from "Is a" and drugs are found by name. '
                "Some may be missed. Give an Athena download with --vocabulary."
            )
    blocks = [each.block for each in planned]
    merged = merge(usdm, blocks)
    errors = schema_errors(merged) + reference_errors(merged)
    return Assessment(blocks, funnel, merged, score(blocks, errors, bool(planner.mapper), settings.protocol))
