"""The order in which a spec's mappings can run."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from trialflow.sdtm.conditions import references
from trialflow.sdtm.spec import Dataset, Mapping, Source, Spec, entry_name
from trialflow.sdtm.verbs import Aggregate, Params, Registry, Sequence, Verb
from trialflow.standards.domains import VariableType


@dataclass(frozen=True)
class Step:
    dataset: Dataset
    mapping: Mapping
    verb: Verb
    params: Params

    @property
    def entry(self) -> str:
        return entry_name(self.dataset, self.mapping)

    @property
    def type(self) -> VariableType:
        return self.dataset.types[self.mapping.variable]

    @property
    def needs(self) -> list[tuple[str, str]]:
        """The dataset and name of everything that this step reads."""
        own, params = self.dataset.name, self.params
        if isinstance(params, Aggregate):
            there = [params.variable, *params.by, *references(params.where)]
            return [(own, name) for name in params.by] + [(params.dataset, name) for name in there]
        names = ["USUBJID", *self.dataset.keys] if isinstance(params, Sequence) else references(params)
        return [(own, name) for name in names]


@dataclass(frozen=True)
class Plan:
    """First each source's own steps, then the steps over whole datasets, each after those that it reads."""

    spec: Spec
    steps: list[Step]

    def collecting(self, dataset: Dataset, source: Source) -> list[Step]:
        return [s for s in self.steps if s.dataset is dataset and s.mapping.source == source.name]

    @property
    def deriving(self) -> list[Step]:
        return [step for step in self.steps if step.mapping.source is None]

    def collected(self, dataset: Dataset) -> list[str]:
        """The variables that the dataset has once its sources are stacked."""
        names = {mapping.variable for mapping in dataset.mappings if mapping.source}
        return [variable.name for variable in dataset.variables if variable.name in names]

    @cached_property
    def columns_read(self) -> set[tuple[str, str]]:
        """Each raw table and column that the spec reads."""
        sources = ((dataset, source) for dataset in self.spec.datasets for source in dataset.sources)
        return {(source.table, name) for dataset, source in sources for name in self.raw_columns(dataset, source)}

    def raw_columns(self, dataset: Dataset, source: Source) -> list[str]:
        nodes = [source, *(step.params for step in self.collecting(dataset, source))]
        read = [ref.removeprefix("raw.") for ref in references(nodes) if ref.startswith("raw.")]
        return list(dict.fromkeys([*read, *(column for item in source.items for column in item.columns.values())]))


def make_plan(spec: Spec, registry: Registry) -> Plan:
    """Raises graphlib.CycleError, whose second argument lists the entries, if mappings depend on each other."""
    steps = [
        Step(dataset, mapping, registry[mapping.verb], registry[mapping.verb].params.model_validate(mapping.params))
        for dataset in spec.datasets
        for mapping in dataset.mappings
    ]
    return Plan(spec, list(_in_order(steps)))


def _in_order(steps: list[Step]) -> Iterator[Step]:
    makers = {(step.dataset.name, step.mapping.variable, step.mapping.source): step.entry for step in steps}
    graph = {
        step.entry: [makers[key] for need in step.needs if (key := (*need, step.mapping.source)) in makers]
        for step in steps
    }
    position = {step.entry: index for index, step in enumerate(steps)}
    sorter = TopologicalSorter(graph)
    sorter.prepare()
    ready: list[int] = []
    while sorter.is_active():
        for entry in sorter.get_ready():
            heapq.heappush(ready, position[entry])
        # Staying in one dataset for as long as possible makes the programs read like the spec.
        step = steps[heapq.heappop(ready)]
        sorter.done(step.entry)
        yield step
