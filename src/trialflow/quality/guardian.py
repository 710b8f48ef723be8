"""The guardian checks the scoring system and its inputs, where the agents check the study."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from trialflow.quality.agents import rank
from trialflow.quality.layouts import LAYOUTS, REPORTS
from trialflow.quality.notes import Severity
from trialflow.quality.study_rows import StudyRows

# These read the same work from different sides, so they should not be two levels apart.
_RELATED = (("completeness", "stability"), ("query_quality", "temporal_drift"), ("query_quality", "edc_quality"))
_SCORES = ("dqi", "risk_score", "consensus")


class Event(NamedTuple):
    kind: str
    severity: Severity
    message: str


def guard_study(study: StudyRows, now: Any, last: Any, signals: pd.DataFrame, today: pd.Timestamp) -> list[Event]:
    """`now` and `last` are the study's row in this run and the one before. `signals` are its own and its sites'."""
    return [
        *_agents(signals),
        *_dqi_at_odds(study, now),
        *_files(study),
        *_dates(study, today),
        *_against_last_run(now, last),
    ]


def health(events: pd.DataFrame) -> str:
    severities = set(events["severity"])
    return "unhealthy" if "error" in severities else "degraded" if "warning" in severities else "healthy"


def _agents(signals: pd.DataFrame) -> Iterator[Event]:
    failed = signals[signals["status"] == "failed"]
    for (agent, reason), count in Counter(zip(failed["agent"], failed["reason"], strict=True)).items():
        yield Event("agent_failed", "error", f"{agent}, in {count:,} assessments. {reason}")
    voted = signals[signals["site"].isna() & signals["level"].notna()]
    levels = dict(zip(voted["agent"], voted["level"], strict=True))
    for one, other in _RELATED:
        if one in levels and other in levels and abs(rank(levels[one]) - rank(levels[other])) >= 2:
            yield Event("agents_contradict", "warning", f"{one} is {levels[one]}, but {other} is {levels[other]}.")
    critical, low = (", ".join(name for name in levels if levels[name] == end) for end in ("CRITICAL", "LOW"))
    if critical and low:
        yield Event("agents_diverge", "info", f"The mean hides opposite votes. CRITICAL: {critical}. LOW: {low}.")


def _dqi_at_odds(study: StudyRows, now: Any) -> Iterator[Event]:
    bands = study.settings.bands
    too_good = rank(now.consensus) >= rank("HIGH") and now.dqi >= bands.amber
    if too_good or (now.consensus == "LOW" and now.dqi < bands.amber):
        yield Event("dqi_at_odds", "warning", f"The DQI is {now.dqi:.0f}, but the consensus is {now.consensus}.")


def _files(study: StudyRows) -> Iterator[Event]:
    for note in study.notes:
        if note.severity == "error":
            yield Event("file_not_used", "error", f"{note.file}: {note.text}".removeprefix(": "))
    if absent := [title for report, title in REPORTS.items() if report not in study.files]:
        yield Event("reports_absent", "warning", f"Unknown for want of a report: {', '.join(absent)}.")


def _dates(study: StudyRows, today: pd.Timestamp) -> Iterator[Event]:
    as_of, settings = study.as_of, study.settings
    if as_of.day is None:
        if "sae" in study.known:
            yield Event("no_as_of", "warning", "No report shows its date, so SAE ages are unknown. Give --as-of.")
        return
    # A report is at least as new as its last event.
    days = as_of.implied | {
        p: day for p, day in as_of.latest.items() if p == "sae" and day > min(as_of.implied.values(), default=day)
    }
    if not days:
        return
    oldest, newest = (choose(days, key=days.__getitem__) for choose in (min, max))
    names = {part: f"{REPORTS[LAYOUTS[part].report]} ({day:%Y-%m-%d})" for part, day in days.items()}
    if (gap := (days[newest] - days[oldest]).days) > settings.mixed_date_days:
        yield Event("mixed_dates", "warning", f"{names[oldest]} is {gap:,} days older than {names[newest]}.")
    if (age := ((as_of.day if as_of.source == "given" else today) - days[oldest]).days) > settings.stale_days:
        yield Event("stale_reports", "warning", f"{names[oldest]} is {age:,} days old.")


def _against_last_run(now: Any, last: Any) -> Iterator[Event]:
    if pd.isna(last.run):
        return
    moved = any(str(getattr(now, name)) != str(getattr(last, name)) for name in _SCORES)
    still = now.features_hash == last.features_hash
    if now.inputs_hash != last.inputs_hash and (still or not moved):
        what = "no feature did. Check that the export is new" if still else "the DQI and consensus did not"
        yield Event("inputs_changed_only", "warning" if still else "info", f"The files changed, but {what}.")
    elif now.inputs_hash == last.inputs_hash and moved:
        if now.settings_hash == last.settings_hash:
            yield Event("scores_changed_only", "error", "The scores changed, but no file or setting did.")
        else:
            why = "a setting, an agent, the version or an acknowledgement"
            yield Event(
                "scores_changed_only", "info", f"The scores changed with the same files, after a change of {why}."
            )
