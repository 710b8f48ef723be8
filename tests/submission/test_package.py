"""Whole packages. `package` has put each through the agreement gate, and so through the official XSD."""

import json
import shutil
import subprocess

import jsonschema
import openpyxl
import pandas as pd
import pyreadstat
import pytest
from lxml import etree, html
from prefect import flow

from tests.layouts import LAYOUTS
from tests.pipeline import SMALL_STUDY, map_study
from tests.submission.packaging import label_datasets, package
from trialflow.records.audit import AuditTrail
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.spec import save_spec
from trialflow.study_data import demo
from trialflow.tables.read import read_tables
from trialflow.tables.table import ReadOptions
from trialflow.tasks.package import ConformanceSummary, Waiver, build_package


def check_json_schema(made, shared):
    schema = json.loads((shared / "data/standards/dataset-json-1.1.schema.json").read_bytes())
    for name in made.definitions.headers:
        jsonschema.Draft201909Validator(schema).validate(
            json.loads((made.folder / f"{name.lower()}.json").read_bytes())
        )


@pytest.mark.parametrize("name", [*LAYOUTS, "demo"])
def test_a_study_passes_the_official_schemas(tmp_path, name, request):
    demo.write_demo(tmp_path, subjects=30, sites=3) if name == "demo" else LAYOUTS[name](tmp_path)
    made = package(map_study(tmp_path))
    assert {"DM", "AE", "VS"} <= made.definitions.headers.keys()
    check_json_schema(made, request.getfixturevalue("shared"))


def test_the_pilot_passes_the_official_schemas(tmp_path, shared, request):
    study = shutil.copytree(request.config.rootpath / "study_data/examples/cdisc_pilot", tmp_path / "pilot")
    shutil.copytree(shared / "data/pilot/raw", study / "raw", dirs_exist_ok=True)
    made = package(map_study(study))
    assert made.definitions.headers["AE"]["records"] == 1191
    check_json_schema(made, shared)


def test_other_readers_get_the_same_records(tiny):
    for name in ("ae", "vs"):
        document = json.loads((tiny.folder / f"{name}.json").read_bytes())
        transport, _ = pyreadstat.read_xport(tiny.folder / f"{name}.xpt", encoding="UTF-8")
        assert document["rows"] == transport.astype(object).where(transport.notna(), None).to_numpy().tolist()
        (table,) = read_tables(tiny.folder / f"{name}.json", ReadOptions(), typed=True)
        assert table.frame.shape == transport.shape


def test_the_official_stylesheet_renders_it(tiny):
    page = str(etree.XSLT(etree.parse(tiny.folder / "define2-1.xsl"))(etree.parse(tiny.folder / "define.xml")))
    assert "Systolic Blood Pressure" in page and "acrf.pdf#page=4" in page and "unresolved:" not in page


def test_the_workbook_refers_only_to_what_it_defines(tiny):
    sheets = pd.read_excel(
        tiny.folder / "specification.xlsx", sheet_name=None, engine="openpyxl", keep_default_na=False
    )
    assert " ".join(sheets) == (
        "Define Datasets Variables ValueLevel WhereClauses Codelists Dictionaries Methods Comments Documents"
    )
    items = pd.concat([sheets["Variables"], sheets["ValueLevel"]])
    assert len(items) == len(tiny.items)
    assert set(items["Method"]) - {""} == set(sheets["Methods"]["ID"])
    assert set(items["Codelist"]) - {""} == {*sheets["Codelists"]["ID"], *sheets["Dictionaries"]["ID"]}
    assert {*items["Comment"], *sheets["Datasets"]["Comment"]} - {""} == set(sheets["Comments"]["ID"])
    assert sorted(set(sheets["ValueLevel"]["Where Clause"])) == sorted(sheets["WhereClauses"]["ID"])


def test_a_rerun_in_another_folder_gives_the_same_bytes(tiny, tmp_path, files):
    again = package(map_study(tmp_path, files))
    assert {p.name: p.read_bytes() for p in again.folder.iterdir()} == {
        p.name: p.read_bytes() for p in tiny.folder.iterdir()
    }


def test_a_draft_says_so_everywhere(tmp_path):
    made = package(map_study(tmp_path, SMALL_STUDY), draft=True)
    assert made.define.created == "1960-01-01T00:00:00"
    unmarked = {path.name for path in made.folder.iterdir() if b"DRAFT" not in path.read_bytes()}
    assert unmarked == {"define2-1.xsl", "specification.xlsx"}
    assert openpyxl.load_workbook(made.folder / "specification.xlsx")["Define"]["B3"].value.startswith("DRAFT")


