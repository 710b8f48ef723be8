"""Bugs planted in each program, and what the comparison says of them."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.pipeline import SMALL_STUDY, Mapped, map_study, replace_in
from trialflow.sdtm import production, qc
from trialflow.sdtm.programs import PRODUCTION, QC
from trialflow.sdtm.study import open_study

VITALS = """
        SUBJECT,VISIT,VSDAT,TEMP,TEMP_UNIT,PULSE
        Q7001,Screening,2021-02-21,96.9,F,60
        Q7001,Day 1,2021-02-28,36.6,C,
        """


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return map_study(tmp_path_factory.mktemp("clean"), SMALL_STUDY | {"vs.csv": VITALS})


@pytest.fixture
def mapped(clean, tmp_path):
    return Mapped(open_study(shutil.copytree(clean.study.folder, tmp_path / "copy")), clean.tables, clean.spec)


@pytest.mark.parametrize(
    ("program", "right", "wrong", "dataset", "caught"),
    [
        (PRODUCTION, "days + (days >= 0)", "days + 1", "AE", "AESTDY"),
        (PRODUCTION, '"Male": "M"', '"Male": "F"', "DM", "SEX"),
        (PRODUCTION, "// 10000", "// 10000 + 1", "DM", "AGE"),
        (PRODUCTION, 'f"{years}-{month:02}" if', 'f"{years}-{month:02}-01" if', "AE", "AESTDTC"),
        (PRODUCTION, "quantize(Decimal(10) ** -decimals", "quantize(Decimal(10) ** -1", "VS", "VSSTRESN"),
        (PRODUCTION, 'drop_duplicates(by, keep="last")', 'drop_duplicates(by, keep="first")', "VS", "VSLOBXFL"),
        (
            PRODUCTION,
            '["item.result"].notna() | keep_blank',
            '["item.name"].notna()',
            "VS",
            "records only in production",
        ),
        (PRODUCTION, "if distinct else ordered", "if distinct else ordered[::-1]", "EX", "order of the records"),
        (PRODUCTION, "QVAL=rows[name]", "QVAL=rows[name].str.upper()", "SUPPDM", "QVAL"),
        (
            PRODUCTION,
            'write_dataset(final, "ex", variables)',
            'write_dataset(final, "ex", variables[1:])',
            "EX",
            "variables of production: STUDYID",
        ),
        (QC, ">= whole_day(reference), 1, 0)", "> whole_day(reference), 1, 0)", "EX", "EXSTDY"),
        (QC, "('Severe', 'SEVERE')", "('Severe', 'MILD')", "AE", "AESEV"),
        (QC, "+ j.shift) * j.factor", "+ j.shift) * j.factor * 1.000001", "VS", "VSSTRESN"),
        (QC, "FROM 'staged/ae.parquet'", "FROM 'staged/ae.parquet' LIMIT 1", "AE", "records only in production"),
        (QC, "FROM 'staged/ae.parquet'", "FROM 'staged/ae.parquet', range(2)", "AE", "repeated records in QC"),
        (QC, '::DOUBLE AS "EXSTDY"', '::TEXT AS "EXSTDY"', "EX", "type of EXSTDY in QC"),
        (QC, 'max(r."EXENDTC")', 'max(r."EXSTDTC")', "DM", "RFXENDTC"),
    ],
)
def test_a_planted_bug_is_caught(mapped, program, right, wrong, dataset, caught):
    replace_in(program.path(mapped.study.results), right, wrong)
    assert caught in [difference.what for difference in mapped.run()[dataset]]


def test_a_difference_comes_with_its_record_and_both_values(mapped):
    replace_in(QC.path(mapped.study.results), "('Severe', 'SEVERE')", "('Severe', NULL)")
    (difference,) = mapped.run()["AE"]
    assert [tuple(example.model_dump().values()) for example in difference.examples] == [
        ("USUBJID TINY-01-Q7002, AESEQ 1 (ae, line 3)", "SEVERE", None)
    ]


def test_the_production_program_runs_without_trialflow(mapped):
    results = mapped.study.results
    shutil.rmtree(PRODUCTION.folder(results))
    alone = "import runpy, sys; sys.modules['trialflow'] = None; runpy.run_path('programs/production.py')"
    subprocess.run([sys.executable, "-c", alone], cwd=results, check=True)
    assert pd.read_parquet(PRODUCTION.folder(results) / "dm.parquet")["AGE"].tolist() == [60, 49, 41]


def test_every_mapping_is_a_commented_step_of_both_programs(clean):
    for program, marker in ((PRODUCTION, "#"), (QC, "--")):
        text = program.path(clean.study.results).read_text(encoding="utf-8")
        for dataset in clean.spec.datasets:
            for mapping in dataset.mappings:
                source = f" from {mapping.source}" if mapping.source else ""
                assert f"\n{marker} {dataset.name}.{mapping.variable}{source} [{mapping.verb}]" in text


@pytest.mark.parametrize(("own", "other"), [(production, "sdtm.qc"), (qc, "sdtm.production")])
def test_neither_side_imports_the_other(own, other):
    for file in Path(own.__file__).parent.rglob("*.py"):
        imports = [node.module for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.ImportFrom)]
        assert not [module for module in imports if other in module or "builder" in module]
