"""From an SDTM cell, through the spec entries that made it, to the raw cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from trialflow.documents import load_document, suggest
from trialflow.errors import InputError
from trialflow.files import hash_file
from trialflow.records.audit import AuditTrail
from trialflow.records.runs import Manifest, load_manifest
from trialflow.records.signatures import signed_by
from trialflow.sdtm.lineage import FOLDER, INDEX, Entry, Lineage, columns_behind
from trialflow.sdtm.signoff import APPROVED
from trialflow.sdtm.study import Study
from trialflow.tables.cells import spell_number
from trialflow.tables.compact import expand_frame, read_compact
from trialflow.tables.read import read_tables
from trialflow.tables.table import Table

MOST_RECORDS = 5
_MOST_CONTRIBUTORS = 3
_HIDDEN = "Hidden, because it shows the arm."


@dataclass(frozen=True)
class Link:
    """One step of a trace, and the steps behind it. `value` is None where it is not known, and empty where blank."""

    kind: str
    place: str
    value: str | None = None
    how: str = ""
    behind: list["Link"] = field(default_factory=list)


def more(count: int, shown: int = MOST_RECORDS) -> list[Link]:
    return [Link("records", f"And {count - shown:,} more")] * (count > shown)


class Tracer:
    """Traces the published datasets of one study. `hidden` says which variables someone who is blinded may not see."""

    def __init__(self, study: Study, hidden: Callable[[str, str], bool] | None = None) -> None:
        manifest = load_manifest(study.results, "sdtm")
        if not manifest or not (study.results / FOLDER / INDEX).is_file():
            raise InputError("holds no SDTM that trialflow made.", "Run `trialflow sdtm` first.", file=study.results)
        self.study, self.manifest, self._hidden = study, manifest, hidden
        self._lineage = load_document(study.results / FOLDER / INDEX, Lineage)
        self._datasets: dict[str, pd.DataFrame] = {}
        self._raw: dict[str, Table | None] = {}

    @cached_property
    def sign_off(self) -> Link:
        return _sign_off(self.study.results, self.manifest)

    def records(self, dataset: str, where: Mapping[str, object]) -> pd.DataFrame:
        """Those that have these values, indexed by their row from 1."""
        records = self._dataset(dataset)
        for variable, value in where.items():
            self._require_variable(dataset, variable)
            column = records[variable]
            records = records[column == (pd.to_numeric(str(value), "coerce") if column.dtype.kind == "f" else value)]
        return records

    def cell(self, dataset: str, variable: str, row: int) -> Link:
        self._require_variable(dataset, variable)
        if row not in self._dataset(dataset).index:
            raise InputError(f"{dataset} has no row {row}.", f"It has {len(self._dataset(dataset)):,}.")
        record = self._dataset(dataset).loc[row].to_dict()
        keys = [f"{key} {_spell(record[key])}" for key in ("USUBJID", f"{dataset}SEQ", "QNAM") if key in record]
        parent, name = dataset.removeprefix("SUPP"), variable
        if parent != dataset:
            name = {"QVAL": record["QNAM"], "IDVARVAL": record["IDVAR"]}.get(variable, variable)
            record = {key: record[key] for key in record if str(key).startswith("_")} | {name: record[variable]}
        place = f"{dataset}.{variable}, row {row} ({', '.join(keys)})"
        if self._hidden and self._hidden(parent, name):
            return Link("cell", place, how=_HIDDEN)
        return Link("cell", place, _spell(record[name]), behind=self._variable(parent, name, record, set()))

    def _variable(self, dataset: str, name: str, record: dict[Any, Any], seen: set[tuple]) -> list[Link]:
        source = self._lineage.sources[dataset][record["_source"] - 1]
        if name.startswith(("raw.", "item.")):
            item = source.items[record["_item"] - 1] if record["_item"] else {}
            column = name[4:] if name.startswith("raw.") else item.get(name[5:])
            return [self._raw_cell(record, column)] if column else []
        if not (entry := self._lineage.entry(dataset, name, source)):
            return []
        if self._hidden and name[0] != "_" and self._hidden(dataset, name):
            return [Link("entry", entry.name, how=_HIDDEN)]
        value = _spell(record[name]) if name in record else None
        if (key := (entry.name, record["_line"], record["_item"])) in seen:
            return [Link("entry", entry.name, value, "As above.")]
        seen.add(key)
        if entry.over:
            behind = self._contributors(entry, *entry.over, record, seen)
        else:
            behind = [link for read in entry.reads for link in self._variable(dataset, read, record, seen)]
        return [Link("entry", entry.name, value, f"{entry.verb}: {entry.reason}", behind)]

    def _contributors(
        self, entry: Entry, dataset: str, name: str, record: dict[Any, Any], seen: set[tuple]
    ) -> list[Link]:
        """The records that gave an aggregate its value, as far as the published datasets show them."""
        published = f"sdtm/{dataset.lower()}.parquet" in self.manifest.outputs
        records = self._dataset(dataset) if published else pd.DataFrame()
        where = entry.params.get("where")
        keys = [*entry.reads, name, *([where.get("source")] if where else [])]
        plain = not where or where.get("test") in ("in", "present")
        if not plain or not all(key in records for key in keys) or not all(key in record for key in entry.reads):
            how = f"Those with the same {', '.join(entry.reads)}."
            # Within its own dataset, the record is itself one of them.
            own = (
                self._variable(dataset, name, record, seen)
                if entry.name.startswith(f"{dataset}.") and not where
                else []
            )
            return [Link("records", f"{dataset}.{name}", how=how + " This record's own:" * bool(own), behind=own)]
        records = expand_frame(self.records(dataset, {key: record[key] for key in entry.reads})).dropna(subset=keys)
        if where and where["test"] == "in":
            records = records[records[where["source"]].isin(where["values"])]
        if entry.params["function"] != "only" and len(records):
            records = records[records[name] == records[name].agg(entry.params["function"])]
        chosen = records.head(_MOST_CONTRIBUTORS).to_dict("records")
        return [link for other in chosen for link in self._variable(dataset, name, other, seen)]

    def _raw_cell(self, record: dict[Any, Any], column: str) -> Link:
        file, sheet = self._lineage.tables[record["_table"]]
        place = ", ".join(
            [f"raw/{file}", *[f"sheet {sheet}"] * bool(sheet), f"row {record['_line']}", f"column {column}"]
        )
        if {(record["_table"], column), (None, column)} & self._hidden_columns:
            return Link("raw", place, how=_HIDDEN)
        if record["_table"] not in self._raw:
            self._raw[record["_table"]] = self._read(file, sheet)
        if not (table := self._raw[record["_table"]]):
            return Link("raw", place, how="The file has changed or gone since, so its value is not shown.")
        return Link(
            "raw", place, _spell(table.frame.at[record["_line"], column if column in table.frame else column[:-1]])
        )

    @cached_property
    def _hidden_columns(self) -> set[tuple[str | None, str]]:
        """By table. A safe variable can read the same raw column as a hidden one, as ARMNRS does that of ARM."""
        hidden: set[tuple[str | None, str]] = set()
        for dataset, source, column in columns_behind(self._lineage, self._hidden) if self._hidden else ():
            if f"sdtm/{dataset.lower()}.parquet" not in self.manifest.outputs:
                hidden.add((None, column))
                continue
            records = self._dataset(dataset)
            tables = records.loc[records["_source"] == source, "_table"].unique()
            hidden |= {(table, column) for table in list(tables) or [None]}
        return hidden

    def _read(self, file: str, sheet: str | None) -> Table | None:
        path = self.study.folder / "raw" / file
        if not path.is_file() or hash_file(path) != self.manifest.inputs.get(f"raw/{file}"):
            return None
        tables = read_tables(path, self.study.settings.for_file(path.name))
        return next((table for table in tables if table.sheet == sheet), None)

    def _dataset(self, name: str) -> pd.DataFrame:
        if name not in self._datasets:
            files = [f"{folder}/{name.lower()}.parquet" for folder in ("sdtm", FOLDER)]
            if files[0] not in self.manifest.outputs:
                known = [Path(each).stem.upper() for each in self.manifest.outputs if each.startswith(FOLDER)]
                raise InputError(f"there is no dataset {name}.{suggest(name, known)}")
            paths = [self.study.results / file for file in files]
            if any(
                not p.is_file() or hash_file(p) != self.manifest.outputs[f] for p, f in zip(paths, files, strict=True)
            ):
                raise InputError(f"{name} is not as its run made it.", "Run `trialflow audit verify`.")
            joined = pd.concat([read_compact(path) for path in paths], axis=1)
            self._datasets[name] = joined.set_axis(range(1, len(joined) + 1))
        return self._datasets[name]

    def _require_variable(self, dataset: str, variable: str) -> None:
        known = [str(name) for name in self._dataset(dataset) if not str(name).startswith("_")]
        if variable not in known:
            raise InputError(f"{dataset} has no variable {variable}.{suggest(variable, known)}")


def _sign_off(results: Path, manifest: Manifest) -> Link:
    place = f"Spec {manifest.details['spec_hash'][:12]}, run {manifest.run}"
    edited = f" Edited by hand: {', '.join(names)}." if (names := manifest.details["edited_programs"]) else ""
    for entry in AuditTrail(results).entries(APPROVED):
        if entry.number == manifest.details["approval"]:
            when = f"{entry.time[:19].replace('T', ' ')} UTC, in audit entry {entry.number}"
            return Link(
                "sign-off", place, how=f"Approved by {signed_by(entry)} at {when}: {entry.details['reason']}{edited}"
            )
    return Link("sign-off", place, how=f"A draft: nobody approved it.{edited}")


def _spell(value: Any) -> str:
    return "" if pd.isna(value) else str(spell_number(float(value)) if isinstance(value, float) else value)
