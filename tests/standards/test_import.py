import gzip
import json
import subprocess
import sys

import openpyxl
import pytest
from typer.testing import CliRunner

from trialflow.errors import CheckFailed, InputError
from trialflow.files import hash_file
from trialflow.interfaces.cli.main import app
from trialflow.standards.catalogue import load_standards

TERMS = """\
Code|Codelist Code|Codelist Extensible (Yes/No)|Codelist Name|CDISC Submission Value|CDISC Definition
C66742||No|No Yes Response|NY|Some "quoted" words.
C48660|C66742||No Yes Response|NA|More words.
C49488|C66742||No Yes Response|Y|More words.
C900||Yes|Moon Phase|MOON|More words.
C901|C900||Moon Phase|FULL|More words.
""".replace("|", "\t")
VARIABLES = """\
Version,Variable Order,Class,Dataset Name,Variable Name,Variable Label,Type,CDISC CT Codelist Code(s),Role,Core
SDTMIG v3.3,10,Events,AE,AEMOON,Moon at Onset,Char,C900; C66742,Record Qualifier,Perm
SDTMIG v3.3,2,Events,AE,USUBJID,Unique Subject Identifier,Char,,Identifier,Req
"""


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def saved(path, text):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.append(["About this file"])
        sheet = book.create_sheet("SDTM Terminology 2031-09-26")
        for line in text.splitlines():
            sheet.append([cell or None for cell in line.split("\t" if "\t" in line else ",")])
        book.save(path)
    else:
        path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
    return path


@pytest.mark.parametrize("name", ["SDTM Terminology 2031-09-26.txt", "ct_2031-09-26.txt.gz", "download.xlsx"])
def test_terminology_replaces_its_codelists_and_leaves_the_others(tmp_path, name):
    run("standards", "import", saved(tmp_path / name, TERMS))
    standards = load_standards()
    assert standards.versions["SDTM terminology"] == "2031-09-26"
    assert standards.codelists["NY"].terms == {"NA": "C48660", "Y": "C49488"}
    assert (standards.codelists["MOON"].extensible, standards.codelists["NY"].extensible) == (True, False)
    assert "F" in standards.codelists["SEX"].terms
    [listed] = json.loads(run("standards", "list", "--json"))["imports"]
    assert (listed["source"], listed["sha256"]) == (name, hash_file(tmp_path / name))


@pytest.mark.parametrize("name", ["variables.csv", "variables.xlsx"])
def test_a_guide_s_variables_are_ordered_and_tied_to_codelists(tmp_path, name):
    run("standards", "import", saved(tmp_path / name, VARIABLES), saved(tmp_path / "ct.txt", TERMS))
    standards = load_standards()
    ae = standards.datasets["AE"]
    assert (ae.label, list(ae.variables)) == ("Adverse Events", ["USUBJID", "AEMOON"])
    assert ae.variables["AEMOON"].codelists == ("MOON", "NY")
    assert (standards.versions["SDTMIG"], standards.versions["SDTMIG for datasets not imported"]) == ("3.3", "3.4")
    assert standards.versions["SDTM terminology"].startswith("undated")


def test_a_study_s_import_comes_before_the_user_s(tmp_path):
    run("standards", "import", saved(tmp_path / "a.txt", TERMS), "--version", "mine")
    run(
        "standards",
        "import",
        saved(tmp_path / "b.txt", TERMS.replace("MOON", "SUN")),
        "--version",
        "its",
        "--study",
        tmp_path,
    )
    mine, its = load_standards(), load_standards(tmp_path)
    assert (mine.versions["SDTM terminology"], {"MOON", "SUN"} & mine.codelists.keys()) == ("mine", {"MOON"})
    assert (its.versions["SDTM terminology"], {"MOON", "SUN"} & its.codelists.keys()) == ("its", {"SUN"})


def test_another_terminology_does_not_change_sdtm_s(tmp_path):
    run("standards", "import", saved(tmp_path / "SEND Terminology.txt", TERMS))
    standards = load_standards()
    assert (len(standards.codelists["NY"].terms), standards.versions["SDTM terminology"]) == (4, "2025-03-28")
    assert "MOON" in standards.codelists


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ct.txt", TERMS.replace("C901\tC900", "C901\tC999"), "row 6: a term's codelist has no row"),
        ("ct.txt", TERMS.rpartition("C901")[0], "row 5: a codelist has no terms"),
        ("ct.txt", TERMS.replace("\tYes\t", "\t\t"), "neither extensible nor closed"),
        ("ig.csv", VARIABLES.replace("Char,C900", "Text,C900"), "row 2: the type is neither"),
        ("ig.csv", VARIABLES.replace("v3.3,2", "v3.2,2"), "mixes SDTMIG v3.3 and SDTMIG v3.2"),
        ("ae.csv", "USUBJID,AETERM\n1,Rash\n", "does not have the columns"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_file_is_explained_and_nothing_is_stored(tmp_path, user_standards, name, text, message):
    with pytest.raises(InputError, match=message):
        run("standards", "import", saved(tmp_path / "good.txt", TERMS), saved(tmp_path / name, text))
    assert not user_standards.exists()


def test_a_download_that_was_cut_short(tmp_path):
    (tmp_path / "ct.txt.gz").write_bytes(gzip.compress(TERMS.encode())[:-12])
    with pytest.raises(InputError, match="cut short"):
        run("standards", "import", tmp_path / "ct.txt.gz")


@pytest.mark.parametrize(("content", "message"), [('{"format": 2}', "another version"), ("[", "damaged")])
def test_a_stored_file_that_cannot_be_used_is_named(user_standards, content, message):
    user_standards.mkdir()
    (user_standards / "x.standard.json").write_text(content)
    with pytest.raises(InputError, match=message):
        load_standards()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("aestdtc", {"kind": "variable", "dataset": "AE", "format": "datetime"}),
        ("VS.EPOCH", {"kind": "variable", "dataset": "VS", "codelists": ["EPOCH"]}),
        ("AEDY", {"kind": "variable", "core": "Model"}),
        ("suppae", {"kind": "dataset", "name": "SUPPQUAL"}),
        ("C66731", {"kind": "codelist", "name": "SEX", "extensible": False}),
        ("C64433", {"kind": "term", "name": "Alanine Aminotransferase"}),
        ("pressure systol", {"kind": "term", "name": "Systolic Blood Pressure", "codelist": "VSTEST"}),
    ],
)
def test_lookup(query, first):
    assert first.items() <= json.loads(run("lookup", *query.split(), "--json"))["matches"][0].items()


def test_lookup_finds_what_was_imported_and_says_when_nothing_matches(tmp_path):
    with pytest.raises(CheckFailed, match="nothing matches"):
        run("lookup", "moon phase")
    run("standards", "import", saved(tmp_path / "ct.txt", TERMS))
    assert "Codelist MOON (C900): Moon Phase, extensible" in run("lookup", "moon phase")


def test_neither_command_imports_prefect(tmp_path):
    commands = [["lookup", "AE"], ["standards", "import", str(saved(tmp_path / "ct.txt", TERMS))]]
    code = "import sys; from trialflow.interfaces.cli.main import app\n"
    code += f"for each in {commands}: app(each, standalone_mode=False)\nassert 'prefect' not in sys.modules"
    assert b"AESTDTC" in subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
