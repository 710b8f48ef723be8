"""Running the two programs, comparing them, and accounting for every row."""

from functools import partial
from pathlib import Path

from trialflow.errors import CheckFailed
from trialflow.expectations.schemas import PROBLEMS, guard
from trialflow.files import write_json
from trialflow.records.audit import AuditTrail
from trialflow.sdtm import programs
from trialflow.sdtm.accounts import Tally, tally, unmapped_rows, value_problems, write_listing
from trialflow.sdtm.compare import Comparison, compare_files
from trialflow.sdtm.outputs import Output, outputs
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.programs import PRODUCTION, QC, Program
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.raw import staged_path
from trialflow.sdtm.spec import Spec
from trialflow.tasks.steps import Made, gather, log, submit


def write_programs(progress: Progress) -> None:
    plan = make_plan(_spec(progress), progress.study.registry)
    progress.edited_programs = programs.write_programs(plan, progress.results, progress.draft)
    for file, digest in progress.edited_programs.items():
        log.warning("programs/%s has been edited, and runs as it is. Delete it to have it written again.", file)
        AuditTrail(progress.results).append(
            "program.edited", progress.actor, run=progress.run, program=file, sha256=digest
        )


def run_programs(progress: Progress, *which: Program) -> None:
    results = progress.results
    log.info("running %s", " and ".join(program.name for program in which))
    tables = sorted(
        {staged_path(results, source.table) for dataset in _spec(progress).datasets for source in dataset.sources}
    )
    gather(
        [
            submit(progress, "run", each.name, partial(_run, each, results), [each.path(results), *tables])
            for each in which
        ]
    )


def _run(program: Program, results: Path) -> Made:
    return Made(programs.run_program(program, results))


def compare(progress: Progress) -> None:
    log.info("comparing them")
    folders = [program.folder(progress.results) for program in (PRODUCTION, QC)]
    pending = [
        submit(
            progress,
            "compare",
            output.name,
            partial(_compare, output, *folders),
            [f / output.file for f in folders],
            repr(output),
        )
        for output in outputs(_spec(progress))
    ]
    progress.comparisons = [Comparison(**summary) for summary in gather(pending)]
    write_json(
        progress.results / "qc" / "comparison.json", [comparison.model_dump() for comparison in progress.comparisons]
    )
    differing = [
        f"{comparison.dataset}: {difference.what}"
        + (f", in {difference.records} record(s)" if difference.records else "")
        for comparison in progress.comparisons
        for difference in comparison.differences
    ]
    if differing:
        remedy = "No dataset was published. The report and qc/comparison.json have examples."
        raise CheckFailed("\n".join(["production and QC differ.", *differing]), remedy)


def _compare(output: Output, production: Path, qc: Path) -> Made:
    return Made(summary=compare_files(output, production, qc).model_dump())


def account_for_rows(progress: Progress) -> None:
    reads = [*sorted(PRODUCTION.folder(progress.results).glob("*.parquet")), *(table.path for table in progress.tables)]
    settings = [_spec(progress).hash, [info.model_dump() for info in progress.infos]]
    summary = submit(progress, "account for rows", "", partial(_account, progress), reads, settings).result()
    progress.problems, progress.unmapped = ([Tally(**each) for each in tallies] for tallies in summary)


def _account(progress: Progress) -> Made:
    spec, tables, production = _spec(progress), progress.tables, PRODUCTION.folder(progress.results)
    problems, unmapped = (
        value_problems(spec, progress.study.domains, tables, production),
        unmapped_rows(spec, tables, production),
    )
    guard(problems, PROBLEMS, "the list of problems")
    folder = progress.results / "qc"
    files = [write_listing(problems, folder / "problems.csv"), write_listing(unmapped, folder / "unmapped_rows.csv")]
    return Made(files, [[each.model_dump() for each in tally(listed)] for listed in (problems, unmapped)])


def _spec(progress: Progress) -> Spec:
    assert progress.spec
    return progress.spec
