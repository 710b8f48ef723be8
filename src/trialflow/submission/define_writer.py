"""Write define.xml, version 2.1."""

import re
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

import trialflow
from trialflow.files import replacing
from trialflow.submission.metadata import (
    ANNOTATED_CRF,
    DOCUMENTS,
    NAMESPACES,
    STYLESHEET,
    CodeList,
    Define,
    Item,
    ItemGroup,
)

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_GUIDE, _TERMINOLOGY = "STD.SDTMIG", "STD.CT"

Element = etree._Element


def write_define(define: Define, path: Path) -> Path:
    prefixes = {None if prefix == "odm" else prefix: address for prefix, address in NAMESPACES.items()}
    root = etree.Element(_name("odm_ODM"), nsmap=prefixes)
    _set(root, ODMVersion="1.3.2", FileType="Snapshot", FileOID=f"{define.study_oid}.DEFINE")
    _set(root, CreationDateTime=define.created, Originator=define.sponsor)
    _set(root, SourceSystem="trialflow", SourceSystemVersion=trialflow.__version__)
    _set(root, def_Context="Other" if define.draft else "Submission")
    root.addprevious(etree.ProcessingInstruction("xml-stylesheet", f'type="text/xsl" href="{STYLESHEET}"'))
    study = _add(root, "Study", OID=define.study_oid)
    names = _add(study, "GlobalVariables")
    for tag, text in (("StudyName", define.study), ("StudyDescription", define.title), ("ProtocolName", define.study)):
        _add(names, tag, text)
    name = f"{'DRAFT ' * define.draft}SDTM data definitions for {define.study}"
    _definitions(_add(study, "MetaDataVersion", OID=define.version_oid, Name=name, def_DefineVersion="2.1.0"), define)
    with replacing(path) as scratch:
        scratch.write_bytes(
            etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True, pretty_print=True)
        )
    return path


def _definitions(version: Element, define: Define) -> None:
    """In the order that the schema sets."""
    standards = _add(version, "def_Standards")
    _add(standards, "def_Standard", OID=_GUIDE, Name="SDTMIG", Type="IG", Version=define.guide_version, Status="Final")
    terminology = _add(standards, "def_Standard", OID=_TERMINOLOGY, Name="CDISC/NCI", Type="CT", PublishingSet="SDTM")
    _set(terminology, Version=define.terminology_version, Status="Final")
    for file in define.documents:
        holder = _add(version, "def_AnnotatedCRF" if file == ANNOTATED_CRF else "def_SupplementalDoc")
        _add(holder, "def_DocumentRef", leafID=_leaf_id(file))
    for item in (item for dataset in define.datasets for item in dataset.items if item.values):
        _item_refs(_add(version, "def_ValueListDef", OID=_value_list(item)), item.values, [])
    for dataset in define.datasets:
        _where_clauses(version, dataset)
    for dataset in define.datasets:
        _item_group(version, dataset, define)
    for item in (item for dataset in define.datasets for item in _all_items(dataset)):
        _item(version, item, ANNOTATED_CRF in define.documents)
    for oid, codelist in define.codelists.items():
        _codelist(version, oid, codelist)
    for oid, method in define.methods.items():
        _describe(_add(version, "MethodDef", OID=oid, Name=method.name, Type="Computation"), method.text)
    for oid, comment in define.comments.items():
        _describe(_add(version, "def_CommentDef", OID=oid), comment)
    for file in define.documents:
        _leaf(version, file, DOCUMENTS[file])


def _all_items(dataset: ItemGroup) -> Iterator[Item]:
    return (each for item in dataset.items for each in (item, *item.values))


def _where_clauses(version: Element, dataset: ItemGroup) -> None:
    oids = {item.name: item.oid for item in dataset.items}
    for where in dict.fromkeys(item.where for item in _all_items(dataset) if item.where):
        clause = _add(version, "def_WhereClauseDef", OID=where.oid)
        check = _add(clause, "RangeCheck", Comparator="EQ", SoftHard="Soft", def_ItemOID=oids[where.variable])
        _add(check, "CheckValue", where.value)


