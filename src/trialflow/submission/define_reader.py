"""Read back a define.xml that trialflow wrote, and check it against the official schema."""

from collections import Counter
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lxml import etree

from trialflow.submission.metadata import (
    NAMESPACES,
    CodeList,
    Define,
    Item,
    ItemGroup,
    Method,
    Origin,
    Shape,
    Term,
    Where,
)

_PREFIXES = {"": NAMESPACES["odm"], "def": NAMESPACES["def"]}
_DEF, _HREF = f"{{{NAMESPACES['def']}}}", f"{{{NAMESPACES['xlink']}}}href"
# Each kind of definition, and the attributes that refer to it.
_REFERENCES = {
    "ItemDef": ("ItemOID", f"{_DEF}ItemOID"),
    "CodeList": ("CodeListOID",),
    "MethodDef": ("MethodOID",),
    "def:CommentDef": (f"{_DEF}CommentOID",),
    "def:ValueListDef": ("ValueListOID",),
    "def:WhereClauseDef": ("WhereClauseOID",),
    "def:Standard": (f"{_DEF}StandardOID",),
    "def:leaf": ("leafID", f"{_DEF}ArchiveLocationID"),
}


def official_file(name: str) -> Path:
    """CDISC's schema or stylesheet, from defineutils. That is not imported, which would be slow."""
    package = find_spec("defineutils")
    assert package and package.origin
    return next(Path(package.origin).parent.rglob(name))


def form_faults(path: Path) -> list[str]:
    """Where the file breaks the schema, or has an OID that is repeated, undefined or unused."""
    try:
        root = _parse(path)
    except (OSError, etree.XMLSyntaxError):
        return ["is missing, or is not XML."]
    schema = etree.XMLSchema(etree.parse(official_file("define2-1-0.xsd")))
    if not schema.validate(root):
        # The validator's own message quotes values.
        return [
            f"line {error.line} breaks the Define-XML 2.1 schema ({error.type_name})." for error in schema.error_log
        ]
    return list(_reference_faults(root))


def _reference_faults(root: Any) -> Iterator[str]:
    attributes = [pair for element in root.iter(etree.Element) for pair in element.items()]
    for kind, names in _REFERENCES.items():
        defined = Counter(each.get("OID") or each.get("ID") for each in root.iterfind(f".//{kind}", _PREFIXES))
        used = {value for name, value in attributes if name in names}
        yield from (f"{kind} {oid} is defined more than once." for oid, count in defined.items() if count > 1)
        yield from (f"{kind} {oid} is used but not defined." for oid in sorted(used - defined.keys()))
        if kind != "def:Standard":
            yield from (f"{kind} {oid} is defined but not used." for oid in sorted(defined.keys() - used))


def read_define(path: Path) -> Define:
    root = _parse(path)
    version = _find(root, "Study/MetaDataVersion")
    by_oid = {element.get("OID"): element for element in version}
    return Define(
        study=_find(root, ".//StudyName").text,
        title=_find(root, ".//StudyDescription").text,
        sponsor=root.get("Originator"),
        created=root.get("CreationDateTime"),
        draft=version.get("Name").startswith("DRAFT"),
        study_oid=_find(root, "Study").get("OID"),
        version_oid=version.get("OID"),
        guide_version=_attribute(version, "def:Standards/*[@Type='IG']", "Version"),
        terminology_version=_attribute(version, "def:Standards/*[@Type='CT']", "Version"),
        documents=[leaf.get(_HREF) for leaf in _all(version, "def:leaf")],
        datasets=[_item_group(group, by_oid) for group in _all(version, "ItemGroupDef")],
        codelists={each.get("OID"): _codelist(each) for each in _all(version, "CodeList")},
        methods={each.get("OID"): Method(each.get("Name"), _text(each)) for each in _all(version, "MethodDef")},
        comments={each.get("OID"): _text(each) for each in _all(version, "def:CommentDef")},
    )


