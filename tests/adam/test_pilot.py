"""ADaM from the CDISC pilot's SDTM against what admiral's templates make of it. Run with -s for the figures."""

import numpy as np
import pandas as pd
import pytest

from trialflow.adam.derive import DOMAINS, derive_adam
from trialflow.adam.labels import LABELS
from trialflow.sdtm.folder import find_sdtm, load_sdtm
from trialflow.sdtm.study import open_study
from trialflow.settings.adam import AdamSettings

COMPARED = {
    "ADSL": "TRT01P TRT01A TRTSDT TRTSDTM TRTSTMF TRTEDT TRTEDTM TRTETMF TRTDURD SAFFL RANDDT SCRFDT EOSSTT EOSDT DTHDT"
    " DTHDTF AGEGR1",
    "ADAE": "ASTDT ASTDTM ASTDTF ASTTMF ASTDY AENDT AENDTM AENDTF AENTMF AENDY ADURN TRTEMFL ASEV ASEVN AOCCIFL",
    "ADLB": "ADT ADY AVISIT AVISITN AVAL AVALC ANRLO ANRHI ANRIND ABLFL BASE BNRIND CHG PCHG SHIFT1 ONTRTFL",
}
KEYS = {"ADSL": ["USUBJID"], "ADAE": ["USUBJID", "AESEQ"], "ADLB": ["USUBJID", "LBSEQ"]}
# docs/adam.md explains each.
DIFFERING = {
    "ADSL": {},
    "ADAE": {"TRTEMFL": 4, "AOCCIFL": 1},
    "ADLB": {"ANRIND": 1, "SHIFT1": 1, "BASE": 56, "CHG": 56, "PCHG": 56},
}


@pytest.fixture(scope="module")
def adam(shared, tmp_path_factory):
    study = open_study(shared / "data/pilot", tmp_path_factory.mktemp("results"))
    return derive_adam(load_sdtm(find_sdtm(study), DOMAINS, compact_long=True), AdamSettings())


def agree(ours, theirs):
    if ours.dtype.kind == "f":
        return np.isclose(ours, theirs, equal_nan=True)
    return (ours == (pd.to_datetime(theirs) if ours.dtype.kind == "M" else theirs)) | ours.isna() & theirs.isna()


@pytest.mark.parametrize("name", COMPARED)
def test_agreement_with_admiral(shared, adam, name):
    theirs = pd.read_parquet(shared / f"data/pilot/adam/{name.lower()}.parquet")
    theirs = theirs[theirs["DTYPE"].isna()] if "DTYPE" in theirs else theirs
    ours, theirs = (frame.set_index(KEYS[name]).sort_index() for frame in (adam.datasets[name].frame, theirs))
    assert list(ours.index) == list(theirs.index)
    differing = {each: int((~agree(ours[each], theirs[each])).sum()) for each in COMPARED[name].split()}
    cells = len(ours) * len(differing)
    print(
        f"{name}: {sum(differing.values())} of {cells:,} cells differ, {1 - sum(differing.values()) / cells:.3%} agree"
    )
    assert {each: count for each, count in differing.items() if count} == DIFFERING[name]
    assert max(differing.values()) / len(ours) <= 0.005


def test_what_admiral_lacks_agrees_with_the_pilot_s_own_adsl(shared, adam):
    theirs = pd.read_sas(shared / "data/pilot/original/adsl.xpt", encoding="cp1252").set_index("USUBJID")
    ours = adam.datasets["ADSL"].frame
    assert set(ours.index[ours["ITTFL"] == "Y"]) == set(theirs.index[theirs["ITTFL"] == "Y"])
    ours = ours.loc[theirs.index]
    assert list(ours["DCSREAS"].fillna("COMPLETED")) == list(theirs["DCDECOD"])
    # The pilot rounds height, weight and BMI to one decimal, and has no BMI for one subject.
    assert np.isclose(ours["BMIBL"], theirs["BMIBL"], atol=0.15).sum() == theirs["BMIBL"].count() == 253


def test_labels_are_those_of_adamig(shared):
    guide = pd.read_csv(shared / "data/standards/adamig_1.3_variables.csv")
    names = guide["Variable Name"].str.replace("xx", "01").str.replace("y", "1")
    labels = guide["Variable Label"].str.replace(r"\bxx\b", "01", regex=True).str.replace(r"\by\b", "1", regex=True)
    published = dict(zip(names, labels, strict=True))
    common = LABELS.keys() & published.keys()
    assert {name: LABELS[name] for name in common} == {name: published[name] for name in common}
    # The guide leaves these to its supplement on occurrence data, or to the sponsor.
    others = (
        "ADURN ADURU AOCCFL AOCCIFL AOCCPFL AOCCSFL AREL ASEV ASEVN BMIBL HEIGHTBL SCRFDT TRTEMFL TRTOPNFL WEIGHTBL"
    )
    assert sorted(LABELS.keys() - common) == others.split()
