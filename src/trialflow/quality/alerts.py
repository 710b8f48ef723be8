"""Which findings are worth an alert, and when one counts as resolved."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from trialflow.quality.study_rows import StudyRows
from trialflow.records.alerts import Alert

PIPELINE = "quality"
RAISED = ["HIGH", "CRITICAL"]


def fatal_alerts(study: StudyRows) -> list[tuple[int, Alert]]:
    """One for each fatal SAE, with its subject's line. AESEQ is not in the identity, because exports renumber it."""
    return [
        (
            row.line,
            _alert(
                study.name, row, "fatal_sae", "CRITICAL", "A fatal SAE is recorded in SDTM.", _text(row.detail) or ""
            ),
        )
        for row in _each(study.rows[study.rows["feature"] == "fatal_sae_count"])
    ]


def score_alerts(
    lines: pd.DataFrame, places: pd.DataFrame, signals: pd.DataFrame, notes: pd.DataFrame
) -> Iterator[Alert]:
    pending = lines.loc[
        lines["sae_pending_count"] > 0, ["study", "site", "subject", "sae_pending_count", "sae_overdue_count"]
    ]
    for row in _each(pending):
        message = f"SAE discrepancies that await review: {row.sae_pending_count:.0f}."
        overdue = f" Overdue: {row.sae_overdue_count:.0f}." if row.sae_overdue_count else ""
        yield _alert(row.study, row, "pending_sae", "CRITICAL" if overdue else "HIGH", message + overdue)
    for row in _each(places.loc[places["consensus"].isin(RAISED), ["study", "site", "consensus", "action", "reason"]]):
        yield _alert(row.study, row, "consensus", row.consensus, f"{row.consensus}, for {row.action}. {row.reason}.")
    for row in _each(signals[signals["site"].isna() & signals["level"].isin(RAISED)]):
        message = f"The {row.agent.replace('_', ' ')} agent is {row.level}. {row.actions}".strip()
        yield _alert(row.study, row, "agent", row.level, message, row.agent)
    for row in _each(notes[notes["severity"] == "error"]):
        yield _alert(row.study, row, "file_not_used", "MEDIUM", f"{row.file}: {row.text}".removeprefix(": "), row.file)


def was_assessed(studies: dict[str, StudyRows], signals: pd.DataFrame, trends: pd.DataFrame) -> Callable[[Alert], bool]:
    """An alert is not resolved by the loss of the report that raised it."""
    voted = signals[signals["site"].isna() & signals["level"].notna()]
    voters = set(zip(voted["study"], voted["agent"], strict=True))
    votes = trends[trends["site"].isna()].groupby("study")["votes"]
    as_informed = (votes.last() >= votes.max()).to_dict()

    def assessed(alert: Alert) -> bool:
        if (study := studies.get(alert.study)) is None:
            return False
        by_kind = {
            "fatal_sae": "fatal_events" in study.known,
            "pending_sae": "sae" in study.known,
            "consensus": as_informed[study.name],
            "agent": (study.name, alert.key) in voters,
        }
        return by_kind.get(alert.kind, True)

    return assessed


def _each(frame: pd.DataFrame) -> Iterator[Any]:
    return iter(frame.itertuples(index=False))


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def _alert(study: str, row: Any, kind: str, severity: Any, message: str, key: str = "") -> Alert:
    site, subject = (_text(getattr(row, name, None)) for name in ("site", "subject"))
    return Alert(PIPELINE, study, kind, severity, message, site, subject, key)
