"""define.xml as a workbook in the sheet layout of Pinnacle 21."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from trialflow.submission.metadata import DOCUMENTS, Define, Item, ItemGroup
from trialflow.tables.xlsx import write_workbook

_SHAPE = "Data Type, Length, Significant Digits, Format, Mandatory, Assigned Value, Codelist"
_SOURCE = "Origin, Source, Pages, Method, Predecessor"
_SHEETS = {
    "Define": "Attribute, Value",
    "Datasets": "Dataset, Label, Class, SubClass, Structure, Key Variables, Standard, Has No Data, Repeating, "
    "Reference Data, Comment",
    "Variables": f"Order, Dataset, Variable, Label, {_SHAPE}, Common, {_SOURCE}, Role, Has No Data, Comment",
    "ValueLevel": f"Order, Dataset, Variable, Where Clause, Label, {_SHAPE}, {_SOURCE}, Comment",
    "WhereClauses": "ID, Dataset, Variable, Comparator, Value",
    "Codelists": "ID, Name, NCI Codelist Code, Data Type, Terminology, Comment, Order, Term, NCI Term Code, "
    "Decoded Value",
    "Dictionaries": "ID, Name, Data Type, Dictionary, Version",
    "Methods": "ID, Name, Type, Description, Expression Context, Expression Code, Document, Pages",
    "Comments": "ID, Description, Document, Pages",
    "Documents": "ID, Title, Href",
}

Row = Mapping[str, object]


def write_specification(define: Define, path: Path) -> Path:
    rows: dict[str, list[Row]] = {name: [] for name in _SHEETS}
    for sheet, row in _rows(define):
        rows[sheet].append(row)
    sheets = {name: pd.DataFrame(rows[name], columns=each.split(", "), dtype=object) for name, each in _SHEETS.items()}
    return write_workbook(path, sheets | {"WhereClauses": sheets["WhereClauses"].drop_duplicates()})


def _rows(define: Define) -> Iterator[tuple[str, Row]]:
    about = {
        "StudyName": define.study,
        "StudyDescription": "DRAFT " * define.draft + define.title,
        "ProtocolName": define.study,
        "StandardName": "SDTM-IG",
        "StandardVersion": define.guide_version,
        "Language": "en",
    }
    yield from (("Define", {"Attribute": name, "Value": value}) for name, value in about.items())
    for dataset in define.datasets:
        yield "Datasets", _dataset(dataset, define)
        for order, item in enumerate(dataset.items, 1):
            yield "Variables", _item(dataset, order, item)
            yield from _value_level(dataset, item)
    yield from _codelists(define)
    for oid, method in define.methods.items():
        yield "Methods", {"ID": _id(oid), "Name": method.name, "Type": "Computation", "Description": method.text}
    yield from (("Comments", {"ID": _id(oid), "Description": text}) for oid, text in define.comments.items())
    for file in define.documents:
        yield "Documents", {"ID": Path(file).stem, "Title": DOCUMENTS[file], "Href": file}


def _dataset(dataset: ItemGroup, define: Define) -> Row:
    return {
        "Dataset": dataset.name,
        "Label": dataset.label,
        "Class": dataset.kind,
        "Structure": dataset.structure,
        "Key Variables": ",".join(dataset.keys),
        "Standard": f"SDTMIG {define.guide_version}" if dataset.standard else None,
        "Has No Data": None if dataset.file else "Yes",
        "Repeating": "Yes" if dataset.repeating else "No",
        "Reference Data": "No",
        "Comment": _id(dataset.comment),
    }


def _item(dataset: ItemGroup, order: int, item: Item) -> Row:
    origin = item.origin and {"Origin": item.origin.type, "Source": item.origin.source, "Pages": item.origin.pages}
    return {
        "Order": order,
        "Dataset": dataset.name,
        "Variable": item.name,
        "Label": item.label,
        "Data Type": item.shape.type,
        "Length": item.shape.length,
        "Significant Digits": item.shape.decimals,
        "Mandatory": "Yes" if item.mandatory else "No",
        "Codelist": _id(item.codelist),
        "Method": _id(item.method),
        "Role": item.role,
        "Has No Data": "Yes" if item.no_data else None,
        "Comment": _id(item.comment),
        **(origin or {}),
    }


def _value_level(dataset: ItemGroup, item: Item) -> Iterator[tuple[str, Row]]:
    for order, entry in enumerate(item.values, 1):
        if where := entry.where:
            yield "ValueLevel", {**_item(dataset, order, entry), "Where Clause": _id(where.oid)}
            clause = {"ID": _id(where.oid), "Dataset": dataset.name, "Variable": where.variable}
            yield "WhereClauses", clause | {"Comparator": "EQ", "Value": where.value}


def _codelists(define: Define) -> Iterator[tuple[str, Row]]:
    for oid, codelist in define.codelists.items():
        row: dict[str, object] = {"ID": _id(oid), "Name": codelist.name, "Data Type": codelist.type}
        if codelist.dictionary:
            yield "Dictionaries", row | {"Dictionary": codelist.dictionary, "Version": codelist.version}
        if codelist.code:
            row |= {"NCI Codelist Code": codelist.code, "Terminology": f"SDTM {define.terminology_version}"}
        for order, term in enumerate(codelist.terms, 1):
            about = {"Order": order, "Term": term.value, "NCI Term Code": term.code, "Decoded Value": term.decode}
            yield "Codelists", row | about


def _id(oid: str | None) -> str | None:
    """The layout's identifiers have no prefix for their kind."""
    return oid and oid.partition(".")[2]
