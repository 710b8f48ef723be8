"""The datasets that a spec gives, and writing them as Parquet and XPT."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from trialflow.sdtm.spec import Spec, Variable
from trialflow.standards.domains import supplemental_domain
from trialflow.tables.parquet import write_parquet
from trialflow.tables.xpt import write_xpt

# Where each record came from. Both programs carry these beside the variables.
ORIGIN = ["_table", "_source", "_line", "_item"]


@dataclass(frozen=True)
class Output:
    name: str
    label: str
    variables: list[Variable]
    key: list[str]

    @property
    def file(self) -> str:
        return f"{self.name.lower()}.parquet"

    @property
    def labels(self) -> dict[str, str]:
        return {variable.name: variable.label for variable in self.variables}

    @property
    def is_supplemental(self) -> bool:
        return self.name.startswith("SUPP")


def outputs(spec: Spec) -> list[Output]:
    qualifiers = [
        Variable(name=name, label=v.label, type=v.type) for name, v in supplemental_domain().variables.items()
    ]
    found = []
    for dataset in spec.submitted:
        key = ["USUBJID", dataset.sequence] if dataset.sequence else dataset.keys
        found.append(Output(dataset.name, dataset.label, dataset.submitted, key))
        if dataset.qualifiers:
            label = f"Supplemental Qualifiers for {dataset.name}"
            found.append(Output(f"SUPP{dataset.name}", label, qualifiers, ["USUBJID", "IDVARVAL", "QNAM"]))
    return found


def write_labelled(frame: pd.DataFrame, output: Output, path: Path, about: dict[str, str]) -> None:
    write_parquet(frame[list(output.labels)], path, labels=output.labels, label=output.label, metadata=about)


def write_transport(frame: pd.DataFrame, output: Output, path: Path, draft: bool) -> None:
    label = f"DRAFT {output.label}".encode()[:40].decode(errors="ignore").rstrip() if draft else output.label
    write_xpt(frame[list(output.labels)], path, name=output.name, label=label, labels=output.labels)
