import pandas as pd
import pytest

from tests.adam.studies import DOSED, load, noted, rows, write
from trialflow.errors import InputError
from trialflow.sdtm.folder import find_sdtm
from trialflow.sdtm.qualifiers import with_qualifiers
from trialflow.sdtm.study import open_study
from trialflow.tables.xpt import write_xpt

AE = "DOMAIN,USUBJID,AESEQ,AETERM\nAE,A,1,Rash\nAE,A,2,Fall"


def test_the_study_s_own_sdtm_comes_before_that_of_its_results(tmp_path):
    write(tmp_path / "raw", DOSED)
    with pytest.raises(InputError, match="holds no SDTM"):
        find_sdtm(open_study(tmp_path))
    write(tmp_path / "results/sdtm", DOSED | {"DRAFT.txt": "A draft."})
    found = find_sdtm(open_study(tmp_path))
    assert (found.draft, [file.name for file in found.files]) == (True, ["dm.csv", "ex.csv"])
    write(tmp_path / "sdtm", DOSED)
    found = find_sdtm(open_study(tmp_path))
    assert (found.path, found.draft) == (tmp_path / "sdtm", False)


def test_csv_is_typed_by_the_standard(tmp_path):
    sdtm = load(tmp_path, {"DM.CSV": "usubjid,siteid,age\n001,010,64\n002,010,.\n003,010,old"})
    assert rows(sdtm.datasets["DM"], "USUBJID", "SITEID", "AGE") == [
        ("001", "010", 64),
        ("002", "010", None),
        ("003", "010", None),
    ]
    assert (noted(sdtm, "AGE is not a number"), sdtm.labels["DM"]["AGE"]) == (["USUBJID 003"], "Age")


def test_the_richest_format_is_read_and_numeric_identifiers_become_text(tmp_path):
    write_xpt(pd.DataFrame({"USUBJID": [1001.0], "AGE": ["70"]}), tmp_path / "dm.xpt", name="DM")
    sdtm = load(tmp_path, {"dm": "USUBJID,AGE\nA,1"})
    assert rows(sdtm.datasets["DM"], "USUBJID", "AGE") == [("1001", 70)]
    assert noted(sdtm, "dm.csv is not used, because dm.xpt is") == []


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [("3,5", "1,250", [3.5, 1.25]), ("3.5", "1,250", [3.5, 1250]), ("1 250,5", "1.250,5", [1250.5, 1250.5])],
)
def test_a_comma_is_read_as_the_file_s_other_numbers_show(tmp_path, one, other, expected):
    sdtm = load(tmp_path, {"lb": f"USUBJID;LBSTRESN\nA;{one}\nA;{other}"})
    assert list(sdtm.datasets["LB"]["LBSTRESN"]) == expected


def test_a_comma_that_could_be_either_is_refused(tmp_path):
    with pytest.raises(InputError, match="decimals or thousands"):
        load(tmp_path, {"lb": "USUBJID;LBSTRESN\nA;1,250\nA;7"})


@pytest.mark.parametrize(("end", "expected"), [("NA", None), ("", "NA")])
def test_na_is_missing_only_in_a_file_that_r_wrote(tmp_path, end, expected):
    sdtm = load(tmp_path, {"ae": f"USUBJID,AESER,AEENDTC\nA,NA,{end}"})
    assert rows(sdtm.datasets["AE"], "AESER", "AEENDTC") == [(expected, None)]


def test_splits_are_joined_and_no_record_counts_twice(tmp_path):
    head = "DOMAIN,USUBJID,LBSEQ"
    sdtm = load(
        tmp_path, {"lb": f"{head}\nLB,A,1", "lbch": f"{head}\nLB,A,1", "lbhe": f"{head},LBCAT\nLB,A,2,HEMATOLOGY"}
    )
    assert rows(sdtm.datasets["LB"], "LBSEQ", "LBCAT") == [(1, None), (2, "HEMATOLOGY")]
    assert noted(sdtm, "counts once") == ["USUBJID A, LBSEQ 1"]


def test_other_files_are_named_and_not_used(tmp_path):
    sdtm = load(tmp_path, {"ae": AE, "ae_old": AE, "sites": "SITE,CITY\n1,Oslo", "define.json": "{}"})
    assert {name: len(frame) for name, frame in sdtm.datasets.items()} == {"AE": 2}
    assert sorted(note.text.split()[0] for note in sdtm.notes) == ["ae_old.csv", "define.json", "sites.csv"]


def test_a_dataset_is_known_by_its_domain_whatever_its_file_is_called(tmp_path):
    assert list(load(tmp_path, {"adverse events": AE}).datasets) == ["AE"]
    with pytest.raises(InputError, match="each hold AE"):
        load(tmp_path, {"adverse events (2)": AE})


def test_a_damaged_dataset_stops_the_run(tmp_path):
    with pytest.raises(InputError, match=r"ae\.xpt"):
        load(tmp_path, DOSED | {"ae.xpt": "damaged"})


def test_qualifiers_join_their_records(tmp_path):
    suppae = """
        RDOMAIN,USUBJID,IDVAR,IDVARVAL,QNAM,QLABEL,QVAL
        AE,A,AESEQ,2.0,AESI,Of Special Interest,Y
        AE,A,AESEQ,9,AESI,Of Special Interest,Y
        AE,A,,,COHORT,Cohort,1
        AE,A,AETERM,Rash,SIDE,Side,LEFT
        AE,A,AESEQ,1,SIDE,Side,RIGHT
        """
    sdtm = with_qualifiers(load(tmp_path, {"ae": AE, "suppae": suppae}))
    assert rows(sdtm.datasets["AE"], "AESI", "COHORT", "SIDE") == [(None, "1", None), ("Y", "1", None)]
    assert sdtm.labels["AE"]["AESI"] == "Of Special Interest"
    assert noted(sdtm, "points at no record") == ["USUBJID A, IDVARVAL 9, QNAM AESI"]
    assert noted(sdtm, "SIDE has several values") == ["USUBJID A, AESEQ 1"]
