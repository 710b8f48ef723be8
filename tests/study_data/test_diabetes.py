from zipfile import ZipFile

import pandas as pd
import pytest

from trialflow.errors import InputError
from trialflow.study_data.diabetes import ARMS, VISITS, true_sdtm, write_study


@pytest.fixture(scope="module")
def sdtm():
    return true_sdtm()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(folder)
    return folder


@pytest.fixture(scope="module")
def raw(folder):
    options = {"adverse_events": {"header": 1}, "medical_history": {"sep": ";", "encoding": "cp1252"}}
    tables = {
        path.stem: pd.read_csv(path, dtype=str, **options.get(path.stem, {})) for path in folder.glob("raw/*.csv")
    }
    demographics = pd.read_excel(folder / "raw/demographics.xlsx", header=2, dtype=str, engine="calamine")
    return tables | {"demographics": demographics}


def parse(typed):
    """Read the export's dates without any of the generator's code."""
    iso = pd.Series(index=typed.index, dtype="str")
    lengths = {"%Y-%m-%d": 10, "%d-%b-%Y": 10, "%d %b %Y": 10, "%d/%m/%Y": 10, "UN-%b-%Y": 7, "UN-UNK-%Y": 4, "%Y": 4}
    for pattern, length in lengths.items():
        iso = iso.fillna(pd.to_datetime(typed, format=pattern, errors="coerce").dt.strftime("%Y-%m-%d").str[:length])
    return iso


def test_a_seed_fixes_every_byte(tmp_path):
    def written(name, seed):
        write_study(tmp_path / name, subjects=12, sites=2, seed=seed)
        return {path.name: path.read_bytes() for path in (tmp_path / name).rglob("*.*")}

    first = written("first", 7)
    assert len(first) == 10
    assert written("again", 7) == first
    assert written("other", 8)["labs.csv"] != first["labs.csv"]
    with ZipFile(tmp_path / "first/raw/demographics.xlsx") as workbook:
        assert {member.date_time for member in workbook.infolist()} == {(2024, 1, 1, 0, 0, 0)}
        assert workbook.read("docProps/core.xml").count(b"2024-01-01T00:00:00Z") == 2


@pytest.mark.parametrize(("subjects", "sites", "seed"), [(9, 1, 0), (20, 0, 0), (20, 21, 0), (20, 2, -1)])
def test_an_impossible_study_is_refused(tmp_path, subjects, sites, seed):
    with pytest.raises(InputError, match="cannot be simulated"):
        write_study(tmp_path, subjects, sites, seed)


@pytest.mark.parametrize(
    ("form", "field", "domain", "variable"),
    [
        ("demographics", "DOB", "DM", "BRTHDTC"),
        ("demographics", "ICDAT", "DM", "RFICDTC"),
        ("adverse_events", "AESTDAT", "AE", "AESTDTC"),
        ("adverse_events", "AEENDAT", "AE", "AEENDTC"),
        ("conmeds", "START_DATE", "CM", "CMSTDTC"),
        ("conmeds", "STOP_DATE", "CM", "CMENDTC"),
        ("medical_history", "MHSTDAT", "MH", "MHSTDTC"),
        ("disposition", "DSSTDAT", "DS", "DSSTDTC"),
        ("dosing", "EXENDAT", "EX", "EXENDTC"),
        ("labs", "COLLECTION_DATE", "LB", "LBDTC"),
        ("visits", "VISDAT", "SV", "SVSTDTC"),
    ],
)
def test_raw_dates_mean_the_true_ones(raw, sdtm, form, field, domain, variable):
    assert parse(raw[form][field]).fillna("").tolist() == sdtm[domain][variable].fillna("").tolist()
    assert ("FICT-DM-301-" + raw[form].SITE + "-" + raw[form].SUBJECT).tolist() == sdtm[domain].USUBJID.tolist()


def test_the_traps_are_planted(raw):
    typed = pd.concat([raw["medical_history"].MHSTDAT, raw["conmeds"].START_DATE], ignore_index=True)
    assert typed[parse(typed).isna()].tolist() == ["2020-02-60", "31-Apr-2015", "29-Feb-2019"]
    assert typed.str.startswith("UN-FEB-").any()
    assert set(raw["demographics"].SEX) == {"M", "Male", "1", "F", "Female", "2"}
    assert {"Caucasian", "Other", "White; Asian"} <= set(raw["demographics"].RACE)
    assert "Nausea ± vomiting" in set(raw["adverse_events"].AETERM)
    assert "Ménière's disease" in set(raw["medical_history"].MHTERM)
    assert {"<0.2", "<3.4"} <= set(raw["labs"].RESULT)


