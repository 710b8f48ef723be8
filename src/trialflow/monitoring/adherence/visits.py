"""Visits that were missed, or held outside their window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.monitoring.adherence.case import Case
from trialflow.monitoring.columns import column, day, days_between, number, text
from trialflow.monitoring.deviations import MISSED, OUT_OF_WINDOW
from trialflow.protocol.design import epoch_of
from trialflow.protocol.schedule.model import MAIN, Timepoint
from trialflow.sdtm.builder.visits import visit_key

_NEAR_DAYS = 10


@dataclass(frozen=True)
class Matched:
    """A time point, its name in the data, and the date on which each enrolled subject who came to it did."""

    point: Timepoint
    name: str
    number: float
    dates: pd.Series
    otherwise: pd.DataFrame | None = None
    """The `subject` and `date` of visits whose unmatched name may be another spelling of this one."""


def match_visits(case: Case) -> list[Matched]:
    """By study.yaml, by name, or by number where the visits' usual day bears that out. No other match is guessed."""
    held = _held(case)
    points = [p for p in case.protocol.schedule.timepoints if p.timeline == MAIN and p.kind == "planned"]
    usual = days_between(held["subject"].map(case.enrolled["start"]), held["date"]).groupby(held["visit"]).median()
    numbers = held.groupby("visit")["number"].agg(lambda own: own.iloc[0] if own.nunique() == 1 else float("nan"))
    stated = _stated(case, points, list(usual.index))
    matched = []
    for point in points:
        named = [name for name in usual.index if visit_key(name) in {visit_key(each) for each in point.aliases}]
        numbered = [
            name for name in usual.index if f"Visit {numbers[name]:g}" in point.aliases and _is_near(point, usual[name])
        ]
        ways = {"study.yaml": stated.get(point.id, []), "name": named, "number and day": numbered}
        how, names = next(((how, names) for how, names in ways.items() if names), ("", []))
        if len(names) == 1 and (
            how == "study.yaml" or point.offset is None or point.after or _is_near(point, usual[names[0]], 3)
        ):
            dates = held[held["visit"] == names[0]].groupby("subject")["date"].min()
            matched.append(Matched(point, names[0], numbers[names[0]], dates))
            case.matches.append(("protocol visit", point.name, names[0], f"By {how}."))
        else:
            why = (
                "Several visits fit."
                if len(names) > 1
                else f"{names[0]} is on quite other days."
                if names
                else "No visit fits."
            )
            case.matches.append(("protocol visit", point.name, None, why))
    used = {each.name for each in matched}
    unmatched = [name for name in usual.index if name not in used and not name.upper().startswith(("UNS", "UNPLAN"))]
    case.matches += [("visit in the data", name, None, "No planned visit of the schedule fits.") for name in unmatched]
    others = held[held["visit"].isin(unmatched)]
    return [replace(each, otherwise=_in_place_of(each, others)) for each in matched]


def _in_place_of(visit: Matched, others: pd.DataFrame) -> pd.DataFrame:
    """A name that someone has beside this visit is that of another visit."""
    beside = others.loc[others["subject"].isin(visit.dates.index), "visit"]
    return others[~others["visit"].isin(beside)]


def follow_after_last_dose(case: Case, matched: list[Matched]) -> None:
    """A leaver who still came to the visits of the treatment period kept to the schedule until the last."""
    people = case.enrolled
    for visit in matched:
        if "FOLLOW-UP" not in (epoch_of(visit.point, case.protocol.schedule) or "FOLLOW-UP"):
            dates = visit.dates.reindex(people.index)
            people["left"] = people["left"].mask((people["left"] < dates) & (dates < people["stopped"]), dates)


def visit_deviations(case: Case, matched: list[Matched]) -> Iterator[pd.DataFrame]:
    people, by_id = case.enrolled, {each.point.id: each for each in matched}
    for each in (each for each in matched if each.point.offset is not None):
        point, before = each.point, by_id.get(each.point.after or "")
        if point.after and not before:
            continue
        start = before.dates.reindex(people.index) if before else people["start"]
        planned = start + pd.Timedelta(days=round(point.offset or 0))
        yield _missed(case, each, planned)
        if point.window and not point.time and (point.offset or point.after):
            yield _out_of_window(case, each, planned, point.window)