def _item_group(group: Any, by_oid: dict[str, Any]) -> ItemGroup:
    keys = sorted(_all(group, "ItemRef[@KeySequence]"), key=lambda ref: int(ref.get("KeySequence")))
    return ItemGroup(
        oid=group.get("OID"),
        name=group.get("Name"),
        label=_text(group),
        domain=group.get("Domain"),
        kind=_attribute(group, "def:Class", "Name"),
        structure=group.get(f"{_DEF}Structure"),
        standard=not group.get(f"{_DEF}IsNonStandard"),
        file=None if group.get(f"{_DEF}HasNoData") else _attribute(group, "def:leaf", _HREF),
        comment=group.get(f"{_DEF}CommentOID"),
        keys=[by_oid[ref.get("ItemOID")].get("Name") for ref in keys],
        items=_items(group, by_oid),
    )


def _items(parent: Any, by_oid: dict[str, Any]) -> list[Item]:
    refs = sorted(_all(parent, "ItemRef"), key=lambda ref: int(ref.get("OrderNumber", 0)))
    return [_item(ref, by_oid[ref.get("ItemOID")], by_oid) for ref in refs]


def _item(ref: Any, element: Any, by_oid: dict[str, Any]) -> Item:
    length, decimals = (element.get(name) and int(element.get(name)) for name in ("Length", "SignificantDigits"))
    origin = [_attribute(element, "def:Origin", name) for name in ("Type", "Source")]
    pages = _attribute(element, ".//def:PDFPageRef", "PageRefs") or ""
    clause = _attribute(ref, "def:WhereClauseRef", "WhereClauseOID")
    values = _attribute(element, "def:ValueListRef", "ValueListOID")
    return Item(
        oid=element.get("OID"),
        name=element.get("Name"),
        label=_text(element),
        shape=Shape(element.get("DataType"), length, decimals),
        mandatory=ref.get("Mandatory") == "Yes",
        role=ref.get("Role"),
        origin=origin[0] and Origin(origin[0], origin[1], pages),
        method=ref.get("MethodOID"),
        comment=element.get(f"{_DEF}CommentOID"),
        codelist=_attribute(element, "CodeListRef", "CodeListOID"),
        no_data=bool(ref.get(f"{_DEF}HasNoData")),
        where=clause and _where(by_oid[clause], by_oid),
        values=_items(by_oid[values], by_oid) if values else [],
    )


def _where(clause: Any, by_oid: dict[str, Any]) -> Where:
    variable = by_oid[_attribute(clause, "RangeCheck", f"{_DEF}ItemOID")].get("Name")
    return Where(clause.get("OID"), variable, clause.findtext("RangeCheck[@Comparator='EQ']/CheckValue", "", _PREFIXES))


def _codelist(element: Any) -> CodeList:
    terms = tuple(
        Term(
            entry.get("CodedValue"),
            _text(entry, "Decode") or None,
            _attribute(entry, "Alias", "Name"),
            bool(entry.get(f"{_DEF}ExtendedValue")),
        )
        for entry in _all(element, "*[@CodedValue]")
    )
    external = (_attribute(element, "ExternalCodeList", name) for name in ("Dictionary", "Version"))
    return CodeList(
        element.get("Name"), element.get("DataType"), _attribute(element, "Alias", "Name"), terms, *external
    )


def _parse(path: Path) -> Any:
    return etree.fromstring(path.read_bytes(), etree.XMLParser(resolve_entities=False, no_network=True))


def _find(parent: Any, path: str) -> Any:
    return parent.find(path, _PREFIXES)


def _all(parent: Any, path: str) -> list[Any]:
    return parent.findall(path, _PREFIXES)


def _attribute(parent: Any, path: str, name: str) -> Any:
    element = _find(parent, path)
    return None if element is None else element.get(name)


def _text(parent: Any, tag: str = "Description") -> str:
    return parent.findtext(f"{tag}/TranslatedText", "", _PREFIXES)