def test_the_crf_annotates_some_of_the_real_fields(folder, raw):
    acrf = pd.read_csv(folder / "acrf.csv")
    assert list(acrf) == ["Form", "Field", "Question", "Annotation", "Codelist"]
    for form, fields in acrf.groupby("Form").Field:
        assert set(fields) < set(raw[form.lower().replace(" ", "_")])


def test_subjects_and_their_fates(sdtm):
    dm, ae, ds = sdtm["DM"], sdtm["AE"], sdtm["DS"]
    assert (len(dm), dm.SITEID.nunique(), (dm.ARMNRS == "SCREEN FAILURE").sum()) == (300, 6, 30)
    assert dm.ARM.value_counts().to_dict() == {arm.name: 90 for arm in ARMS}
    assert (dm.ARMCD.fillna("") != dm.ACTARMCD.fillna("")).sum() == 3
    assert dm.loc[0, ["BRTHDTC", "RFSTDTC", "AGE"]].tolist() == ["1960-02-29", "2021-01-22", 60]
    deaths = dm.loc[dm.DTHFL == "Y", ["USUBJID", "DTHDTC"]].to_numpy().tolist()
    assert len(deaths) == 2
    assert ae.loc[ae.AEOUT == "FATAL", ["USUBJID", "AEENDTC"]].to_numpy().tolist() == deaths
    assert ds.loc[ds.DSDECOD == "DEATH", ["USUBJID", "DSSTDTC"]].to_numpy().tolist() == deaths


@pytest.mark.parametrize(("subjects", "sites", "seed"), [(10, 1, 0), (10, 10, 1), (300, 6, 2024)])
def test_dates_are_coherent(subjects, sites, seed):
    sdtm = true_sdtm(subjects, sites, seed)
    dm = sdtm["DM"].set_index("USUBJID")
    for domain, rows in sdtm.items():
        for variable in rows.filter(regex="DTC$"):
            assert not (rows[variable] > rows.USUBJID.map(dm.RFPENDTC)).any(), variable
        assert not (rows.filter(regex="DY$") == 0).any().any()
        if f"{domain}ENDTC" in rows:
            assert not (rows[f"{domain}ENDTC"] < rows[f"{domain}STDTC"]).any(), domain
    assert sdtm["EX"].groupby("USUBJID").EXSTDTC.min().equals(dm.RFSTDTC.dropna().sort_index())
    assert sdtm["EX"].groupby("USUBJID").EXENDTC.max().equals(dm.RFXENDTC.dropna().sort_index())
    assert sdtm["SV"].groupby("USUBJID").SVSTDTC.is_monotonic_increasing.all()
    assert set(sdtm["SV"].VISIT) == {visit.name for visit in VISITS}
    assert sdtm["CM"].CMSTDY.notna().equals(sdtm["CM"].CMSTDTC.str.len() == 10)


def test_hba1c_falls_with_the_dose(sdtm):
    hba1c = sdtm["LB"].query("LBTESTCD == 'HBA1C'").pivot(index="USUBJID", columns="VISIT", values="LBSTRESN")
    change = (hba1c["WEEK 26"] - hba1c["BASELINE"]).groupby(sdtm["DM"].set_index("USUBJID").ACTARMCD).mean()
    assert change.to_dict() == pytest.approx({"PBO": -0.1, "FIC50": -0.8, "FIC100": -1.2}, abs=0.12)


def test_standard_results_follow_from_the_reported_ones(raw, sdtm):
    lb, vitals = sdtm["LB"], raw["vitals"]
    assert raw["labs"].RESULT.tolist() == lb.LBORRES.tolist()
    glucose = lb.query("LBTESTCD == 'GLUC' and LBORRESU == 'mg/dL'")
    assert glucose.LBSTRESN.tolist() == pytest.approx((glucose.LBORRES.astype(float) / 18.016).tolist(), rel=1e-3)
    assert lb.LBSTRESN.isna().equals(lb.LBORRES.str.startswith("<"))
    typed = vitals.TEMP.astype(float)
    celsius = typed.mask(vitals.TEMP_UNIT == "°F", (typed - 32) / 1.8)
    assert sdtm["VS"].query("VSTESTCD == 'TEMP'").VSSTRESN.tolist() == pytest.approx(celsius.tolist())
    assert celsius.between(35, 38).all()
