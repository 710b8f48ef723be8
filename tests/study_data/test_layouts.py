"""A builder's score on a layout means something only if the raw files agree with the expected SDTM."""

import pandas as pd
import pyreadstat
import pytest

from tests.layouts import LAYOUTS


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    folders = {name: tmp_path_factory.mktemp(name) for name in LAYOUTS}
    return {name: (folder / "raw", LAYOUTS[name](folder)) for name, folder in folders.items()}


def results(findings, test):
    return findings[findings.filter(like="TESTCD").iloc[:, 0] == test].filter(regex="ORRES$").iloc[:, 0].tolist()


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_domain_joins_to_dm_and_has_no_empty_variable(studies, name):
    _, expected = studies[name]
    subjects = expected["DM"].USUBJID
    assert subjects.is_unique and len(subjects) in (36, 40)
    assert subjects.str.fullmatch(r"FICT\d+-10[123]-\d+").all()
    for domain, rows in expected.items():
        assert set(rows.DOMAIN) == {domain}
        assert rows.USUBJID.isin(subjects).all()
        assert rows.notna().any().all()


def test_cdash_times_are_part_of_the_expected_dates(studies):
    raw, expected = studies["cdash"]
    lb = pd.read_csv(raw / "lb.csv")
    collected = pd.to_datetime(lb.LBDAT + lb.LBTIM, format="%d-%b-%Y%H:%M")
    assert collected.dt.strftime("%Y-%m-%dT%H:%M").tolist() == expected["LB"].LBDTC.tolist()


def test_rave_fills_partial_dates_except_in_the_raw_twin(studies):
    raw, expected = studies["rave"]
    year_only = expected["CM"].CMSTDTC.str.len() == 4
    row, year = pd.read_csv(raw / "CM.csv")[year_only].iloc[0], expected["CM"].CMSTDTC[year_only].iloc[0]
    assert row[["CMSTDAT_RAW", "CMSTDAT_INT"]].tolist() == [f"UN UNK {year}", f"{year}-01-01 00:00:00"]


def test_redcap_codes_decode_through_the_dictionary(studies):
    raw, expected = studies["redcap"]
    choices = pd.read_csv(raw.parent / "acrf.csv", index_col=0)["Choices, Calculations, OR Slider Labels"]
    export = pd.read_csv(next(raw.glob("*Trial_DATA*")))
    screening = export[export.redcap_event_name == "screening_arm_1"]
    assert choices["gender"] == "1, Female | 2, Male"
    assert screening.gender.map({1: "F", 2: "M"}).tolist() == expected["DM"].SEX.tolist()
    assert (screening.filter(like="race___").sum(axis=1) > 1).tolist() == (expected["DM"].RACE == "MULTIPLE").tolist()
    assert export.sbp.astype(str).tolist() == results(expected["VS"], "SYSBP")


def test_workbook_holds_both_pressures_in_one_cell(studies):
    raw, expected = studies["workbook"]
    sheet = pd.read_excel(next(raw.iterdir()), "Clinic observations", header=2, engine="calamine")
    pressures = sheet["Blood pressure (mmHg)"].str.split("/")
    assert pressures.str[0].tolist() == results(expected["VS"], "SYSBP")
    assert pressures.str[1].tolist() == results(expected["VS"], "DIABP")


def test_openclinica_items_carry_a_prefix_and_a_suffix(studies):
    raw, expected = studies["openclinica"]
    events = pd.read_csv(next(raw.glob("*AdverseEvent*")), sep="\t")
    assert events.AEL_INTENSITY_E3_C6.map({1: "MILD", 2: "MODERATE", 3: "SEVERE"}).equals(expected["AE"].AESEV)


def test_legacy_date_parts_are_missing_where_unknown(studies):
    raw, expected = studies["legacy_sas"]
    cm, metadata = pyreadstat.read_xport(raw / "p13.xpt")
    parts = cm[["BEGYY", "BEGMM", "BEGDD"]].to_numpy()
    assert ["-".join(f"{part:02.0f}" for part in row if part > 0) for row in parts] == expected["CM"].CMSTDTC.tolist()
    assert metadata.column_names_to_labels["BEGDD"] == "Start date - day"
