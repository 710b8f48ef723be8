"""`trialflow eligibility`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.login import User, identify
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import say

if TYPE_CHECKING:
    from trialflow.tasks.eligibility_inputs import Request


def eligibility(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="A protocol PDF, USDM file, text file or study.")],
    omop: Annotated[
        str | None, typer.Option(help="A folder or zip of CSV or Parquet, a DuckDB file, a URL, or env:NAME.")
    ] = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The day to count on. By default, today.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The results folder. By default, results/ beside FILE.")] = None,
    vocabulary: Annotated[str | None, typer.Option(help="An Athena download, in place of the database's own.")] = None,
    population: Annotated[int | None, typer.Option(help="Estimate how many of so many people qualify.")] = None,
    cohort: Annotated[str | None, typer.Option(help="Apply this cohort's own criteria too.")] = None,
    dialect: Annotated[list[str] | None, typer.Option(help="Also write the SQL in this dialect.")] = None,
    choose: Annotated[
        list[str] | None, typer.Option(metavar="TERM=ID,ID", help="Map a term, now and in later runs. No id: never.")
    ] = None,
    user: User = "",
) -> None:
    """Turn eligibility criteria into OMOP SQL and a patient funnel."""
    from trialflow.tasks.eligibility_inputs import open_request

    options = {"omop": omop, "vocabulary": vocabulary, "population": population, "cohort": cohort, "dialects": dialect}
    # What can be told without Prefect is told before it starts.
    request = open_request(source, out, as_of=as_of, **options)
    if choose:
        _choose(request, choose, user)
    require_server()
    from trialflow.flows import assess_eligibility

    settings = request.settings.eligibility.model_dump(include={"as_of", *options})
    result = assess_eligibility(request.source, out=request.study.results, **settings)
    say(result.headline)
    say(f"Criteria, SQL and funnel: {result.results / 'eligibility'}")
    say(f"Report: {result.report}")


def _choose(request: "Request", choices: list[str], user: str) -> None:
    from trialflow.eligibility.assessment import open_planner
    from trialflow.eligibility.choices import choose_concepts
    from trialflow.records.runs import exclusive

    wanted, results = {}, request.study.results
    for choice in choices:
        if not (match := re.fullmatch(r"\s*(\S.*?)\s*=((?:\s*\d{1,18}\s*(?:,|$))*)", choice)):
            raise InputError(f"--choose {choice} is not TERM=ID.", 'For example: --choose "heart failure=316139".')
        wanted[match[1]] = [int(each) for each in re.findall(r"\d+", match[2])]
    reviewer = identify(results, user, "annotate")
    with exclusive(results), open_planner(request.settings.eligibility, results) as planner:
        if not planner.mapper:
            raise InputError("--choose needs --omop.", "Concepts are checked against its vocabulary.")
        choose_concepts(results, wanted, planner.mapper.vocabulary, reviewer)