def _missed(case: Case, visit: Matched, planned: pd.Series) -> pd.DataFrame:
    point, people = visit.point, case.enrolled
    before, after = point.window or (case.settings.grace_days,) * 2
    last = planned + pd.Timedelta(days=after)
    # Someone's own end of study shows that the visit was due, even if few others have come so far.
    ended = (people["start"] + pd.to_timedelta(people["days"] - 1, unit="D")).where(people["completed"].notna())
    due = ((last < case.as_of) | (last < ended)) & ~(last >= people["left"])
    missed = due & ~planned.index.isin(visit.dates.index)
    if (others := visit.otherwise) is not None:
        off = days_between(others["subject"].map(planned), others["date"])
        missed &= ~planned.index.isin(others.loc[off.between(-before, after), "subject"])
    if any(
        each.restricts and each.timepoints == [point.id] and not each.activities
        for each in case.protocol.schedule.conditions
    ):
        missed &= False
    records = planned[missed].rename("date").rename_axis("subject").reset_index().assign(visit=visit.name)
    wording = f"{visit.name} has no date or result. The schedule has {_as_scheduled(point)}, so it was planned for "
    description = wording + records["date"].dt.strftime("%Y-%m-%d") + "."
    return case.found(records.assign(description=description), MISSED, False, point.source)


def _out_of_window(case: Case, visit: Matched, planned: pd.Series, window: tuple[float, float]) -> pd.DataFrame:
    dates = visit.dates.reindex(planned.index)
    off = days_between(planned, dates)
    # A last visit on leaving is often filed under the name of the next planned one.
    outside = ((off < -window[0]) | (off > window[1])) & ~(dates >= case.enrolled["left"])
    records = pd.DataFrame({"date": dates, "off": off})[outside].rename_axis("subject").reset_index()
    sentences = [
        f"{visit.name} was {abs(days):.0f} day(s) {'after' if days > 0 else 'before'} its planned day."
        f" The schedule has {_as_scheduled(visit.point)}."
        for days in records["off"]
    ]
    records = records.assign(visit=visit.name, description=pd.array(sentences, dtype="str"))
    return case.found(records, OUT_OF_WINDOW, False, visit.point.window_source or visit.point.source)


def _as_scheduled(point: Timepoint) -> str:
    """The quote of a table is one cell, so this gives the rest of the column's heading."""
    return point.name + f" ({point.window_text})" * bool(point.window_text)


def _held(case: Case) -> pd.DataFrame:
    """From SV, and from findings for a visit that SV lacks or does not date."""
    parts = []
    for name, frame in sorted(case.datasets.items(), key=lambda each: each[0] != "SV"):
        if "VISIT" in frame and (name == "SV" or f"{name}TESTCD" in frame):
            took_place = (column(frame, "SVOCCUR") != "N") & (column(frame, f"{name}STAT") != "NOT DONE")
            dated = "SVSTDTC" if name == "SV" else f"{name}DTC"
            if name == "SV" and dated in frame:
                took_place &= frame[dated].notna() | (column(frame, "SVOCCUR") == "Y")
            rows = frame.filter(["USUBJID", "VISIT", "VISITNUM", dated])[took_place].drop_duplicates()
            part = {
                "subject": column(rows, "USUBJID"),
                "visit": text(rows["VISIT"]),
                "number": number(column(rows, "VISITNUM")),
            }
            parts.append(pd.DataFrame(part | {"date": day(column(rows, dated))}).sort_values("date"))
    empty = pd.DataFrame({"subject": "", "visit": "", "number": 0.0, "date": pd.Timestamp(0)}, index=[])
    held = pd.concat(parts or [empty], ignore_index=True).dropna(subset="visit")
    held = held.sort_values("date", key=pd.Series.isna, kind="stable").drop_duplicates(["subject", "visit"])
    return held[held["subject"].isin(case.enrolled.index)]


def _is_near(point: Timepoint, usual: float, leeway: float = 1) -> bool:
    if point.offset is None or point.after or pd.isna(usual):
        return leeway > 1
    before, after = point.window or (0, 0)
    slack = leeway * max(_NEAR_DAYS, abs(point.offset) / 20)
    return point.offset - before - slack <= usual <= point.offset + after + slack


def _stated(case: Case, points: list[Timepoint], names: list[str]) -> dict[str, list[str]]:
    known = {text.casefold(): point.id for point in points for text in (*point.aliases, point.name)}
    for printed, name in case.settings.visits.items():
        if printed.casefold() not in known or name not in names:
            hint = suggest(printed, [p.name for p in points]) if name in names else suggest(name, names)
            raise InputError(f"monitoring.protocol.visits has {printed}: {name}, which is not a pair of visits.{hint}")
    return {known[printed.casefold()]: [name] for printed, name in case.settings.visits.items()}
