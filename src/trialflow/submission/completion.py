"""What the completion report says: the checks behind a package, and what a submission still needs."""

from collections.abc import Iterator
from dataclasses import dataclass

from trialflow.settings.submission import SubmissionSettings
from trialflow.submission.describe import Description
from trialflow.submission.metadata import ANNOTATED_CRF, REVIEWERS_GUIDE

_TRIAL_DESIGN = ("TA", "TE", "TI", "TS", "TV", "SE")


@dataclass(frozen=True)
class Waiver:
    rule: str
    dataset: str
    reason: str
    who: str


@dataclass(frozen=True)
class ConformanceSummary:
    """`errors`, `warnings` and `notes` count the findings that are not waived."""

    errors: int = 0
    warnings: int = 0
    notes: int = 0
    waived: int = 0
    rules_run: int = 0
    rules_not_run: int = 0
    waivers: tuple[Waiver, ...] = ()


@dataclass(frozen=True)
class SignOff:
    reviewer: str
    time: str
    reason: str


@dataclass(frozen=True)
class Assurance:
    """How the datasets were checked. `differing` names those in which production and QC differ."""

    spec_hash: str
    sign_off: SignOff | None
    compared: list[str]
    differing: list[str]
    edited_programs: list[str]
    overridden: int
    conformance: ConformanceSummary


def outstanding(description: Description, settings: SubmissionSettings) -> Iterator[str]:
    define = description.define
    if define.draft:
        yield "A sign-off of the spec, and a run without --draft."
    if absent := [name for name in _TRIAL_DESIGN if name not in {d.name for d in define.datasets if d.file}]:
        yield f"The trial design and subject element datasets that the package lacks: {', '.join(absent)}."
    if ANNOTATED_CRF not in define.documents:
        yield "The annotated CRF as a PDF. Name it as submission.annotated_crf in study.yaml."
    unpaged = [
        dataset.domain
        for dataset in define.datasets
        for item in dataset.items
        for each in (item, *item.values)
        if each.origin and each.origin.source in ("Investigator", "Subject") and not each.origin.pages
    ]
    if unpaged:
        yield f"CRF pages for collected variables of {', '.join(dict.fromkeys(unpaged))}, under submission.crf_pages."
    if not settings.collected_by:
        yield (
            "A check of who collected the data. define.xml says Investigator throughout. "
            "Name a central laboratory's or a subject's data under submission.collected_by."
        )
    for dictionary, variables in description.uncoded.items():
        yield f"The version of {dictionary}, under submission.dictionaries, for {', '.join(variables)}."
    if REVIEWERS_GUIDE not in define.documents:
        yield "The Clinical Study Data Reviewer's Guide. Name it as submission.reviewers_guide in study.yaml."
    yield "Validation with the receiving agency's own current rules, and placing the files in the eCTD."
    yield "The analysis datasets, with their own define.xml, programs and reviewer's guide."
