"""The hash chain of the audit trail, and what each kind of break in it means."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from trialflow.files import hash_content
from trialflow.records.schema import AUDIT, FIRST_PREVIOUS_HASH


def seal(row: Mapping[str, Any]) -> str:
    """Hash the stored text, so that checking never depends on how JSON is written back."""
    return hash_content({column.name: str(row[column.name]) for column in AUDIT.columns if column.name != "hash"})


def _span(first: int, last: int) -> str:
    return f"Entry {first} is" if first == last else f"Entries {first} to {last} are"


def chain_problems(rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    broken = {row["number"] for row in rows if seal(row) != row["hash"]}
    # Each broken entry is tried under each of these numbers, so their count is capped.
    suspects = sorted(set(range(1, len(rows) + 1)) - ({row["number"] for row in rows} - broken))[:50]
    last_number, last_hash, last_intact = 0, FIRST_PREVIOUS_HASH, True
    for row in rows:
        number = row["number"]
        intact = number not in broken
        if number > last_number + 1:
            yield f"{_span(last_number + 1, number - 1)} missing: removed from before entry {number}."
        if not intact:
            yield _altered_or_moved(row, suspects)
        elif last_intact and number == last_number + 1 and row["previous_hash"] != last_hash:
            yield f"Entry {number} does not follow from entry {last_number}: one of them was rewritten."
        last_number, last_hash, last_intact = number, row["hash"], intact


def _altered_or_moved(row: dict[str, Any], suspects: Sequence[int]) -> str:
    """A moved entry matches its hash again under its old number."""
    for original in suspects:
        if seal(row | {"number": original}) == row["hash"]:
            return f"Entry {row['number']} was reordered: it was written as entry {original}."
    return f"Entry {row['number']} was altered or moved: its content does not match its hash."


def end_problems(rows: Sequence[dict[str, Any]], head_number: int, head_hash: str) -> Iterator[str]:
    last = rows[-1]["number"] if rows else 0
    if last < head_number:
        yield f"{_span(last + 1, head_number)} missing: the end of the trail was cut off."
    elif last > head_number:
        yield f"{_span(head_number + 1, last)} past the recorded end of the trail: added by another program."
    elif rows and rows[-1]["hash"] != head_hash:
        yield f"Entry {last} is not the one that was written last: it was rewritten or moved."


def anchor_problems(rows: Sequence[dict[str, Any]], number: int, anchored_hash: str) -> Iterator[str]:
    found = next((row["hash"] for row in rows if row["number"] == number), None)
    if found is None:
        yield f"Entry {number} is recorded elsewhere but is not in the trail: it was removed, or the end was cut off."
    elif found != anchored_hash:
        yield f"Entry {number} does not have the hash recorded elsewhere: the trail was rewritten at or before it."
