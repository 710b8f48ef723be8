"""Eligibility criteria to OMOP SQL and a patient funnel."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from prefect import Flow, flow

from trialflow.eligibility.omop import without_password
from trialflow.tasks.eligibility import count_persons, publish, read_criteria
from trialflow.tasks.eligibility_inputs import open_request
from trialflow.tasks.notifications import hooks
from trialflow.tasks.pipeline_run import pipeline_run

AnyFlow = TypeVar("AnyFlow", bound=Flow)


@dataclass(frozen=True)
class EligibilityResult:
    results: Path
    report: Path
    headline: str
    criteria: int
    queried: int
    persons: int | None
    eligible: int | None
    executed: list[str]
    reused: list[str]


class _DiscreetFlow(Flow):
    """Prefect stores a run's parameters, and a database URL can hold a password."""

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        stored = super().serialize_parameters(parameters)
        return {name: without_password(value) if isinstance(value, str) else value for name, value in stored.items()}

    def with_options(self, **options: Any) -> Flow:
        return _discreet(super().with_options(**options))


def _discreet(plain: AnyFlow) -> AnyFlow:
    plain.__class__ = _DiscreetFlow  # type: ignore[assignment]
    return plain


@_discreet
@flow(name="eligibility", persist_result=False, **hooks("source"))
def assess_eligibility(
    source: Path,
    omop: str | Path | None = None,
    as_of: datetime.date | None = None,
    out: Path | None = None,
    vocabulary: str | Path | None = None,
    population: int | None = None,
    cohort: str | None = None,
    dialects: list[str] | None = None,
) -> EligibilityResult:
    """Turn eligibility criteria into SQL, and count the persons that each removes.

    Args:
        source: A protocol PDF, a USDM file, a text file of criteria, or a study folder.
        omop: A folder or zip of CSV or Parquet files, a DuckDB file or a database URL. In a deployment, give
            env:NAME for a variable that holds the URL, since what is typed into Prefect stays there.
        as_of: The day on which ages and time windows are reckoned. By default, today.
        out: The results folder. By default, results/ beside the source.
        vocabulary: An Athena download, to use in place of the database's own vocabulary.
        population: The size of a population for which to estimate how many qualify.
        cohort: The cohort whose own criteria apply too.
        dialects: Other SQL dialects to write the queries in.
    """
    request = open_request(
        source, out, omop=omop, as_of=as_of, vocabulary=vocabulary, population=population, cohort=cohort,
        dialects=dialects,
    )  # fmt: skip
    with pipeline_run("eligibility", request.study.results) as run:
        count_persons(run, request, read_criteria(run, request))
        funnel, report = publish(run, request)
    counts = (len(funnel.steps), funnel.queried, funnel.persons, funnel.eligible)
    return EligibilityResult(run.results, report, run.state.headline, *counts, run.executed, run.reused)
