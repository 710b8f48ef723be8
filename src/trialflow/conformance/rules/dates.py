"""ISO 8601 formats, the order of dates, and study days."""

import numpy as np

from trialflow.conformance.checks import (
    Check,
    Mask,
    after,
    before,
    complete,
    each,
    empty,
    filled,
    greater,
    has,
    is_,
    like,
    same_date,
    text,
)
from trialflow.conformance.datasets import View
from trialflow.conformance.iso8601 import is_duration, is_interval
from trialflow.conformance.links import (
    latest,
    subject_has,
)
from trialflow.conformance.rule import RuleBook

book = RuleBook("Dates and study days")
error, warning, note = book.error, book.warning, book.note
_DURATIONS = "--(DUR|PDUR|ELTM|STINT|ENINT)|TD(TGT|MIN|MAX)PAI"
in_dm = subject_has("DM")


def _bad_date(name: str) -> Check:
    def test(view: View) -> Mask:
        column = view[name]
        return column.filled & column.where(~column.moments.valid & ~is_interval(column.values))

    return Check(test, name)


def _bad_duration(name: str) -> Check:
    check = filled(name) & ~text(name, is_duration)
    return check & ~_negative(name) if name.endswith("DUR") else check


def _negative(name: str) -> Check:
    return like(name, "-P.*|P.*-.*")


def _wrong_day(day: str, date: str) -> Check:
    def test(view: View) -> Mask:
        elapsed = view[date].days - view["DM.RFSTDTC"].days
        return ~np.isnan(elapsed) & (view[day].numbers != elapsed + (elapsed >= 0))

    # An empty --DY has a rule of its own.
    return (filled(day) if day == "--DY" else has(day)) & Check(test)


error(
    "DATE",
    "all",
    each(".*DTC", _bad_date),
    "The value is not an ISO 8601 date, time or interval.",
    "Write a real date as 2022-03-11 or 2022-03-11T14:05, and leave off unknown parts, as in 2022-03.",
)
error(
    "DURATION",
    "all",
    each(_DURATIONS, _bad_duration),
    "The value is not an ISO 8601 duration.",
    "Write it as P2W, P1Y6M or PT30M.",
)
error(
    "INTERVAL",
    "general",
    filled("--EVLINT") & ~text("--EVLINT", lambda values: is_duration(values) | is_interval(values)),
    "--EVLINT is not an ISO 8601 duration or interval.",
    "Write the past two months as -P2M, or use --EVINTX for words.",
)
for key, name in ((305, "--DUR"), (880, "--PDUR")):
    error(key, "all", _negative(name), f"{name} is negative.", "Give the length of time without a sign.")

_QUERY = "Query both dates, and check that day and month were not swapped."
for key, scope, first, second in (
    (718, "all", "--STDTC", "--ENDTC"),
    (866, "findings", "--DTC", "--ENDTC"),
    (711, "DM", "RFSTDTC", "RFENDTC"),
    (714, "DM", "RFXSTDTC", "RFXENDTC"),
    (760, "DM", "RFCSTDTC", "RFCENDTC"),
):
    error(key, scope, after(first, second), f"{first} is after {second}.", _QUERY)
for key, second in ((658, "RFXSTDTC"), (713, "RFSTDTC")):
    warning(key, "DM", after("RFICDTC", second), f"Informed consent is dated after {second}.", _QUERY)
for key, name in ((720, "--DTC"), (952, "--ENDTC")):
    warning(
        key,
        "all",
        filled(name) & after(name, "DM.RFPENDTC"),
        f"{name} is after the subject's end of participation.",
        "Correct the date, or derive RFPENDTC from the last contact.",
    )
warning(
    "BIRTH",
    "DM",
    after("BRTHDTC", "RFSTDTC") | after("BRTHDTC", "RFICDTC"),
    "The subject was born after entering the study.",
    "Query the date of birth, and check its century.",
)
warning(
    "AFTER-DEATH",
    "AE CE CM EC EX",
    filled("--STDTC") & after("--STDTC", "DM.DTHDTC"),
    "--STDTC is after the subject's death.",
    _QUERY,
)
warning(
    86,
    "DV",
    filled("DVSTDTC") & before("DVSTDTC", "DM.RFICDTC"),
    "The deviation starts before informed consent.",
    _QUERY,
)
warning(
    236,
    "MH",
    filled("MHSTDTC") & after("MHSTDTC", "DM.RFSTDTC"),
    "The medical history starts after RFSTDTC.",
    "Query the date, or report the event in AE.",
)
warning(
    250,
    "MH",
    filled("MHENDTC") & (after("MHENDTC", "DM.RFSTDTC") | (complete("MHENDTC") & same_date("MHENDTC", "DM.RFSTDTC"))),
    "The medical history ends on or after RFSTDTC.",
    "Query the date, or mark the condition as ongoing at the start.",
)
warning(
    717,
    "AE",
    filled("AESTDTC") & after("AESTDTC", latest("DS", "DSSTDTC")),
    "The event starts after the subject's last disposition record.",
    "Query the date, or add the later disposition.",
)

for wrong, baseless, day, date in (
    (529, 354, "--DY", "--DTC"),
    (552, 138, "--STDY", "--STDTC"),
    (553, 139, "--ENDY", "--ENDTC"),
):
    error(
        wrong,
        "all",
        _wrong_day(day, date),
        f"{day} is not the study day of {date}.",
        f"Derive it as {date} minus RFSTDTC, plus 1 on or after RFSTDTC. There is no day 0.",
        "spec",
    )
    error(
        baseless,
        "all",
        filled(day) & (~complete(date) | (in_dm & ~complete("DM.RFSTDTC"))),
        f"{day} has a value, but {date} or RFSTDTC is not a complete date.",
        f"Leave {day} empty: SDTM does not impute dates.",
        "spec",
    )
warning(
    853,
    "all",
    empty("--DY") & complete("--DTC") & complete("DM.RFSTDTC"),
    "--DY is empty although both dates are complete.",
    "Derive --DY.",
    "spec",
)
error(
    707, "findings", greater("--DY", "--ENDY"), "--DY is after --ENDY.", "Correct the dates, and derive the days again."
)
error(
    708, "all", greater("--STDY", "--ENDY"), "--STDY is after --ENDY.", "Correct the dates, and derive the days again."
)
error(
    "DAY-ZERO",
    "all",
    is_("VISITDY", "0"),
    "VISITDY is 0, and there is no study day 0.",
    "The day before day 1 is day -1.",
    "spec",
)
