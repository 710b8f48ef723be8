"""Checking a USDM document: its schema, its references and its codes."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any

from jsonschema import Draft202012Validator

from trialflow.protocol.usdm.model import Attribute, Node, Term, classes, nodes, terms

_PLAIN: dict[str, dict[str, Any]] = {
    "name": {"type": "string", "minLength": 1},
    "date": {"type": "string", "format": "date"},
}


def _schema(attribute: Attribute) -> dict[str, Any]:
    first = attribute.types[0]
    if first in classes():
        one = {
            "type": "object",
            "required": ["instanceType"],
            "properties": {"instanceType": {"enum": attribute.types}},
        }
    else:
        one = _PLAIN.get(first, {"type": first})
    if attribute.is_list:
        return {"type": "array", "items": one}
    return one if attribute.required else one | {"type": [one["type"], "null"]}


@cache
def _validator(kind: str) -> Draft202012Validator:
    """For one object, without its children's content. Unlike the official schema, it refuses an unknown key."""
    attributes = classes()[kind]
    schema = {
        "properties": {"id": _PLAIN["name"], "instanceType": True} | {n: _schema(a) for n, a in attributes.items()},
        "required": ["id", *(name for name, attribute in attributes.items() if attribute.required)],
        "additionalProperties": False,
    }
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def schema_errors(usdm: Node) -> list[str]:
    errors = [f"the root has no {name}" for name in ("study", "usdmVersion") if name not in usdm]
    for node in nodes(usdm):
        if node["instanceType"] not in classes():
            errors.append(f"{node.get('id')}: {node['instanceType']} is not a class of USDM")
            continue
        for error in _validator(node["instanceType"]).iter_errors(node):
            errors.append(f"{'.'.join(map(str, [node.get('id'), *error.path]))}: {error.message[-200:]}")
    return errors


def _attributes(usdm: Node) -> Iterator[tuple[Node, str, Attribute, Any]]:
    """Each single content of each known attribute."""
    for node in nodes(usdm):
        known = classes().get(node["instanceType"], {})
        for name, content in node.items():
            if name in known and content is not None:
                for one in content if isinstance(content, list) else [content]:
                    yield node, name, known[name], one


def reference_errors(usdm: Node) -> list[str]:
    kinds = {node.get("id"): node["instanceType"] for node in nodes(usdm)}
    counts = Counter(node.get("id") for node in nodes(usdm))
    errors = [f"{count} objects have the id {name}" for name, count in counts.items() if count > 1]
    return errors + [
        f"{node.get('id')}.{name}: {target} is no {' or '.join(attribute.refers_to)}"
        for node, name, attribute, target in _attributes(usdm)
        if attribute.refers_to and kinds.get(target) not in attribute.refers_to
    ]


def _codes(usdm: Node) -> Iterator[tuple[Node, list[Term]]]:
    """Each code that CDISC's terminology governs, with the terms that it may be."""
    for node, name, attribute, content in _attributes(usdm):
        if attribute.codelist:
            yield content.get("standardCode", content), list(terms(node["instanceType"], name).values())


def _named(code: Node, allowed: list[Term]) -> list[Term]:
    return [term for term in allowed if code["decode"] in (term.preferred_term, term.submission_value)]


def check_codes(usdm: Node) -> dict[str, bool]:
    """By id, whether a code and its decode are a pair of their attribute's codelist."""
    return {code["id"]: code["code"] in [t.code for t in _named(code, allowed)] for code, allowed in _codes(usdm)}


def correct_codes(usdm: Node) -> list[str]:
    """Where a code and its decode disagree, the decode is right. Returns what was changed."""
    corrections = []
    for code, allowed in _codes(usdm):
        named = [term.code for term in _named(code, allowed)]
        if named and code["code"] not in named:
            corrections.append(f"{code['id']}: {code['decode']} is {named[0]}, and not {code['code']}")
            code["code"] = named[0]
    return corrections
