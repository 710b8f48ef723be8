"""Joining supplemental qualifiers to the records that they qualify."""

import pandas as pd

from trialflow.sdtm.folder import Sdtm
from trialflow.sdtm.notes import Note, note_records
from trialflow.sdtm.typed import as_text
from trialflow.tables.compact import expand, expand_frame

_PARTS = ["USUBJID", "IDVAR", "IDVARVAL", "QNAM", "QLABEL", "QVAL"]


def with_qualifiers(sdtm: Sdtm) -> Sdtm:
    """The same datasets without SUPP--, each qualifier being a text variable of its parent."""
    datasets = {name: frame for name, frame in sdtm.datasets.items() if not name.startswith("SUPP")}
    joined = Sdtm(datasets, {name: dict(sdtm.labels.get(name, {})) for name in datasets}, list(sdtm.notes))
    for name in sorted(sdtm.datasets.keys() - datasets.keys()):
        records = expand_frame(sdtm.datasets[name].filter([*_PARTS, "RDOMAIN"]))
        parents = records["RDOMAIN"] if name == "SUPPQUAL" and "RDOMAIN" in records else name[4:]
        qualifiers = records.reindex(columns=_PARTS).astype("str").assign(PARENT=parents)
        for (parent, qnam), rows in qualifiers.fillna({"QNAM": "", "PARENT": ""}).groupby(["PARENT", "QNAM"]):
            _add_qualifier(joined, name, str(parent), str(qnam).upper(), rows)
    return joined


def _add_qualifier(sdtm: Sdtm, name: str, domain: str, qnam: str, rows: pd.DataFrame) -> None:
    parent = sdtm.datasets.get(domain)
    if parent is None or "USUBJID" not in parent:
        sdtm.notes.append(Note(name, f"{qnam} is not used: its parent {domain} is not among the datasets.", len(rows)))
        return
    if not qnam or qnam in parent:
        sdtm.notes.append(
            Note(name, f"QNAM {qnam or 'is missing, or'} is a variable of {domain}: not used.", len(rows))
        )
        return
    pairs = pd.concat(_pairs(parent, str(idvar), part) for idvar, part in rows.groupby(rows["IDVAR"].fillna("")))
    values = pairs.drop_duplicates(["record", "QVAL"])
    disputed = values.loc[values["record"].duplicated(), "record"]
    agreed = values[~values["record"].isin(disputed)].set_index("record")["QVAL"]
    sdtm.datasets[domain] = parent.assign(**{qnam: agreed.reindex(parent.index)})
    sdtm.labels[domain][qnam] = next(iter(rows["QLABEL"].dropna()), qnam)
    orphans = ~rows.index.to_series().isin(pairs["qualifier"])
    sdtm.notes.extend(note_records(name, f"{qnam} points at no record of {domain}, and is not used.", rows, orphans))
    differing = parent.index.to_series().isin(disputed)
    sdtm.notes.extend(note_records(name, f"{qnam} has several values, and is left missing.", parent, differing))


def _pairs(parent: pd.DataFrame, idvar: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Each qualifier beside each record that it points at. With no IDVAR, it qualifies the whole subject."""
    key, given = pd.Series("", parent.index, dtype="str"), pd.Series("", rows.index, dtype="str")
    if idvar:
        key, given = expand(parent.reindex(columns=[idvar.upper()]).iloc[:, 0]), rows["IDVARVAL"]
        if pd.api.types.is_float_dtype(key):
            key, given = as_text(key), as_text(pd.to_numeric(given, errors="coerce").astype(float))
    records = pd.DataFrame({"USUBJID": expand(parent["USUBJID"]), "key": key, "record": parent.index}).dropna()
    return records.merge(rows[["USUBJID", "QVAL"]].assign(key=given, qualifier=rows.index), on=["USUBJID", "key"])
