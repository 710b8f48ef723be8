"""The results of every findings domain in one form, with what the detectors all need worked out once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trialflow.monitoring.columns import (
    column,
    day,
    days_between,
    for_distinct,
    group_numbers,
    number,
    text,
    upper,
)
from trialflow.sdtm.notes import Note, note_records

MAD_TO_SD, MEAN_DEVIATION_TO_SD = 1.4826, 1.2533
_SERIES = ("TPT", "TPTNUM", "POS", "LOC", "LAT", "METHOD", "LNKID", "OBJ", "EVAL")
_FEWEST_VALUES = 10
_FEWEST_AT_VISIT = 10
_SKEWED = 0.15


@dataclass(frozen=True)
class Results:
    """One domain. `records` is in order of subject, test, series and time.

    Its `person` is the subject's position in the trial, `test` a position in `tests`, and `series` tells apart what is
    measured several times at a visit. `z` is the value in robust standard deviations from the test's median, on a log
    scale if the test is skewed. `residual` is `z` less the mean of the visit.
    """

    domain: str
    records: pd.DataFrame
    tests: pd.DataFrame

    @cached_property
    def numeric(self) -> pd.DataFrame:
        """The records with a number, and as `previous` the one before in the same `course`, a subject's series."""
        records = self.records[self.records["value"].notna()].reset_index(drop=True)
        course = group_numbers(records["person"], records["test"], records["series"])
        follows = np.diff(course, prepend=-1) == 0
        return records.assign(course=course.astype("int32"), previous=records["value"].shift().where(follows))

    @cached_property
    def occasions(self) -> np.ndarray:
        """For each numeric record, a number shared by the tests that were taken together."""
        return group_numbers(*(self.numeric[key] for key in ("person", "visit", "date", "series")))

    def of_test(self, code: str) -> pd.DataFrame:
        return self.numeric[self.numeric["test"].isin(self.tests.index[self.tests["code"] == code])]

    def value_at(self, tests: pd.Series, z: pd.Series | float) -> np.ndarray:
        """The inverse of `z`."""
        scales = self.tests.loc[tests]
        values = scales["centre"].to_numpy() + np.asarray(z) * scales["spread"].to_numpy()
        return np.where(scales["logged"], np.exp(values.clip(max=700)), values)


def read_results(datasets: dict[str, pd.DataFrame], subjects: pd.DataFrame, notes: list[Note]) -> Iterator[Results]:
    for domain, frame in sorted(datasets.items()):
        if f"{domain}TESTCD" not in frame or domain == "IE":
            continue
        untested = frame[f"{domain}TESTCD"].isna()
        notes += note_records(domain, f"{domain}TESTCD is missing, so the record is not used.", frame, untested)
        frame = frame[~untested & frame["USUBJID"].isin(subjects.index)].reset_index(drop=True)
        if len(frame):
            yield _read(domain, frame, subjects)


