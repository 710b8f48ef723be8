import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialflow.protocol.schedule.headers import read_header
from trialflow.protocol.schedule.printed import Printed, Table
from trialflow.protocol.schedule.reading import read_tables
from trialflow.protocol.schedule.timings import cycle_numbers, split_times
from trialflow.protocol.usdm.timeline import duration


def timepoints(labels, *columns):
    table = Table(title="", pages=[1], header_labels=labels.split("|"), columns=[each.split("|") for each in columns])
    return read_tables(Printed(tables=[table]))[0].timepoints


@pytest.mark.parametrize(
    ("labels", "column", "name", "offset", "window"),
    [
        ("Visit|Week", "8|8", "Visit 8, Week 8", 56, None),
        ("|Visit number|Day|Window (days)", "Week 4|3|29|±3", "Visit 3, Week 4, Day 29", 28, (3, 3)),
        ("Period|Day", "Screening|−28 to −1", "Screening, Day -28 to -1", -28, (0, 27)),
        ("Week|Visit window (days)", "75|0 to +5", "Week 75", 525, (0, 5)),
        ("Week|Window", "2|-2/+1", "Week 2", 14, (2, 1)),
        ("|", "Treatment (study days)|8", "Treatment, Day 8", 7, None),  # the unit is in the line above
        ("", "Month 6 (+/- 2 weeks)", "Month 6", 182.625, (14, 14)),
        ("", "V2 D1", "Visit 2, Day 1", 0, None),
        ("", "Follow-up 30 days after last dose", "Follow-up", None, None),  # which no study day can say
    ],
)
def test_a_column(labels, column, name, offset, window):
    [point] = timepoints(labels, column)
    assert (sorted(point.name.split(", ")), point.offset, point.window) == (sorted(name.split(", ")), offset, window)


@pytest.mark.parametrize(("days", "offsets"), [(["-1", "1", "8"], [-1, 0, 7]), (["-1", "0", "7"], [-1, 0, 7])])
def test_there_is_a_day_0_only_if_the_protocol_has_one(days, offsets):
    assert [point.offset for point in timepoints("Day", *days)] == offsets


def test_a_visit_can_count_from_another_and_some_are_not_planned():
    first, second, early, extra = timepoints(
        "Name|Visit window", "Dose 1|Day 1", "Dose 2|28 to 42 days after Dose 1", "Early termination|", "Unscheduled|"
    )
    assert (second.after, second.offset, second.window) == (first.id, 28, (0, 14))
    assert [point.kind for point in (first, early, extra)] == ["planned", "discontinuation", "unscheduled"]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("0, 2, 4 h post-dose", [("0 h", 0), ("2 h", 2), ("4 h", 4)]),
        ("P, 30 min and 1 hr", [("Pre-dose", None), ("30 min", 0.5), ("1 h", 1)]),
        ("BI/EOI", [("Before infusion", None), ("End of infusion", None)]),
        ("X", []),
        ("2, 4", []),  # no unit
        ("2 h if needed", []),
    ],
)
def test_times_within_a_day(text, times):
    assert [(time.label, time.hours) for time in split_times(text)] == times


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Cycles 2-6", ([2, 3, 4, 5, 6], False)),
        ("C1, 3", ([1, 3], False)),
        ("Cycle 4+", ([4], True)),
        ("Cycle >2", ([3], True)),
    ],
)
def test_cycles(text, expected):
    assert cycle_numbers(read_header([f"{text} Day 1"], [""]).cycles) == expected


def test_durations():
    assert [duration(days) for days in (0, -14, 1.5, 1 / 96)] == ["P0D", "P14D", "P1DT12H", "PT15M"]


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [
                    *[
                        "Day",
                        "Week",
                        "C",
                        "1",
                        "-2",
                        "0.5",
                        "to",
                        "±",
                        "+",
                        "/",
                        "(",
                        ")",
                        "h",
                        "after",
                        "days",
                        "Visit",
                        ",",
                    ]
                ]
            ),
            max_size=6,
        ).map(" ".join),
        min_size=1,
        max_size=3,
    )
)
def test_any_header_gives_a_time_point_with_no_negative_window(parts):
    for point in timepoints("Day|Window|", "|".join(parts)):
        assert point.name
        assert min(point.window or [0]) >= 0
