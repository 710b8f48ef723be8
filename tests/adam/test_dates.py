import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.adam.studies import rows
from trialflow.adam.dates import impute, parse_dates
from trialflow.settings.adam import Imputation


@pytest.mark.parametrize(
    ("text", "convention", "expected"),
    [
        ("2020-02", {}, ("2020-02-01", "D", "H")),
        ("2020-02", {"to": "last"}, ("2020-02-29T23:59:59", "D", "H")),
        ("2020-02", {"to": "middle"}, ("2020-02-15", "D", "H")),
        ("2020", {"to": "middle"}, ("2020-06-30", "M", "H")),
        ("2020---15", {}, ("2020-01-01", "M", "H")),
        ("2020", {"parts": "day"}, (None, None, None)),
        ("2020-02-03T10", {"to": "last"}, ("2020-02-03T10:59:59", None, "M")),
        ("2020-02-03T-:15", {}, ("2020-02-03", None, "H")),
        ("2020-02-03T10:15:30.5+01:00", {}, ("2020-02-03T10:15:30", None, None)),
        *(
            (text, {}, (None, None, None))
            for text in (None, "--02-03", "2021-02-29", "2020-13", "2020-00-00", "20200203", "3/2/2020")
        ),
    ],
)
def test_imputation(text, convention, expected):
    dates = impute(parse_dates(pd.Series([text], dtype="str")), Imputation(**convention))
    assert rows(dates, "moment", "date_flag", "time_flag") == [expected]


@given(
    st.lists(
        st.tuples(
            st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)),
            st.sampled_from([4, 7, 10, 13, 16, 19]),
        )
    )
)
def test_a_span_holds_the_moment_that_was_cut_short(cases):
    spans = parse_dates(pd.Series([moment.isoformat()[:length] for moment, length in cases], dtype="str"))
    for (moment, length), earliest, latest in zip(cases, spans["earliest"], spans["latest"], strict=True):
        assert earliest <= moment.replace(microsecond=0) <= latest
        assert earliest.isoformat()[:length] == latest.isoformat()[:length]
