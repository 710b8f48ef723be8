"""The criteria of a protocol PDF, a USDM file or a text."""

import html
import re
from collections import Counter
from itertools import dropwhile
from pathlib import Path
from typing import Any

from trialflow.documents import Strict, read_document
from trialflow.eligibility.parse import COHORT, MARKER, cohort_in
from trialflow.eligibility.tree import Kind
from trialflow.errors import InputError
from trialflow.protocol.modules.eligibility import Eligibility
from trialflow.tables.encoding import to_utf8

MAX_TEXT_BYTES = 2_000_000
MAX_CRITERIA = 1000
_HEADING = re.compile(
    rf"[\s#*_=\d.)]*(?:{COHORT}\W*)?(?:(?:key|main|major|general|subject|patient|participant) )?"
    rf"(?:(?P<kind>in|ex)clusion(?:[ \t]+criteri(?:a|on))?|criteria for (?P<after>in|ex)clusion)"
    rf"(?:\W*(?:for )?{COHORT}\)?)?[ \t*_#=]*(?::[ \t*_]*(?P<rest>.*))?",
    re.I,
)
_SUBHEADING = re.compile(rf"\W*(?:for )?(?:{COHORT}(?: only)?|all (?:cohorts|parts))\W*", re.I)
_LEAD_IN = re.compile(
    r"(?i)(?:\b(?:eligible|included|excluded|enrolled|criteria)\b.*:|^\W*none\W*"
    r"|^(?!.*\b(?:of|either|following|no|not|with)\b)[\w -]+:)\s*$"
)
_ITEM = re.compile(
    rf"{MARKER.pattern}|[ \t]*(?:(?P<coded>(?:IN|EX|[IE])C?L?[ -]?\d+)[.:)]?|\d+(?:\.\d+)+\.?(?= [A-Z]))\s+"
)


class Written(Strict):
    """A criterion as its source gives it."""

    kind: Kind
    text: str
    number: str = ""
    cohort: str = ""
    page: int | None = None
    quote: str | None = None
    usdm_id: str | None = None


def from_protocol(found: Eligibility) -> list[Written]:
    lists: dict[Kind, Any] = {"inclusion": found.inclusion, "exclusion": found.exclusion}
    return [
        Written(
            kind=kind,
            text=each.text,
            number=each.number,
            cohort=cohort_in(each.group),
            page=each.source and each.source.page,
            quote=each.source and each.source.quote,
        )
        for kind, criteria in lists.items()
        for each in criteria
    ]


def require_criteria(criteria: list[Written], path: Path) -> list[Written]:
    if not criteria:
        remedy = (
            'Give a protocol PDF, a USDM file, or text with "Inclusion criteria" and "Exclusion criteria" headings.'
        )
        raise InputError("no eligibility criteria were found.", remedy, file=path)
    if len(criteria) > MAX_CRITERIA:
        raise InputError(f"has more than {MAX_CRITERIA:,} criteria.", "Keep only the criteria in it.", file=path)
    return criteria


def read_text(path: Path) -> list[Written]:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"is larger than {MAX_TEXT_BYTES // 1_000_000} MB.", "Keep only the criteria.", file=path)
    return from_text(to_utf8(path.read_bytes(), path.name, None)[0].decode())


def from_text(text: str) -> list[Written]:
    sections: list[tuple[Kind, str, list[str]]] = []
    study_part, previous = "", ""
    # ClinicalTrials.gov escapes its comparators.
    for line in re.sub(r"\\([<>\[\]^*])", r"\1", text).expandtabs(4).replace("\xa0", " ").splitlines():
        if heading := _HEADING.fullmatch(line[:300].rstrip()):
            kind: Kind = "inclusion" if (heading["kind"] or heading["after"]).lower() == "in" else "exclusion"
            own = cohort_in(line[: heading.start("rest")] if heading["rest"] else line)
            # A cohort's name directly above a heading holds until the next such name.
            study_part = cohort_in(previous) if _SUBHEADING.fullmatch(previous) else study_part
            sections.append((kind, own or study_part, [line[heading.start("rest") :]] if heading["rest"] else []))
        elif sections and _SUBHEADING.fullmatch(line[:300]):
            sections.append((sections[-1][0], cohort_in(line), []))
        elif sections and line.strip():
            sections[-1][2].append(line.rstrip())
        previous = line[:300] if line.strip() else previous
    return [
        Written(kind=kind, text=item, number=number, cohort=cohort)
        for kind, cohort, lines in sections
        for number, item in _items(lines)
    ]


