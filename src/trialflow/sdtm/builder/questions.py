"""Raising the decisions that a person must make, and applying the answers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from trialflow.documents import read_document, suggest
from trialflow.errors import InputError
from trialflow.sdtm.spec import Decision, Option


@cache
def _texts() -> dict[str, Any]:
    return read_document(Path(__file__).with_name("questions.yaml"))


def option(kind: str, name: str, identifier: str | None = None, **facts: str) -> Option:
    label, pros, cons = _texts()[kind]["options"][name]
    return Option(id=identifier or name, label=label.format(**facts), pros=f"{pros}.", cons=f"{cons}.")


@dataclass
class Questions:
    answers: dict[str, str]
    raised: dict[str, Decision] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.answers:
            if (kind := name.partition(".")[0]) not in _texts():
                raise InputError(f"there is no decision {name}.{suggest(kind, _texts())}", "Correct its name.")

    @contextmanager
    def counted_already(self) -> Iterator[None]:
        """For reading a column a second time, whose rows must not be counted twice."""
        rows = {name: decision.rows for name, decision in self.raised.items()}
        yield
        for name, count in rows.items():
            self.raised[name].rows = count

    def ask(
        self, name: str, rows: int, recommended: str, options: Sequence[str | Option] | None = None, **facts: str
    ) -> str:
        """The answer, or else the recommendation. Asking again adds to the rows affected."""
        if earlier := self.raised.get(name):
            earlier.rows += rows
            return earlier.chosen
        kind = name.partition(".")[0]
        names = options or list(_texts()[kind]["options"])
        offered = [option(kind, each, **facts) if isinstance(each, str) else each for each in names]
        chosen = self.answers.get(name, recommended)
        if chosen not in [each.id for each in offered]:
            remedy = f"Choose one of: {', '.join(each.id for each in offered)}."
            raise InputError(f"{chosen} is not an option of the decision {name}.", remedy)
        question = _texts()[kind]["question"].format(**facts)
        self.raised[name] = Decision(
            id=name, question=question, options=offered, recommended=recommended, chosen=chosen, rows=rows
        )
        return chosen
