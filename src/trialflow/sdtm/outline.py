"""A commented `study.yaml` that shows what was recognised in a study, ready to be corrected."""

import json
import re
import tempfile
from pathlib import Path

from trialflow.sdtm.builder.build import study_context
from trialflow.sdtm.builder.context import Context
from trialflow.sdtm.builder.layout import Layout
from trialflow.sdtm.builder.subjects import Subjects
from trialflow.sdtm.builder.visits import Schedule
from trialflow.sdtm.raw import RawTable, require_distinct_names, stage_file
from trialflow.sdtm.study import Study
from trialflow.settings import Settings

_TEMPLATE = """\
# Settings for trialflow. A line that is commented out shows a default, or what was found in this folder.
# Uncomment a line to fix or change it. An unknown key is an error.
format: 1
{study_id}

# How to read a file whose encoding, separator or header cannot be detected.
# read:
#   "labs_*.csv": {{name: labs, encoding: cp1252, separator: ";", header_row: 3}}

gates:
  mode: {defaults.gates.mode}  # strict stops the run when an input check fails

review:
  wait_days: {defaults.review.wait_days:g}  # how long a run waits on a Prefect server

sdtm:
  # usubjid: {usubjid}
  # country: USA  # only if no export has it
  # acrf: {acrf}
  # standard_units: {{GLUC: mg/dL}}  # by default, SI units
  # arms:
  #   - {{code: PBO, name: Placebo, collected_as: [Plac]}}

  # The protocol's visits. Give each its planned day, as day: 29, to get VISITDY.
  # visits:
{visits}

  # What each table and column holds. A column can also be unused, SUPPAE.AESI or VSORRES:SYSBP.
  # Decode a column's codes with decodes: {{SEX: {{1: Male, 2: Female}}}}, beside columns.
  # tables:
{tables}
"""


def outline(study: Study) -> tuple[str, list[str]]:
    """The file's text, and a line for each table found."""
    with tempfile.TemporaryDirectory() as scratch:
        infos = [
            info
            for file in study.raw_files
            for info in stage_file(file, study.settings.for_file(file.name), Path(scratch))
        ]
        require_distinct_names(infos)
        context = study_context(study, [RawTable(info, Path(scratch)) for info in infos], {})
        mapped = any(layout.domain for layout in context.layouts)
        visits = [
            f"  #   - {{name: {_quoted(name)}, number: {number:g}}}"
            for name, number in Schedule(context).numbers.items()
        ]
        named = any(layout.domain and layout.column("STUDY") for layout in context.layouts) or study.settings.study_id
        text = _TEMPLATE.format(
            study_id=f"study_id: {_quoted(context.study_id)}"
            + ("" if named else "  # the folder's name: no export has a study identifier"),
            defaults=Settings(),
            usubjid=json.dumps(Subjects(context).pattern if mapped else "{study}-{site}-{subject}"),
            acrf=_quoted(study.acrf.relative_to(study.folder).as_posix())
            if study.acrf
            else "acrf.csv  # an annotated CRF, as CSV or xlsx",
            visits="\n".join(visits) or "  #   - {name: BASELINE, number: 1, day: 1}",
            tables="\n".join(_tables(context)) or "  #   demographics: {domain: DM, columns: {PATNUM: SUBJID}}",
        )
    found = [f"{layout.table.info.file}: {_summary(layout)}" for layout in context.layouts]
    return text, found


def _summary(layout: Layout) -> str:
    if not layout.domain:
        return f"not mapped, because {layout.why_not}"
    total, rows = len(layout.columns), layout.table.info.rows
    return f"{layout.domain.name}, {rows:,} rows, {total - len(layout.free)} of {total} columns recognised"


def _tables(context: Context) -> list[str]:
    lines = []
    for name in dict.fromkeys(layout.name for layout in context.layouts):
        main, *further = (layout for layout in context.layouts if layout.name == name)
        if not main.domain:
            lines.append(f"  {name}: {{domain: unused}}  # {main.why_not}")
            continue
        targets = {match.column.name: field for field, match in main.matches.items()}
        for layout in (main, *further):
            # One column of two results, as 120/80, cannot be pinned to a single test.
            prefix = layout.domain.name if layout.domain else ""
            for wide in (wide for wide in layout.tests if not wide.part):
                targets.setdefault(wide.columns["ORRES"].name, f"{prefix}ORRES:{wide.test.code}")
        lines += [f"  {name}:", f"    domain: {main.domain.name}", "    columns:"]
        for column in main.columns:
            if column.name in targets:
                lines.append(f"      {_quoted(column.name)}: {targets[column.name]}")
            elif all(column in layout.free for layout in (main, *further)):
                lines.append(f"      # {_quoted(column.name)}: not recognised")
    return [f"  # {line}" for line in lines]


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_. /-]*", text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())
