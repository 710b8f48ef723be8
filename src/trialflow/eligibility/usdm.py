"""The criteria's logic, status and SQL, merged into a USDM study as extensions."""

import copy
import json

from trialflow.eligibility.blocks import Block
from trialflow.eligibility.sources import Written, from_usdm
from trialflow.files import hash_content
from trialflow.protocol.extraction import Extraction
from trialflow.protocol.modules.eligibility import Criterion, Eligibility
from trialflow.protocol.usdm.graph import EXTENSIONS
from trialflow.protocol.usdm.study import build_usdm

_URL = f"{EXTENSIONS}/eligibility"


def bare_usdm(criteria: list[Written]) -> dict:
    """A study that has nothing but these criteria."""
    found = Eligibility()
    for each in criteria:
        getattr(found, each.kind).append(Criterion(text=each.text, number=each.number, group=each.cohort))
    return build_usdm(Extraction(eligibility=found))


def with_usdm_ids(criteria: list[Written], usdm: dict) -> list[Written]:
    """For a study that was built from these criteria, and so has each kind in the same order."""
    held = from_usdm(usdm)
    ids = {kind: iter([each.usdm_id for each in held if each.kind == kind]) for kind in ("inclusion", "exclusion")}
    return [each.model_copy(update={"usdm_id": next(ids[each.kind])}) for each in criteria]


def merge(usdm: dict, blocks: list[Block]) -> dict:
    merged, by_id = copy.deepcopy(usdm), {block.usdm_id: block for block in blocks}
    for design in merged["study"]["versions"][0]["studyDesigns"]:
        for criterion in design.get("eligibilityCriteria") or (design.get("population") or {}).get("criteria") or []:
            others = [each for each in criterion.get("extensionAttributes") or [] if each.get("url") != _URL]
            criterion["extensionAttributes"] = [*others, _extension(by_id[criterion["id"]])]
    return merged


def _extension(block: Block) -> dict:
    texts = {name: getattr(block, name) for name in ("name", "status", "category", "tier", "logic", "sql")}
    texts["tree"] = json.dumps(block.tree.model_dump(mode="json"), ensure_ascii=False)
    parts = [_node(block, f"{_URL}/{name}", valueString=text) for name, text in texts.items() if text]
    return _node(block, _URL, extensionAttributes=parts)


def _node(block: Block, url: str, **content: object) -> dict:
    name = f"ExtensionAttribute_{hash_content([block.id, url])[:12]}"
    return {"id": name, "url": url, **content, "instanceType": "ExtensionAttribute"}