def test_a_dataset_without_records_has_no_files(tmp_path, files):
    mapped = map_study(tmp_path, files)
    for path in (mapped.study.results / "qc/production").glob("*"):
        if path.stem in ("vs", "suppae"):
            pd.read_parquet(path)[:0].to_parquet(path)
    made = package(mapped)
    assert not [*made.folder.glob("vs.*"), *made.folder.glob("suppae.*")]
    assert made.datasets["VS"].file is None and "no records" in made.define.comments[made.datasets["VS"].comment]


OWN_DOMAIN = """
        name: XP
        label: Pain Diary
        class: findings
        topic: XPTESTCD
        keys: [USUBJID, XPTESTCD]
        spellings: [pain]
        variables:
          STUDYID: [Study Identifier, Char, Req]
          DOMAIN: [Domain Abbreviation, Char, Req]
          USUBJID: [Unique Subject Identifier, Char, Req]
          XPSEQ: [Sequence Number, Num, Req]
          XPTESTCD: [Test Short Name, Char, Req]
          XPTEST: [Test Name, Char, Req]
          XPORRES: [Result, Char, Exp]
          XPORRESU: [Unit, Char, Exp, UNIT]
          XPSTRESC: [Standard Result, Char, Exp]
          XPSTRESN: [Standard Number, Num, Exp]
          XPSTRESU: [Standard Unit, Char, Exp, UNIT]
          XPDTC: [Date, Char, Exp]
        tests:
          ACHE: {name: Ache Score, spellings: [ache]}
        """
OWN_VERB = """
        name: shout
        summary: The text with a mark after it.
        inputs: {source: Char}
        returns: Char
        pandas: "def shout(source): return source + '!'"
        sql: "CREATE MACRO shout(source) AS source || '!';"
        """


def test_a_domain_and_a_verb_of_the_study(tmp_path):
    added = {"xp.yaml": OWN_DOMAIN, "shout.yaml": OWN_VERB, "pain.csv": "SUBJECT,Date,Ache\nQ7001,2021-03-02,4"}
    spec = map_study(
        tmp_path, SMALL_STUDY | added | {"study.yaml": "sdtm: {domains: [xp.yaml], verbs: [shout.yaml]}"}
    ).spec
    (mapping,) = (m for dataset in spec.datasets for m in dataset.mappings if m.variable == "AETERM")
    mapping.verb = "shout"
    save_spec(spec, tmp_path / "spec.json")
    made = package(map_study(tmp_path))
    assert (made.datasets["XP"].kind, made.datasets["XP"].standard) == ("FINDINGS", False)
    assert (made.items["XP.XPTESTCD"].role, made.items["XP.XPTESTCD"].mandatory) == ("Topic", True)
    assert made.items["XP.XPORRES.ACHE"].label == "Ache Score"
    assert "the column AETERM: The text with a mark after it." in made.define.comments[made.items["AE.AETERM"].comment]


def test_the_steps_are_cached_and_the_report_says_what_was_checked(server, tmp_path):
    mapped = map_study(tmp_path, SMALL_STUDY)
    datasets = label_datasets(mapped)
    approval = AuditTrail(mapped.study.results).append("spec.approved", "Dr Fictitious", reason="<Fine>")
    conformance = ConformanceSummary(warnings=3, waived=1, rules_run=9, waivers=(Waiver("R1", "AE", "Known", "Kim"),))

    def run(draft):
        progress = Progress(mapped.study, "run", draft, force=False, spec=mapped.spec, approval=approval)
        files = flow(lambda: build_package(progress, datasets, conformance), name="package")()
        return progress, files, {path.name: path.read_bytes() for path in files}

    assert "DRAFT.txt" in run(draft=True)[2]
    _, files, first = run(draft=False)
    folder = files[0].parent
    assert sorted(folder.iterdir()) == files and "DRAFT.txt" not in first
    assert approval.time[:19].encode() in first["define.xml"]
    if shutil.which("sha256sum"):
        checked = subprocess.run(["sha256sum", "-c", "SHA256SUMS"], cwd=folder, capture_output=True, check=True)
        assert checked.stdout.count(b": OK") == len(files) - 1
    report = html.fromstring(first["completion.html"]).text_content()
    assert all(text in report for text in ("Dr Fictitious", "<Fine>", "3 warnings", "Known", "version of MedDRA"))

    (folder / "ae.json").write_text("damaged")
    progress, _, second = run(draft=False)
    assert (progress.executed, second) == (["package AE"], first)
