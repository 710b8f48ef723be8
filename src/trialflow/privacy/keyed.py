"""Pseudonyms, date shifts and noise. All follow from one secret key, so that a later export joins an earlier one."""

import hashlib
import hmac
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

# No digits and no vowels: a pseudonym can neither contain a subject's number nor spell a word.
_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
_LENGTH = 14  # 60 bits. Among a million subjects, the chance of a collision is under one in a million.


@dataclass(frozen=True)
class Secrets:
    key: bytes = field(repr=False)

    def pseudonyms(self, values: pd.Series, purpose: str, prefix: str) -> pd.Series:
        def spell(value: str) -> str:
            number = self._number(purpose, value)
            return prefix + "".join(_LETTERS[number // 20**place % 20] for place in range(_LENGTH))

        return each_distinct(values, spell)

    def shifts(self, subjects: pd.Series, most: int) -> np.ndarray:
        """Each subject's, from -`most` to `most` days and never 0. It is 0 only where there is no subject."""
        codes, distinct = pd.factorize(subjects)
        drawn = np.array([self._number("shift", subject) % (2 * most) - most for subject in distinct], dtype=np.int64)
        return np.append(drawn + (drawn >= 0), 0)[codes]

    def uniform(self, records: pd.Series) -> np.ndarray:
        """From -1 to 1, and the same for a record in every export, so that it cannot be averaged away."""
        key = f"{self._number('noise', ''):064x}"[:16]
        hashed = pd.util.hash_array(records.to_numpy(dtype=object), hash_key=key, categorize=False)
        return hashed / 2.0**63 - 1

    def _number(self, purpose: str, value: str) -> int:
        return int.from_bytes(hmac.digest(self.key, f"{purpose}\0{value.strip()}".encode(), hashlib.sha256))


def each_distinct(values: pd.Series, change: Callable[[str], str | None]) -> pd.Series:
    codes, distinct = pd.factorize(values)
    changed = pd.array([change(value) for value in distinct.tolist()], dtype="str")
    return pd.Series(changed.take(codes, allow_fill=True), index=values.index)
