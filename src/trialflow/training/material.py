"""What a chapter is made of, and the facts of one domain that it draws on."""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from trialflow.documents import suggest
from trialflow.errors import InputError
from trialflow.markdown import plain
from trialflow.sdtm.spec import Dataset, Mapping, Spec, load_spec
from trialflow.sdtm.study import Study
from trialflow.sdtm.trace import Link, Tracer


@dataclass(frozen=True)
class Exercise:
    question: str
    answer: str


@dataclass(frozen=True)
class Lesson:
    """`parts` are blocks of Markdown."""

    title: str
    goal: str
    parts: list[str]
    exercises: list[Exercise] = field(default_factory=list)


@dataclass
class Material:
    study: Study
    domain: str

    @cached_property
    def spec(self) -> Spec:
        return load_spec(self.study.results / "spec" / "spec.json")

    @cached_property
    def dataset(self) -> Dataset:
        named = {dataset.name: dataset for dataset in self.spec.submitted}
        if self.domain not in named:
            raise InputError(
                f"the demo has no domain {self.domain}.{suggest(self.domain, named)}", f"It has {', '.join(named)}."
            )
        return named[self.domain]

    @cached_property
    def tracer(self) -> Tracer:
        return Tracer(self.study)

    @cached_property
    def records(self) -> pd.DataFrame:
        return self.tracer.records(self.domain, {})[[variable.name for variable in self.dataset.submitted]]

    @cached_property
    def findings(self) -> pd.DataFrame:
        return pd.read_parquet(self.study.results / "validation" / "findings.parquet").query("dataset == @self.domain")

    @cached_property
    def problems(self) -> pd.DataFrame:
        listed = pd.read_csv(self.study.results / "qc" / "problems.csv", dtype="str")
        return listed[listed["entry"].str.startswith(f"{self.domain}.")]

    @cached_property
    def comparison(self) -> dict:
        compared = json.loads((self.study.results / "qc" / "comparison.json").read_bytes())
        return next(each for each in compared if each["dataset"] == self.domain)

    def mappings(self, *verbs: str) -> list[Mapping]:
        """Of submitted variables that have a value: the first for each."""
        filled = set(self.records.dropna(axis=1, how="all"))
        fitting = (
            each for each in self.dataset.mappings if each.variable in filled and (not verbs or each.verb in verbs)
        )
        return list({each.variable: each for each in reversed(list(fitting))}.values())[::-1]

    def examples(self, variable: str, count: int = 3) -> list[Link]:
        """Traces of cells with different values, from across the dataset."""
        rows = self.records[variable].dropna().drop_duplicates().index
        return [self.tracer.cell(self.domain, variable, row) for row in rows[:: max(1, len(rows) // count)][:count]]

    def program_step(self, file: str, variable: str) -> str:
        """The commented step of a generated program that makes the variable."""
        blocks = re.split(r"\n(?=\n|# |-- )", (self.study.results / "programs" / file).read_text(encoding="utf-8"))
        own = (
            block
            for block in blocks
            if block.lstrip("#- \n").startswith((f"{self.domain}.{variable} ", f"{self.domain}.{variable}:"))
        )
        return "\n".join(next(own, "").strip().splitlines()[:14])


def raw_cells(link: Link) -> list[Link]:
    return [link] if link.kind == "raw" else [cell for behind in link.behind for cell in raw_cells(behind)]


def as_list(link: Link, depth: int = 0) -> str:
    line = f"{'  ' * depth}- {plain(link.place)}" + (f" = **{plain(link.value)}**" if link.value else "")
    return "\n".join(
        [line + (f" ({plain(link.how)})" if link.how else ""), *(as_list(each, depth + 1) for each in link.behind)]
    )