def _read(domain: str, frame: pd.DataFrame, subjects: pd.DataFrame) -> Results:
    def variable(suffix: str) -> pd.Series:
        return column(frame, domain + suffix)

    standard = number(variable("STRESN")).fillna(number(variable("STRESC")))
    code = upper(variable("TESTCD"))
    # A test that nobody standardised is read as it was reported, each unit apart.
    as_reported = ~standard.notna().groupby(code).transform("any")
    value = standard.mask(as_reported, number(variable("ORRES")))
    unit = variable("STRESU").mask(as_reported, variable("ORRESU"))
    unit = unit.fillna(unit.groupby(code).transform("first"))
    kind = variable("SPEC") if variable("SPEC").notna().any() else variable("CAT")
    test = group_numbers(code, upper(kind), upper(unit))
    person = for_distinct(frame["USUBJID"], lambda ids: pd.Series(subjects.index.get_indexer(pd.Index(ids))))
    date = day(variable("DTC"))
    visit, order = read_visits(frame, date)
    high = number(variable("STNRHI")).mask(as_reported)
    times_high = (value / high.where(high > 0)).fillna(number(variable("ORRES")) / number(variable("ORNRHI")))
    absent = pd.Series(np.nan, frame.index)
    columns = {
        "person": person,
        "sequence": number(variable("SEQ")),
        "test": test,
        "series": group_numbers(*(frame.get(domain + suffix, absent) for suffix in _SERIES)),
        "visit": visit.astype("category"),
        "order": order,
        "date": date,
        "moment": group_numbers(variable("DTC"), variable("REPNUM")),
        "day": (days_between(subjects["start"].to_numpy()[person], date) + 1).fillna(number(variable("DY"))),
        "value": value,
        "reported": variable("ORRES").fillna(variable("STRESC")).astype("category"),
        "reported_unit": upper(variable("ORRESU")).astype("category"),
        "times_high": times_high.replace([np.inf, -np.inf], np.nan),
        "answered": value.notna() | variable("ORRES").notna() | variable("STRESC").notna(),
    }
    records = pd.DataFrame(columns, copy=False).astype(dict.fromkeys(("person", "test", "series", "moment"), "int32"))
    time = ["date", "order"] if date.notna().mean() > 0.9 else ["order", "day"]
    described = pd.DataFrame({"code": code, "kind": kind, "unit": unit, "name": variable("TEST").fillna(code)})
    tests = _named(domain, described.groupby(test).first()).join(_scales(records))
    records = _with_scores(records, tests).sort_values(["person", "test", "series", *time], ignore_index=True)
    return Results(domain, records, tests)


def read_visits(frame: pd.DataFrame, date: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each record's visit by name, or else number, or else date, and the visit's number."""
    order = number(column(frame, "VISITNUM"))
    visit = upper(column(frame, "VISIT")).fillna(for_distinct(order, text))
    if visit.isna().any():
        visit = visit.fillna(for_distinct(date, lambda days: pd.to_datetime(days).astype("str")))
    return visit.fillna(""), order


def _named(domain: str, tests: pd.DataFrame) -> pd.DataFrame:
    """Tests with one code are told apart by specimen and unit."""
    detail = (tests["kind"].fillna("") + " " + tests["unit"].fillna("")).str.strip()
    suffix = (" (" + detail + ")").where(tests["code"].duplicated(keep=False) & (detail != ""), "")
    return tests.assign(id=f"{domain}." + tests["code"] + suffix, name=tests["name"] + suffix)


def _scales(records: pd.DataFrame) -> pd.DataFrame:
    by_test = records["value"].groupby(records["test"])
    low, middle, high = (by_test.quantile(share) for share in (0.05, 0.5, 0.95))
    logged = (low > 0) & ((high - middle) - (middle - low) > _SKEWED * (high - low))
    scales = pd.DataFrame({"logged": logged, "floor": low / 10, "wide": (low > 0) & (high > 3 * low)})
    scaled = _on_scale(records, scales)
    centre = scaled.groupby(records["test"]).median()
    distance = (scaled - centre.to_numpy()[records["test"]]).abs().groupby(records["test"])
    spread = (distance.median() * MAD_TO_SD).where(lambda mad: mad > 0, distance.mean() * MEAN_DEVIATION_TO_SD)
    continuous = (by_test.nunique() >= _FEWEST_VALUES) & (distance.median() > 0)
    return scales.assign(centre=centre, spread=spread.where(spread > 0), continuous=continuous, positive=low > 0)


def _on_scale(records: pd.DataFrame, scales: pd.DataFrame) -> pd.Series:
    logged, floor = (scales[name].to_numpy()[records["test"]] for name in ("logged", "floor"))
    values = records["value"]
    return values.mask(logged, np.log(values.where(values > 0, floor).where(logged & values.notna())))


def _with_scores(records: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    centre, spread = (tests[name].to_numpy()[records["test"]] for name in ("centre", "spread"))
    z = (_on_scale(records, tests) - centre) / spread
    # Sites that started late have only early visits, which must not make them look different.
    cell = group_numbers(records["test"], records["series"], records["visit"])
    at_visit, overall = z.clip(-4, 4).groupby(cell), z.clip(-4, 4).groupby(records["test"]).transform("mean")
    usual = at_visit.transform("mean").where(at_visit.transform("count") >= _FEWEST_AT_VISIT, overall)
    return records.assign(z=z, residual=z - usual, cell=cell.astype("int32"))