def _item_group(version: Element, dataset: ItemGroup, define: Define) -> None:
    group = _add(version, "ItemGroupDef", OID=dataset.oid, Name=dataset.name, Domain=dataset.domain)
    _set(group, Repeating="Yes" if dataset.repeating else "No", IsReferenceData="No", SASDatasetName=dataset.name)
    _set(group, Purpose="Tabulation", def_Structure=dataset.structure, def_CommentOID=dataset.comment)
    _set(group, def_StandardOID=dataset.standard and _GUIDE, def_IsNonStandard=not dataset.standard)
    _set(group, def_ArchiveLocationID=dataset.file and _leaf_id(dataset.file), def_HasNoData=not dataset.file)
    _describe(group, dataset.label)
    _item_refs(group, dataset.items, dataset.keys)
    for parent in define.datasets:
        if parent.name == dataset.domain != dataset.name:
            _add(group, "Alias", Context="DomainDescription", Name=parent.label)
    _add(group, "def_Class", Name=dataset.kind)
    if dataset.file:
        _leaf(group, dataset.file, dataset.file)


def _item_refs(parent: Element, items: list[Item], keys: list[str]) -> None:
    for order, item in enumerate(items, 1):
        ref = _add(parent, "ItemRef", ItemOID=item.oid, OrderNumber=order, Mandatory="Yes" if item.mandatory else "No")
        _set(ref, KeySequence=keys.index(item.name) + 1 if item.name in keys else None)
        _set(ref, MethodOID=item.method, Role=item.role, def_HasNoData=item.no_data)
        if item.where:
            _add(ref, "def_WhereClauseRef", WhereClauseOID=item.where.oid)


def _item(version: Element, item: Item, has_crf: bool) -> None:
    element = _add(version, "ItemDef", OID=item.oid, Name=item.name, SASFieldName=item.name, DataType=item.shape.type)
    _set(element, Length=item.shape.length, SignificantDigits=item.shape.decimals, def_CommentOID=item.comment)
    _describe(element, item.label)
    if item.codelist:
        _add(element, "CodeListRef", CodeListOID=item.codelist)
    if item.origin:
        origin = _add(element, "def_Origin", Type=item.origin.type, Source=item.origin.source)
        if has_crf and item.origin.pages:
            document = _add(origin, "def_DocumentRef", leafID=_leaf_id(ANNOTATED_CRF))
            _add(document, "def_PDFPageRef", PageRefs=item.origin.pages, Type="PhysicalRef")
    if item.values:
        _add(element, "def_ValueListRef", ValueListOID=_value_list(item))


def _codelist(version: Element, oid: str, codelist: CodeList) -> None:
    element = _add(version, "CodeList", OID=oid, Name=codelist.name, DataType=codelist.type)
    if codelist.dictionary:
        _add(element, "ExternalCodeList", Dictionary=codelist.dictionary, Version=codelist.version)
        return
    _set(element, def_StandardOID=codelist.code and _TERMINOLOGY, def_IsNonStandard=not codelist.code)
    for order, term in enumerate(codelist.terms, 1):
        entry = _add(element, "CodeListItem" if term.decode else "EnumeratedItem", CodedValue=term.value)
        _set(entry, OrderNumber=order, def_ExtendedValue=term.extended)
        if term.decode:
            _describe(entry, term.decode, "Decode")
        _nci_alias(entry, term.code)
    _nci_alias(element, codelist.code)


def _nci_alias(parent: Element, code: str | None) -> None:
    if code:
        _add(parent, "Alias", Context="nci:ExtCodeID", Name=code)


def _leaf(parent: Element, file: str, title: str) -> None:
    _add(_add(parent, "def_leaf", ID=_leaf_id(file), xlink_href=file), "def_title", title)


def _leaf_id(file: str) -> str:
    return f"LF.{Path(file).stem.upper()}"


def _value_list(item: Item) -> str:
    return f"VL.{item.oid.removeprefix('IT.')}"


def _describe(parent: Element, text: str, tag: str = "Description") -> None:
    _add(_add(parent, tag), "TranslatedText", text).set("{http://www.w3.org/XML/1998/namespace}lang", "en")


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str | int | None) -> Element:
    element = etree.SubElement(parent, _name(tag if "_" in tag else f"odm_{tag}"))
    element.text = text and NOT_XML.sub(" ", text)
    _set(element, **attributes)
    return element


def _set(element: Element, **attributes: str | int | None) -> None:
    """True is written as Yes. False and None are left out."""
    for name, value in attributes.items():
        if value is not None and value is not False:
            element.set(_name(name), "Yes" if value is True else NOT_XML.sub(" ", str(value)))


def _name(name: str) -> str:
    """def_Origin stands for def:Origin."""
    prefix, _, local = name.rpartition("_")
    return f"{{{NAMESPACES[prefix]}}}{local}" if prefix else local
