"""What is new, worse or resolved since the last run."""

import pandas as pd

from trialflow.quality.assessment import typed_table
from trialflow.records.alerts import Changes

_COLUMNS = ("change", "id", "status", "severity", "study", "site", "subject", "kind", "message", "raised_run")


def list_changes(changes: Changes) -> pd.DataFrame:
    """This run's alerts, each with its `change`: new, worse, continuing, resolved or unassessed."""
    rows = [
        (change, *(getattr(a, name) for name in _COLUMNS[1:])) for change, own in vars(changes).items() for a in own
    ]
    return typed_table(rows, dict.fromkeys(_COLUMNS, "str"))


def count_moves(table: pd.DataFrame) -> dict[str, int]:
    """How many subjects or sites are in a worse or a better category than in the last run, or are scored first now."""
    now, before = (
        table[name].map({"Low": 0, "Medium": 1, "High": 2}).astype(float) for name in ("risk", "previous_risk")
    )
    moves = {"new": before.isna() & now.notna(), "worse": now > before, "better": now < before}
    return {name: int(moved.sum()) for name, moved in moves.items()}