def _items(lines: list[str]) -> list[tuple[str, str]]:
    """The first marker sets the style and indent of a criterion. Others mark its sub-items."""
    lines = [line for line in lines if re.search(r"\w", line)]
    lines = list(dropwhile(lambda line: not _ITEM.match(line) and _LEAD_IN.search(line[-300:]), lines))
    top = _style(lines[0]) if lines else None
    items: list[tuple[str, list[str]]] = []
    for line in lines:
        marker, style = _ITEM.match(line), _style(line)
        assert top
        wrapped = not marker and (bool(top[0]) or style[1] > top[1] or _continues(items))
        if not items or (style[0] == top[0] and style[1] <= top[1] + 1 and not wrapped):
            items.append((marker["label"] or marker["coded"] or "", [line[marker.end() :]]) if marker else ("", [line]))
        elif marker or items[-1][1][-1].endswith(":") or (len(items[-1][1]) > 1 and not _ITEM.match(items[-1][1][-1])):
            items[-1][1].append(line)
        elif style[1] <= top[1] and line.lstrip()[0].isupper() and line.endswith(":"):
            items.append(("", [line]))
        else:
            items[-1][1][-1] += " " + line.strip()
    # What is left of a heading within the list, such as "Medical conditions:", is no criterion.
    return [(number, "\n".join(parts).strip()) for number, parts in items if not parts[-1].endswith(":") or number]


def _continues(items: list[tuple[str, list[str]]]) -> bool:
    return bool(items and re.search(r"(?:,|\b(?:and|or|of|the|with|within|to|than))$", items[-1][1][-1][-20:]))


def _style(line: str) -> tuple[str, int]:
    marker = _ITEM.match(line)
    kind = "" if not marker else marker["bullet"] or ("a" if (marker["label"] or "").isalpha() else "1")
    return kind, len(line) - len(line.lstrip())


def read_usdm(path: Path) -> tuple[list[Written], dict]:
    usdm = read_document(path)
    try:
        return from_usdm(usdm), usdm
    except (KeyError, IndexError, TypeError, AttributeError):
        remedy = "Give USDM with study.versions[].studyDesigns[].eligibilityCriteria."
        raise InputError("is not a USDM study, or its criteria are incomplete.", remedy, file=path) from None


def from_usdm(usdm: dict) -> list[Written]:
    version = usdm["study"]["versions"][0]
    items = {item["id"]: item for item in version.get("eligibilityCriterionItems") or []}
    found = []
    for design in version["studyDesigns"]:
        population = design.get("population") or {}
        cohorts = [(each, cohort["name"]) for cohort in population.get("cohorts") or [] for each in _ids(cohort)]
        uses = Counter([each for each, _ in cohorts] + _ids(population))
        for criterion in design.get("eligibilityCriteria") or population.get("criteria") or []:
            item, category = items.get(criterion.get("criterionItemId"), criterion), criterion["category"]
            excludes = category.get("code") == "C25370" or "exclu" in str(category.get("decode")).lower()
            own = dict(cohorts).get(criterion["id"], "") if uses[criterion["id"]] == 1 else ""
            found.append(
                Written(
                    kind="exclusion" if excludes else "inclusion",
                    text=_plain(item["text"]),
                    number=str(criterion.get("identifier") or ""),
                    cohort=own or cohort_in(criterion.get("label") or ""),
                    usdm_id=criterion["id"],
                )
            )
    return found


def _ids(population: dict) -> list[str]:
    return list(population.get("criterionIds") or [])


def _plain(markup: str) -> str:
    """A parameter stays in brackets, so that a criterion with one is not taken as understood."""
    text = re.sub(r"""<usdm:tag name=["']([^"']*)["'] ?/?>""", r"[\1]", markup)
    text = re.sub(r"(?i)</p>|<br ?/?>", "\n", re.sub(r"(?i)<li\b[^>]*>\s*(?:<p>)?", "\n- ", text))
    text = html.unescape(re.sub(r"</?[a-zA-Z][\w:]*(?: [^<>]*=[^<>]*)? ?/?>", "", text.replace("<sup>", "^")))
    return re.sub(r"\n\s*\n", "\n", text).strip()
