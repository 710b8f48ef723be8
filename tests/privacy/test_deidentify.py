from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trialflow.errors import CheckFailed, InputError
from trialflow.privacy import dates
from trialflow.privacy.deidentify import deidentify
from trialflow.privacy.keyed import Secrets
from trialflow.privacy.regions import region_of
from trialflow.privacy.scan import Scanner
from trialflow.settings.privacy import PrivacySettings

SECRETS = Secrets(b"k" * 32)


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split()).pipe(
        lambda frame: frame.astype({name: float if frame[name].dtype.kind in "if" else "str" for name in frame})
    )


def treat(level="basic", secrets=SECRETS, blinded=False, options={}, **datasets):  # noqa: B006
    return deidentify(datasets, level, PrivacySettings(**options), secrets, blinded)


def cells(frame, *columns):
    return frame[list(columns)].astype(object).where(frame.notna(), None).to_numpy().tolist()


DM = table(
    "USUBJID SUBJID SITEID INVNAM BRTHDTC AGE AGEU COUNTRY RFSTDTC ARM",
    ("T-701-1015", "1015", "701", "Ann Example", "1930-02-01", 90, "YEARS", "DEU", "2020-02-29T10:30", "Active"),
    ("T-701-1023", "1023", "701", "Ann Example", "1931-06-01", 89, "YEARS", "USA", "2020-06-02", "Placebo"),
    ("T-702-1028", "1028", "702", "Bob Example", "2012-01-01", 100, "MONTHS", "ZZZ", "2020-05", "Active"),
)


def test_basic_groups_ages_over_89_and_keeps_only_years():
    dm = treat(DM=DM).datasets["DM"].sort_values("COUNTRY")
    assert cells(dm, "AGE", "AGETXT", "BRTHDTC", "RFSTDTC") == [
        [None, "90+", None, "2020"],  # the birth year would give the age away
        [89, None, "1931", "2020"],
        [100, None, "2012", "2020"],  # months
    ]
    assert "INVNAM" not in dm
    assert dm["SUBJID"].equals(dm["USUBJID"])
    assert dm["SITEID"].iloc[0] == dm["SITEID"].iloc[1] != dm["SITEID"].iloc[2]


def test_pseudonyms_depend_on_the_key_and_records_are_in_their_order():
    first, again, other = (treat(DM=DM, secrets=Secrets(key)).datasets["DM"] for key in (b"a", b"a", b"b"))
    assert first.equals(again)
    assert first["USUBJID"].is_monotonic_increasing
    assert not set(first["USUBJID"]) & set(other["USUBJID"])


def test_intermediate_shifts_all_of_a_subjects_dates_alike():
    ae = table("USUBJID AESTDTC AEENDTC AESTDY", ("T-701-1015", "2020-03-10", "2020-04", 11))
    made = treat("intermediate", DM=DM, AE=ae).datasets
    [both] = made["AE"].merge(made["DM"], on="USUBJID").itertuples()
    start = date.fromisoformat(both.RFSTDTC[:10])
    assert start != date(2020, 2, 29)
    assert (date.fromisoformat(both.AESTDTC) - start).days == 10
    assert (both.RFSTDTC[10:], len(both.AEENDTC), both.AESTDY, both.REGION) == ("T10:30", 7, 11, "EUROPE")
    assert not {"BRTHDTC", "COUNTRY"} & set(made["DM"])


@pytest.mark.parametrize(
    ("text", "shift", "expected"),
    [
        ("2020-02-28", 1, "2020-02-29"),
        ("2020-12-31T23:59:59", 1, "2021-01-01T23:59:59"),
        ("2020-03", 20, "2020-04"),
        ("2020", -200, "2019"),
        ("2020---15", 5, "2020"),
        ("2020-01-01/2020-01-05", 2, "2020-01-03/2020-01-07"),
        ("2020-03-10", 0, "2020"),  # no subject, so no shift
        ("2020-02-30", 3, None),
        ("10MAR2020", 3, None),
        ("2020-03-10 at home", 3, None),
    ],
)
def test_a_shift(text, shift, expected):
    [moved] = dates.shifted(pd.Series([text], dtype="str"), np.array([shift]))
    assert (None if pd.isna(moved) else moved) == expected


