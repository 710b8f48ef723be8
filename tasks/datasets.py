"""Running the two programs, comparing them, and publishing what they agree on."""

from functools import partial
from pathlib import Path

import pandas as pd

from trialflow.errors import CheckFailed
from trialflow.expectations.schemas import PROBLEMS, dataset_schema, guard
from trialflow.files import write_json, write_text
from trialflow.records.audit import AuditTrail
from trialflow.records.runs import current_user, load_manifest, replace_folder
from trialflow.sdtm import programs
from trialflow.sdtm.accounts import Tally, tally, unmapped_rows, value_problems, write_listing
from trialflow.sdtm.compare import Comparison, compare_files
from trialflow.sdtm.outputs import Output, outputs, write_labelled, write_transport
from trialflow.sdtm.plan import make_plan
from trialflow.sdtm.programs import PRODUCTION, QC, Program
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.raw import staged_path
from trialflow.sdtm.spec import Spec
from trialflow.tasks.steps import Made, gather, log, submit

_DRAFT_NOTE = "These datasets are a DRAFT. Their spec has not been signed off. Do not submit them.\n"


def write_programs(progress: Progress) -> None:
    plan = make_plan(_spec(progress), progress.study.registry)
    progress.edited_programs = programs.write_programs(plan, progress.results, progress.draft)
    for file, digest in progress.edited_programs.items():
        log.warning("programs/%s has been edited, and runs as it is. Delete it to have it written again.", file)
        AuditTrail(progress.results).append(
            "program.edited", current_user(), run=progress.run, program=file, sha256=digest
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


def write_datasets(progress: Progress) -> None:
    """Publish `sdtm/` and `submission/` only once every file of both has been written."""
    spec = _spec(progress)
    log.info("writing %d dataset(s)", len(outputs(spec)))
    status = {"status": "draft" if progress.draft else "final"}
    labelled = _write_each(progress, outputs(spec), ".parquet", status | {"spec_hash": spec.hash} | spec.standards)
    # An empty dataset is not submitted.
    filled = {comparison.dataset for comparison in progress.comparisons if comparison.records}
    transport = _write_each(progress, [output for output in outputs(spec) if output.name in filled], ".xpt", status)
    manifest = load_manifest(progress.results, "sdtm")
    for name, files in (("sdtm", labelled), ("submission", transport)):
        replace_folder(progress.results, name, files, manifest.run if manifest else "unrecorded")


def _write_each(progress: Progress, wanted: list[Output], suffix: str, about: dict[str, str]) -> list[Path]:
    ready, production = progress.results / ".cache" / "datasets", PRODUCTION.folder(progress.results)
    paths, pending = [], []
    for output in wanted:
        paths.append((ready / output.file).with_suffix(suffix))
        work = partial(_write, production / output.file, output, paths[-1], about)
        pending.append(
            submit(progress, "write", paths[-1].name, work, [production / output.file], [repr(output), about])
        )
    gather(pending)
    return paths + ([write_text(ready / "DRAFT.txt", _DRAFT_NOTE)] if progress.draft else [])


def _write(source: Path, output: Output, path: Path, about: dict[str, str]) -> Made:
    frame = pd.read_parquet(source)
    if path.suffix == ".xpt":
        write_transport(frame, output, path, draft=about["status"] == "draft")
    else:
        guard(frame, dataset_schema(output), output.name)
        write_labelled(frame, output, path, about)
    return Made([path])


def _spec(progress: Progress) -> Spec:
    assert progress.spec
    return progress.spec
