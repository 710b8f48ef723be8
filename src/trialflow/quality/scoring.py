"""A portfolio's rows to all of its tables."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

import trialflow
from trialflow.files import hash_content
from trialflow.quality import history as past
from trialflow.quality.agents import list_agents
from trialflow.quality.alerts import fatal_alerts, score_alerts, was_assessed
from trialflow.quality.assessment import assess, typed_table
from trialflow.quality.features import roll_up, tally_lines
from trialflow.quality.guardian import guard_study, health
from trialflow.quality.layouts import REPORTS
from trialflow.quality.notes import Note
from trialflow.quality.ranking import rank_portfolio
from trialflow.quality.study_rows import StudyRows
from trialflow.records.alerts import Alert
from trialflow.settings.quality import QualitySettings

_NOTES = dict.fromkeys(("study", "severity", "text", "file", "sheet"), "str") | {"count": "int64", "rows": "str"}
_HASHES = ["inputs_hash", "settings_hash", "features_hash"]


@dataclass(frozen=True)
class Occasion:
    """What a run knows beside its reports. `inputs` is a hash of each study's files, and `time` is in UTC."""

    run: str
    time: pd.Timestamp
    inputs: Mapping[str, str]
    history: past.History = field(default_factory=past.History)
    acknowledged: Collection[str] = ()
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class Scores:
    tables: dict[str, pd.DataFrame]
    alerts: list[Alert]
    assessed: Callable[[Alert], bool]


def score_studies(gathered: list[StudyRows], settings: QualitySettings, occasion: Occasion) -> Scores:
    """`settings` are the portfolio's, for what compares studies. Each study is assessed under its own."""
    studies, history = {study.name: study for study in sorted(gathered, key=lambda s: s.name)}, occasion.history
    deaths = {name: fatal_alerts(study) for name, study in studies.items()}
    waiting = {name: [line for line, a in own if a.id not in occasion.acknowledged] for name, own in deaths.items()}
    lines = pd.concat([tally_lines(s, np.array(waiting[name], int)) for name, s in studies.items()], ignore_index=True)
    places = _list_places(lines, studies, occasion, waiting)
    assessment = assess(places, studies)
    last = history.last(places)
    previous = {f"previous_{name}": last[name] for name in ("dqi", "consensus", "issue_score", "risk")}
    places = places.assign(**assessment.verdicts, **previous)

    frozen: dict = (
        history.references.dropna().set_index("feature")["reference"].to_dict() if settings.freeze_references else {}
    )
    tables = rank_portfolio(lines, places, settings, frozen)
    trends = past.extend_trends(history, pd.concat([tables["studies"], tables["sites"]]), occasion.run, occasion.time)
    events = _guard(tables["studies"], studies, assessment.signals, occasion)
    notes = _list_notes(studies, occasion.notes)
    earlier = history.subjects.rename(columns={"risk": "previous_risk", "issue_score": "previous_issue_score"})
    tables |= {
        "subjects": tables["subjects"].merge(earlier, how="left", on=["study", "subject"]),
        "sites": tables["sites"].drop(columns=[*_HASHES, "site_activation_pct"]),
        "studies": _described(tables["studies"].drop(columns=_HASHES), studies, events),
        "signals": assessment.signals,
        "evidence": assessment.evidence,
        "dimensions": assessment.dimensions,
        "rows": _list_rows(studies),
        "notes": notes,
        "guardian": pd.concat([history.guardian, events], ignore_index=True),
        "trends": trends,
    }
    alerts = [alert for own in deaths.values() for _, alert in own]
    alerts += score_alerts(lines, places, assessment.signals, notes)
    return Scores(tables, alerts, was_assessed(studies, assessment.signals, trends))


def _list_places(
    lines: pd.DataFrame, studies: dict[str, StudyRows], occasion: Occasion, waiting: dict[str, list[int]]
) -> pd.DataFrame:
    """The features of each study, with no site, and of each site."""
    sites = roll_up(lines, ["study", "site"]).reset_index()
    whole = roll_up(lines, ["study"]).reindex(pd.Index(list(studies), name="study")).fillna({"subjects": 0})
    planned = pd.Series({name: study.settings.planned_sites for name, study in studies.items()}, dtype=float)
    active = (sites["enrolled"] > 0).groupby(sites["study"]).sum()
    whole["site_activation_pct"] = (100 * active / planned).where(whole["enrolled"].notna().reindex(planned.index))
    places = pd.concat([whole.reset_index(), sites], ignore_index=True)
    places = places.astype({"subjects": "int64"} | dict.fromkeys(("study", "site", "country", "region"), "str"))
    places = places.assign(
        as_of=places["study"].map({name: study.as_of.day for name, study in studies.items()}).astype("datetime64[ms]"),
        inputs_hash=places["study"].map(dict(occasion.inputs)),
        settings_hash=places["study"].map({name: _hash_settings(s, waiting[name]) for name, s in studies.items()}),
        features_hash=past.hash_features(places),
    )
    return places.assign(entry_lag_rise_days=past.lag_rise(places, occasion.history.last(places)))


def _hash_settings(study: StudyRows, unacknowledged: list[int]) -> str:
    """Everything but the files that may rightly change a score."""
    agents = [(agent.name, agent.weight) for agent in list_agents(study.settings)]
    chosen = study.settings.model_dump(mode="json")
    return hash_content([chosen, agents, str(study.as_of.day), len(unacknowledged), trialflow.__version__])[:16]


def _guard(
    table: pd.DataFrame, studies: dict[str, StudyRows], signals: pd.DataFrame, occasion: Occasion
) -> pd.DataFrame:
    last = occasion.history.last(table.assign(site=pd.Series(dtype="str")))
    own = dict(iter(signals.groupby("study")))
    events = [
        (occasion.time, occasion.run, name, *event)
        for name, now, before in zip(table["study"], table.itertuples(), last.itertuples(), strict=True)
        for event in guard_study(studies[name], now, before, own[name], occasion.time.normalize())
    ]
    return typed_table(events, past.EVENTS)


def _described(table: pd.DataFrame, studies: dict[str, StudyRows], events: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        as_of_source=[studies[name].as_of.source for name in table["study"]],
        reports=[len(studies[name].files.keys() & REPORTS.keys()) for name in table["study"]],
        health=[health(events[events["study"] == name]) for name in table["study"]],
    )


def _list_notes(studies: dict[str, StudyRows], general: list[Note]) -> pd.DataFrame:
    owned = [(name, note) for name, study in studies.items() for note in study.notes]
    return typed_table(
        [{"study": name} | asdict(note) for name, note in (*((None, n) for n in general), *owned)], _NOTES
    )


def _list_rows(studies: dict[str, StudyRows]) -> pd.DataFrame:
    rows = pd.concat([study.rows.assign(study=name) for name, study in studies.items()], ignore_index=True)
    return rows[["study", *rows.columns.drop(["study", "line"])]]