def test_no_shift_is_zero_and_both_directions_occur():
    shifts = SECRETS.shifts(pd.Series([str(number) for number in range(3000)]), 30)
    assert set(shifts) == set(range(-30, 31)) - {0}


def test_a_column_of_other_dates_is_refused_and_a_stray_one_is_counted():
    with pytest.raises(InputError, match=r"most of AE\.AESTDTC is not in ISO"):
        treat(AE=table("USUBJID AESTDTC", *[("A", "01/02/2020")] * 6))
    made = treat(AE=table("USUBJID AESTDTC", ("A", "01/02/2020"), ("A", "2020")))
    assert [c.lost for c in made.changes if c.done == "emptied: not an ISO 8601 date"] == [1]


def test_verbatim_and_unknown_variables_go_unless_allowed_and_an_identifier_always():
    ae = table(
        "USUBJID AETERM AEDECOD NOTE SEEN EMAIL AESEV", ("A", "fell at Elm St", "Fall", "x", "2020-03-01", "a", "MILD")
    )
    assert list(treat(AE=ae).datasets["AE"]) == ["USUBJID", "AEDECOD", "AESEV"]
    allowed = treat(AE=ae, options={"allow": ["*"], "drop": ["ae.aesev"]}).datasets["AE"]
    assert allowed.iloc[0, 1:].to_dict() == {"AETERM": "fell at Elm St", "AEDECOD": "Fall", "NOTE": "x", "SEEN": "2020"}


def test_supplemental_qualifiers_are_treated_as_variables_and_still_join():
    ae = table("USUBJID AESEQ AESPID", ("T-701-1015", 1, "T-701-1015-E1"))
    supp = table(
        "USUBJID RDOMAIN IDVAR IDVARVAL QNAM QVAL",
        ("T-701-1015", "AE", "AESPID", "T-701-1015-E1", "AETRTEM", "Y"),
        ("T-701-1015", "AE", "AESEQ", "1", "AEHOSDTC", "2020-03-10"),
        ("T-701-1015", "AE", "AESEQ", "1", "AECOMM", "Rang her son"),
        ("T-701-1015", "AE", "AETERM", "fell at Elm St", "AETRTEM", "Y"),
    )
    made = treat(AE=ae, SUPPAE=supp).datasets
    assert cells(made["SUPPAE"], "IDVARVAL", "QVAL") == [[made["AE"]["AESPID"][0], "Y"], ["1", "2020"]]
    assert "1015" not in made["AE"].to_csv() + made["SUPPAE"].to_csv()


def test_a_result_stays_if_it_is_a_number_or_a_shared_term():
    shared = [(f"S{number}", "Colour", "YELLOW") for number in range(5)]
    own = [("Glucose", "<5.5"), ("Colour", "Smells of Rex the dog"), ("Onset", "2020-03-10"), ("Age at Onset", "93")]
    sc = table("USUBJID SCTEST SCORRES", *shared, *(("A", *row) for row in [*own, ("Subject Initials", "AB")]))
    made = treat(SC=sc).datasets["SC"]
    assert sorted(made["SCORRES"].fillna("")) == ["", "", "2020", "<5.5", *["YELLOW"] * 5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("see t-701-1015.", ("one of the study's identifiers", True)),
        ("per Ann Example", ("one of the study's identifiers", True)),
        ("ann@example.org", ("an email address", True)),
        ("call (555) 010-0199", ("a telephone number", True)),
        ("on 3 March 2020", ("a date", True)),
        ("UNSCHEDULED 10MAR2020", ("a date", True)),
        ("subject #1015", ("a subject's number", True)),
        ("seen by Dr Example", ("a title and a name", False)),
        ("1015", None),  # as likely a count of cells
        ("WEEK 12", None),
        ("0.123456789012", None),
        ("VITAMIN B12 DECREASED", None),
        ("120/80", None),
    ],
)
def test_the_scan(text, expected):
    assert Scanner(["T-701-1015", "1015", "Ann Example"]).find(text) == expected


