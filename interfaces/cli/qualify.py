"""`trialflow qualify`."""

import logging
import platform
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from trialflow.errors import CheckFailed
from trialflow.interfaces.cli.server import require_server
from trialflow.interfaces.cli.terminal import say


def qualify(
    out: Annotated[Path, typer.Option(help="The results folder, which gets qualification/.")] = Path("results"),
    subjects: Annotated[int, typer.Option(min=30, max=100_000, help="The size of the performance study.")] = 300,
) -> None:
    """Run installation, operation and performance checks on this machine, and write a PDF report."""
    require_server()
    from trialflow.files import write_json
    from trialflow.interfaces.qualification.checks import run_checks
    from trialflow.records.audit import now
    from trialflow.records.runs import software_versions
    from trialflow.report.qualification import write_report
    from trialflow.tasks.pipeline_run import pipeline_run
    from trialflow.tasks.steps import log

    log.setLevel(logging.ERROR)  # The flows' own progress would bury the checks'.
    outcomes = []
    with pipeline_run("qualification", out.resolve()) as run, tempfile.TemporaryDirectory() as scratch:
        about = {"Run": run.id, "Run by": run.actor, "Started (UTC)": now()[:19], "Machine": platform.node()}
        about |= {"System": platform.platform(), "Software": ", ".join(map(" ".join, software_versions().items()))}
        for outcome in run_checks(Path(scratch), subjects):
            say(f"{outcome.id:5} {outcome.status:14} {outcome.requirement}: {outcome.observed}")
            outcomes.append(outcome)
        report = write_report(Path(scratch) / "report.pdf", outcomes, about)
        details = write_json(Path(scratch) / "checks.json", {"format": 1, **about, "checks": list(map(vars, outcomes))})
        published, failed = run.publish("qualification", [report, details]), sum(o.status == "FAILED" for o in outcomes)
        run.describe(f"{failed} of {len(outcomes)} checks failed.", published[0])
        run.finish({}, published, {"subjects": subjects}, details={"failed": failed})
    say(f"Report: {published[0]}")
    if failed:
        raise CheckFailed(f"{failed} check(s) failed.")
