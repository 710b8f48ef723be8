"""What a study tells the builder: an annotated CRF, study.yaml, and domains of its own."""

import csv
import io

import openpyxl
import pytest

from tests.pipeline import draft, map_study, write_files
from trialflow.errors import InputError

OPAQUE = {"p1.csv": "K,A,B,C,D\n1,2,03/04/1960,x,Left-handed", "p2.csv": "K,E\n1,154"}
CRF = """\
Form,Field,Question,Annotation,Codelist,Unit,Format
p1,K,,SUBJID,,,
p1,A,,DM.SEX,1=Male; 2=Female,,
p1,B,,BRTHDTC,,,DD/MM/YYYY
p1,C,,NOT SUBMITTED,,,
p1,D,Handedness,SUPPDM.HAND,,,
p2,K,,SUBJID,,,
p2,E,,VSORRES when VSTESTCD = WEIGHT,,lb,
"""


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_annotated_crf_explains_columns_that_nothing_else_does(tmp_path, suffix):
    if suffix == "csv":
        (tmp_path / "acrf.csv").write_text(CRF)
    else:
        book = openpyxl.Workbook()
        for row in csv.reader(io.StringIO(CRF)):
            book.active.append(row)
        book.save(tmp_path / "acrf.xlsx")
    mapped = map_study(tmp_path, OPAQUE)
    assert mapped.rows("DM", "SEX", "BRTHDTC") == [("F", "1960-04-03")]
    assert mapped.rows("SUPPDM", "QNAM", "QLABEL", "QVAL") == [("HAND", "Handedness", "Left-handed")]
    assert mapped.rows("VS", "VSTESTCD", "VSORRESU", "VSSTRESN") == [("WEIGHT", "LB", 69.85)]
    assert [(each.column, "not submitted" in each.reason) for each in mapped.spec.unused] == [("C", True)]


def test_study_yaml_pins_columns_and_decodes_them(tmp_path):
    settings = """
        study_id: OWN
        sdtm:
          usubjid: "{study}/{subject}"
          country: France
          tables:
            p1:
              domain: DM
              columns: {K: SUBJID, A: SEX, B: unused, D: SUPPDM.HAND}
              decodes: {A: {1: Female, 2: Male}}
            p2: {domain: VS, columns: {K: SUBJID, E: "VSORRES:SYSBP"}}
        """
    mapped = map_study(tmp_path, OPAQUE | {"study.yaml": settings})
    assert mapped.rows("DM", "USUBJID", "SEX", "COUNTRY") == [("OWN/1", "M", "FRA")]
    assert mapped.rows("SUPPDM", "QNAM") == ["HAND"]
    assert mapped.rows("VS", "VSTESTCD", "VSSTRESN") == [("SYSBP", 154)]


def test_study_yaml_gives_visits_and_arms(tmp_path):
    files = {
        "study.yaml": """
        sdtm:
          visits: [{name: WEEK 4, number: 40, day: 29, collected_as: [Month one]}]
          arms: [{code: PBO, name: Placebo, collected_as: [Plac]}]
        """,
        "dm.csv": "SUBJECT,SEX,ARM\n1,M,Plac",
        "vs.csv": "SUBJECT,VISIT,PULSE\n1,Month one,60",
    }
    mapped = map_study(tmp_path, files)
    assert mapped.rows("DM", "ARMCD", "ARM") == [("PBO", "Placebo")]
    assert mapped.rows("VS", "VISITNUM", "VISIT", "VISITDY") == [(40, "WEEK 4", 29)]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ("p3: {domain: DM}", "no table p3"),
        ("p1: {domain: ZZ}", "ZZ is not one of"),
        ("p1: {columns: {Z: SEX}}", "no column Z"),
        ("p1: {domain: DM, columns: {K: SUBJID, A: SEKS}}", "A cannot be SEKS"),
    ],
)
def test_a_wrong_pin_is_refused(tmp_path, tables, said):
    with pytest.raises(InputError, match=said):
        draft(write_files(tmp_path, OPAQUE | {"study.yaml": f"sdtm: {{tables: {{{tables}}}}}"}))


def domain_file(name, kind, topic, spelling, variables, rest=""):
    rows = {"STUDYID": "Char", "DOMAIN": "Char", "USUBJID": "Char", f"{name}SEQ": "Num"} | variables
    listed = "".join(f"  {variable}: [{variable.title()}, {type_}, Perm]\n" for variable, type_ in rows.items())
    heading = f"name: {name}\nlabel: {spelling}\nclass: {kind}\ntopic: {topic}\nkeys: [USUBJID, {topic}]\n"
    return {
        "own.yaml": f"{heading}spellings: [{spelling}]\nvariables:\n{listed}{rest}",
        "study.yaml": "sdtm: {domains: [own.yaml]}",
        "dm.csv": "SUBJECT,SEX,ICDAT\n1,M,2021-03-01",
    }


def test_a_findings_domain_is_added_without_code(tmp_path):
    texts = dict.fromkeys(["EGTESTCD", "EGTEST", "EGORRES", "EGORRESU", "EGSTRESC", "EGSTRESU", "EGDTC"], "Char")
    tests = "tests:\n  QTAG: {name: QT Interval, spellings: [qt], unit: ms, from: {s: [1000]}}\n"
    files = domain_file("EG", "findings", "EGTESTCD", "ecg", texts | {"EGSTRESN": "Num", "EGDY": "Num"}, tests)
    mapped = map_study(tmp_path, files | {"ecg.csv": "SUBJECT,Date,QT (sec)\n1,2021-03-02,0.4"})
    assert mapped.rows("EG", "EGSEQ", "EGTEST", "EGSTRESN", "EGSTRESU", "EGDY") == [(1, "QT Interval", 400, "ms", 2)]


def test_a_findings_domain_without_numbers_gets_only_its_own_variables(tmp_path):
    files = {"own.yaml": "name: SS", "study.yaml": "sdtm: {domains: [own.yaml]}", "dm.csv": "SUBJECT,SEX\n1,M"}
    mapped = map_study(tmp_path, files | {"ss.csv": "SUBJECT,SSTESTCD,SSORRES\n1,SURVSTAT,ALIVE"})
    assert mapped.rows("SS", "SSTEST", "SSSTRESC") == [("Survival Status", "ALIVE")]
    assert not {"SSORRESU", "SSSTRESN", "SSSTRESU"} & set(mapped["SS"])


@pytest.mark.parametrize(
    ("name", "kind", "topic", "file", "column"),
    [("DV", "events", "DVTERM", "deviations", "Description"), ("PR", "interventions", "PRTRT", "procedures", "Name")],
)
def test_an_events_or_interventions_domain_is_added_without_code(tmp_path, name, kind, topic, file, column):
    files = domain_file(name, kind, topic, file, {topic: "Char", f"{name}STDTC": "Char", f"{name}STDY": "Num"})
    mapped = map_study(tmp_path, files | {f"{file}.csv": f"SUBJECT,{column},Start date\n1,Biopsy,28 Feb 2021"})
    assert mapped.rows(name, "DOMAIN", topic, f"{name}STDTC", f"{name}STDY") == [(name, "Biopsy", "2021-02-28", -1)]
