"""Reading a study's raw files, and gating them."""

from functools import partial
from pathlib import Path

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import CheckFailed, InputError
from trialflow.expectations.gates import BUILT_IN, run_suites, study_suites, suites_for
from trialflow.expectations.raw_fields import raw_field
from trialflow.expectations.schemas import guard, staged_schema
from trialflow.files import write_json
from trialflow.sdtm.builder.layout import recognise
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.raw import RawTable, TableInfo, require_distinct_names, stage_file, staged_path
from trialflow.sdtm.study import Study, require_raw
from trialflow.tasks.steps import Made, log, submit


def ingest_raw(progress: Progress) -> None:
    study, infos = progress.study, []
    log.info("reading %d raw file(s)", len(require_raw(study)))
    for file in study.raw_files:
        options, name = study.settings.for_file(file.name), file.relative_to(study.folder / "raw").as_posix()
        summary = submit(progress, "ingest", name, partial(_ingest, study, file), [file], options.model_dump()).result()
        infos += [TableInfo(**info | {"file": name}) for info in summary]
        require_distinct_names(infos)
    progress.infos = infos
    for stale in set((study.results / "staged").glob("*.parquet")) - {table.path for table in progress.tables}:
        stale.unlink()
    for file in study.unread_files:
        log.warning("skipped %s, which is not a table", file.name)


def _ingest(study: Study, file: Path) -> Made:
    infos = stage_file(file, study.settings.for_file(file.name), study.results)
    paths = [staged_path(study.results, info.name) for info in infos]
    for info, path in zip(infos, paths, strict=True):
        guard(pd.read_parquet(path), staged_schema(info.columns), file.name)
    return Made(paths, [info.model_dump(mode="json") for info in infos])


def check_raw(progress: Progress) -> None:
    study = progress.study
    names = ["all", *map(str.lower, study.domains), *(info.name for info in progress.infos)]
    for suite in study_suites(study.folder):
        if suite.stem.lower() not in names:
            cause = f"is named after no table or domain, so it would never run.{suggest(suite.stem, names)}"
            raise InputError(cause, f"Name it after one of: {', '.join(names)}.", file=suite)
    progress.checks = []
    log.info("checking %d table(s)", len(progress.infos))
    for table in progress.tables:
        others = {info.name for info in progress.infos} - {table.name, *(path.stem for path in BUILT_IN.iterdir())}
        suites = [suite for suite in study_suites(study.folder) if suite.stem.lower() not in others]
        reads = [
            table.path,
            *suites,
            *filter(None, [study.acrf]),
            *(study.folder / name for name in study.settings.sdtm.domains),
        ]
        told = study.settings.sdtm.tables.get(table.name)
        settings = [told and told.model_dump(), study.settings.sdtm.min_confidence, table.info.model_dump()]
        progress.checks += submit(progress, "gate", table.name, partial(_check, study, table), reads, settings).result()
    write_json(study.results / "qc" / "gates.json", progress.checks)
    sentences = [_sentence(check) for check in progress.failed_checks]
    if sentences and study.settings.gates.mode == "strict":
        remedy = "Correct the export or the suite, or set gates.mode to warn in study.yaml."
        raise CheckFailed("the input gate failed.\n" + "\n".join(sentences), remedy)
    for sentence in sentences:
        log.warning("%s", sentence)


def _check(study: Study, table: RawTable) -> Made:
    settings = study.settings.sdtm
    own = settings.model_copy(
        update={"tables": {name: told for name, told in settings.tables.items() if name == table.name}}
    )
    layouts = recognise([table], study.domains, study.crf, own)
    domains = [layout.domain.name for layout in layouts if layout.domain]
    suites = suites_for(study.folder, ["all", *domains, table.name] if domains else [table.name])
    checks = run_suites(table.name, table.frame, suites, partial(raw_field, layouts)) if suites else []
    return Made(summary=[check.model_dump() | {"file": table.info.file} for check in checks])


def _sentence(check: dict) -> str:
    rows = f" in {check['rows']} row(s)" if check["rows"] else ""
    lines = f", first at line {', '.join(map(str, check['lines'][:3]))}" if check["lines"] else ""
    return f"{check['file']}: '{check['expectation']}' fails{rows}{lines}. {check['note']}".strip()
