import datetime as dt

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from trialflow.conformance.iso8601 import is_duration, is_interval, parse_moments

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)
EPOCH = dt.datetime(1970, 1, 1)


def texts(*values):
    return pa.array(values, pa.large_string())


@pytest.mark.parametrize(
    ("test", "sound", "faulty"),
    [
        (
            lambda values: parse_moments(values).valid,
            "2022 2022-03 2020-02-29 2022-03-11T14 2022-03-11T14:05:09.25 2022-03-11T14:05Z 2022-03-11T14:05+01:00 "
            "2022---31 --02-29 -----T07:15 2022-03-11T-:15 2022-03-11T14:-:09 2022-03--T14:05",
            "20220311 2022-3-11 2022-13 2022-00 2021-02-29 2022-04-31 2022-03-11T24:00 2022-03-11T14:60 2022-03-11T "
            "2022-03-11T5:10 2022-03T14 2022-- 2022---- 2022-03-11T- - 11MAR2022 22-03-11 0000 2022-03-11Z ２０２２",
        ),
        (is_duration, "P2W P1Y6M PT30M -PT1.5H P1DT2H P0D", "P PT P1DT 2W P1H P1W2D P1.5DT2H P-1D p2w PT1M1H"),
        (
            is_interval,
            "2022-03-01/2022-03-11 2022-03-11T08:00/PT2H P1D/2022-03-11 2022/2022",
            "2022-03-11/2022-03-01 P1D/P2D 2022/ 2022/03/11 2022-03-11 11/03",
        ),
    ],
)
def test_spellings(test, sound, faulty):
    values = [*sound.split(), *faulty.split()]
    assert [value for value, passed in zip(values, test(texts(*values)), strict=True) if passed] == sound.split()


@quick
@given(st.datetimes(), st.sampled_from([4, 7, 10, 13, 16, 19]))
def test_a_moment_cut_short_spans_the_moment(moment, length):
    parsed = parse_moments(texts(moment.isoformat()[:length]))
    seconds = (moment.replace(microsecond=0) - EPOCH).total_seconds()
    assert parsed.start[0] <= seconds < parsed.end[0]
    assert parsed.day[0] == (moment - EPOCH).days if length >= 10 else np.isnan(parsed.day[0])


@quick
@given(st.integers(1, 9999), st.integers(0, 14), st.integers(0, 33))
def test_a_date_is_valid_exactly_when_the_calendar_has_it(year, month, day):
    try:
        real = bool(dt.date(year, month, day))
    except ValueError:
        real = False
    assert parse_moments(texts(f"{year:04}-{month:02}-{day:02}")).valid[0] == real


@quick
@given(st.dates(max_value=dt.date(9998, 1, 1)))
def test_a_month_ends_where_the_next_starts(date):
    following = date.replace(day=28) + dt.timedelta(4)
    parsed = parse_moments(texts(date.isoformat()[:7], following.isoformat()[:7]))
    assert parsed.end[0] == parsed.start[1]


@quick
@given(st.lists(st.none() | st.text("0129-:T/PDZ. ", max_size=20), max_size=8))
def test_any_text_is_judged_and_only_valid_text_has_a_span(values):
    parsed = parse_moments(texts(*values))
    assert np.isnan(parsed.start[~parsed.valid]).all()
    assert not (parsed.valid & (is_duration(texts(*values)) | is_interval(texts(*values)))).any()
