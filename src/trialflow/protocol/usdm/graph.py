"""Making USDM objects, with their ids, codes and provenance."""

import html
from collections import Counter
from itertools import pairwise
from typing import Any, NamedTuple

from trialflow.protocol.usdm.model import CODE_SYSTEM, TERMINOLOGY_VERSION, UNKNOWN, Node, classes, terms
from trialflow.protocol.values import Source, Value

EXTENSIONS = "urn:trialflow:usdm"


class Coded(NamedTuple):
    """A submission value. The attribute that it is given to decides the codelist."""

    term: str | None
    value: Value | None = None
    """Where the protocol says so."""


def coded(value: Value | None) -> Coded:
    return Coded(value.term if value else None, value)


def xhtml(text: str) -> str:
    """USDM reads the text of criteria, objectives, endpoints and conditions as markup."""
    return html.escape(text, quote=False)


class Graph:
    """Ids count up within each class, so the same extraction gives the same file."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def new(self, kind: str, evidence: Value | Source | None = None, /, **attributes: Any) -> Node:
        """An attribute that is None is left out. So is a `Coded` one with no such term, unless USDM requires it."""
        self._counts[kind] += 1
        node: Node = {"id": f"{kind}_{self._counts[kind]}"}
        for name, content in attributes.items():
            if isinstance(content, Coded):
                content = self._code(kind, name, content)
            elif isinstance(content, list) and content and isinstance(content[0], Coded):
                content = [code for each in content if (code := self._code(kind, name, each))]
            if content is not None:
                node[name] = content
        if evidence and (provenance := self._provenance(evidence)):
            node["extensionAttributes"] = [provenance, *node.get("extensionAttributes", [])]
        return node | {"instanceType": kind}

    def extension(self, name: str, evidence: Value | Source | None = None, /, **attributes: Any) -> Node:
        return self.new("ExtensionAttribute", evidence, url=f"{EXTENSIONS}/{name}", **attributes)

    def stated(self, name: str, value: Value | None) -> list[Node]:
        """An extension for a value that USDM has no place for, or none if it was not found."""
        return [self.extension(name, value, valueString=value.term or value.text)] if value else []

    def quantity(self, value: Value | None) -> Node | None:
        """From a term such as `50 mg` or `120`."""
        number, _, unit = (value.term or "").partition(" ") if value else ("", "", "")
        if not number.replace(".", "", 1).isdecimal():
            return None
        return self.new("Quantity", value, value=float(number), unit=Coded(unit))

    def _code(self, kind: str, attribute: str, given: Coded) -> Node | None:
        known = terms(kind, attribute)
        if not (term := known.get(given.term or "") or known.get(UNKNOWN)):
            return None
        system = {"codeSystem": CODE_SYSTEM, "codeSystemVersion": TERMINOLOGY_VERSION}
        is_alias = classes()[kind][attribute].types == ["AliasCode"]
        code = self.new("Code", None if is_alias else given.value, code=term.code, **system, decode=term.preferred_term)
        return self.new("AliasCode", given.value, standardCode=code) if is_alias else code

    def _provenance(self, evidence: Value | Source) -> Node | None:
        source = evidence.source if isinstance(evidence, Value) else evidence
        parts = []
        if source:
            parts = [
                self.extension("provenance/page", valueInteger=source.page),
                self.extension("provenance/quote", valueString=source.quote),
                self.extension("provenance/section", valueString=source.section),
            ]
        if isinstance(evidence, Value) and evidence.origin != "rules":
            parts.append(self.extension("provenance/origin", valueString=evidence.origin))
        return self.extension("provenance", extensionAttributes=parts) if parts else None


def ids(nodes: list[Node]) -> list[str]:
    return [node["id"] for node in nodes]


def chain(nodes: list[Node]) -> list[Node]:
    """Link objects in their order."""
    for before, after in pairwise(nodes):
        before["nextId"], after["previousId"] = after["id"], before["id"]
    return nodes
