"""The sizes past which a file is refused, all well above those of real exports."""

from trialflow.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_JSON_BYTES = 2**30
MAX_EXPANDED_BYTES = 2 * 2**30
MAX_EXPANSION = 200
MAX_COLUMNS = 32_767
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_RECORD_BYTES = 32 * 2**20


def require_at_most(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            f"There are {amount:,} {what}, and the limit is {limit:,}.",
            "Check that this is the intended export, remove stray cells, or split it into several files.",
        )


def require_shape(rows: int, columns: int) -> None:
    require_at_most(columns, MAX_COLUMNS, "columns")
    require_at_most(rows * columns, MAX_CELLS, "cells")