def test_what_the_scan_finds_in_a_kept_variable_is_emptied_and_reported():
    made = treat(DM=DM, SV=table("USUBJID VISIT", ("T-701-1023", "VISIT OF T-701-1015"), ("T-701-1023", "WEEK 2")))
    assert cells(made.datasets["SV"], "VISIT") == [[None], ["WEEK 2"]]
    assert [(hit.variable, hit.cells, hit.certain) for hit in made.hits] == [("VISIT", 1, True)]


def test_a_blinded_export_has_neither_arm_nor_dose():
    made = treat(blinded=True, DM=DM, EX=table("USUBJID EXTRT", ("T-701-1015", "Active"))).datasets
    assert (list(made), "ARM" in made["DM"]) == (["DM"], False)


def test_noise_is_bounded_repeatable_and_leaves_no_exact_copy():
    lb = table("USUBJID LBSEQ LBORRES LBSTRESC LBSTRESN", *(("A", seq, "100", "100", 100) for seq in range(200)))
    first, again = (treat(LB=lb, options={"noise": 0.05}).datasets["LB"] for _ in range(2))
    assert first.equals(again)
    assert 95 <= first["LBSTRESN"].min() < 96 < 104 < first["LBSTRESN"].max() <= 105
    assert first["LBORRES"].isna().all()
    assert first["LBSTRESC"].astype(float).equals(first["LBSTRESN"].rename("LBSTRESC"))


def test_every_country_has_a_region():
    import iso3166

    assert [country.alpha3 for country in iso3166.countries if not region_of(country.alpha3)] == []


PEOPLE = st.tuples(
    st.sampled_from(["F", "M", None]),
    st.integers(0, 100),
    st.sampled_from(["WHITE", "WHITE", "WHITE", "ASIAN"]),
    st.sampled_from(["USA", "USA", "JPN"]),
    st.lists(st.sampled_from("ABCDE"), max_size=3),
)


@settings(max_examples=15)
@given(st.lists(PEOPLE, min_size=25, max_size=80))
def test_advanced_is_k_anonymous_and_l_diverse_and_loses_no_subject(people):
    people = [*people, *(("F", 50, "WHITE", "USA", [term]) for term in "ABC")]
    dm = table("USUBJID SEX AGE RACE COUNTRY", *((f"S{n}", *person[:4]) for n, person in enumerate(people)))
    ae = table("USUBJID AEDECOD", *((f"S{n}", term) for n, person in enumerate(people) for term in person[4]))
    made = treat("advanced", DM=dm, AE=ae).datasets
    told, quasi = made["DM"].fillna({"SEX": ""}), ["SEX", "AGETXT", "RACE", "REGION"]
    assert (len(told), len(made["AE"]), told["AGE"].count()) == (len(dm), len(ae), 0)
    for _, group in told.groupby(quasi):
        events = made["AE"][made["AE"]["USUBJID"].isin(group["USUBJID"])]
        assert len(group) >= 5
        assert min(events["AEDECOD"].nunique(), events["USUBJID"].nunique()) >= 3


def test_a_rare_value_costs_only_a_few_others_their_detail():
    dm = table("USUBJID RACE", *((f"S{number}", "WHITE" if number else "ASIAN") for number in range(50)))
    made = treat("advanced", DM=dm, AE=table("USUBJID AESEQ", ("stranger", 1)), options={"l": 1})
    assert made.datasets["DM"]["RACE"].value_counts().to_dict() == {"WHITE": 45, "*": 5}
    assert (made.smallest_group, len(made.datasets["AE"])) == (5, 0)


@pytest.mark.parametrize(
    ("options", "error"), [({}, "l-diversity cannot hold"), ({"l": 1}, "even all 3"), ({"sensitive": ["AE.X"]}, "AE.X")]
)
def test_what_cannot_be_made_anonymous_is_refused(options, error):
    with pytest.raises((CheckFailed, InputError), match=error):
        treat("advanced", DM=DM, options=options)
