"""A criterion's text as a logic tree, by rules."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from trialflow.eligibility.ambiguity import ambiguities, is_defined_by_measure
from trialflow.eligibility.clause import PARTLY_OR, read_clause, with_exception
from trialflow.eligibility.mentions import blank, find_mentions
from trialflow.eligibility.terms import ADMINISTRATIVE, JUDGEMENT, categorise
from trialflow.eligibility.tokens import LATEST, Token, tokenise
from trialflow.eligibility.tree import Atom, Kind, Node, Operator, Parsed, Tree, atoms_in, doubt, join, negate

MAX_CHARACTERS = 10_000
MAX_NESTING = 40
MARKER = re.compile(
    r"[ \t]*(?:(?P<bullet>[-–*o](?=[ \t])|[•·▪◦●○])|[(\[]?(?P<label>\d{1,3}|[a-z]|[ivx]{2,4})[.)\]](?!\d|\w\.))\s*"
)
COHORT = r"(?:cohort|part|arm|group|phase) (?-i:[A-Z]|\d{1,2}[a-z]?|I{1,3})\b"
_FOR_COHORT = re.compile(rf"^[^\w\n]*(?:for |in )?{COHORT}(?: only)? *[:,)]|\({COHORT}(?: only)?\)", re.I | re.M)
_SENTENCE_END = re.compile(r"(?<!e\.g)(?<!i\.e)(?<!\bvs)\.\s+(?=[A-Z])|;(?![^()]*\))\s*")
_PROVISO = re.compile(
    r"\b(?:acceptable|(?<!not )eligible|exceptions?(?! of)|note|however|provided (?:that|they)"
    r"|not exclu\w+|(?:may|can) (?:be|participate|enrol+)|only if|^\W*(?:if|unless|except))\b",
    re.I,
)
_PERMISSION = re.compile(
    r"\b(?:allowed|permi(?:tted|ssible)|not (?:apply|excluded|required)"
    r"|will (?:be (?!(?:ex|in)cluded|(?:in)?eligible|enrolled)\w+ed|undergo)|must be (?:recorded|documented))\b",
    re.I,
)
_CONDITIONAL = re.compile(
    r"\b(?:with|who|on|taking|receiving|(?:fe)?males?|(?:wo)?m[ae]n)\b.{0,200}\b(?:must|should|shall|need to)\b"
    r"|^\W*(?:for|in|among) [^,:]{1,100}[,:]",
    re.I,
)
_EVER = re.compile(r"^\W*(?:any(?! of)|history of)\b|\b(?:ever|at any time)\b", re.I)
_ANY = re.compile(r"\b(?:any|either|(?:at least |≥ ?)?(?:one|1)(?: or more)?|none) of\b|\beither\b", re.I)
_ALL = re.compile(r"\b(?:all|both|each) of\b", re.I)
_INTRODUCTION = re.compile(
    rf"(?:(?:{_ANY.pattern}|{_ALL.pattern}) )?(?:the following|these)\b[^:]*|\bas follows|\beither(?=\W*$)", re.I
)
_SEVERAL = re.compile(r"\b(?:two|three|four|[2-9])(?: or more)? of\b", re.I)


@dataclass
class _Line:
    start: int
    text: str
    level: tuple[int, str]
    children: list["_Line"] = field(default_factory=list)


def parse_criterion(text: str, kind: Kind = "inclusion", proposed: Mapping[str, Parsed] = {}) -> Parsed:
    """The logic of one criterion, with each sub-item on a line of its own.

    `kind` decides only what a list with no "and" or "or" means: all of an inclusion's items, any of an exclusion's.
    `proposed` has trees from a reviewer or a model, by text. A reviewer's always stands, and a model's where the rules
    have doubts.
    """
    parsed, proposal = _by_rules(text, kind), proposed.get(text)
    return proposal if proposal and (proposal.origin == "reviewer" or not parsed.understood) else parsed


def _by_rules(text: str, kind: Kind) -> Parsed:
    whole = Atom(term=text.strip()[:200], span=(0, len(text)))
    nesting = len(re.findall(r"(?i)[(\[]|\b(?:not?|without|never|none|except|unless|including)\b", text))
    if len(text) > MAX_CHARACTERS or nesting > MAX_NESTING:
        return Parsed(text=text, tree=doubt(whole, "It is too long or too deeply nested to be read by rules."))
    plain = re.sub(r"[^\S\n]", " ", text)
    cohorts = list(_FOR_COHORT.finditer(plain))
    for cohort in cohorts:
        plain = blank(plain, *cohort.span())
    rows = [_Line(row.start(), row[0], (0, "")) for row in re.finditer(r".*\S.*", plain)]
    if len(cohorts) == len(rows) > 1:
        # With a line for each cohort, a person qualifies who suits any of them.
        tree = _list(rows, "any of" if kind == "inclusion" else "all of", kind)
    else:
        tree = _list(_outline(plain), "", kind)
        if tree and cohorts and (len(cohorts) > 1 or cohorts[0].start() > len(text.partition("\n")[0])):
            doubt(tree, "Parts of it are for different cohorts.")
    tree = tree or doubt(whole, "No clinical term was found in it.")
    if proviso := _PERMISSION.search(plain) or _PROVISO.search(plain):
        doubt(tree, f'It has a proviso ("{proviso[0].strip()}") that was not understood.')
    for reason in list(ambiguities(plain, tree, kind)):
        doubt(tree, reason)
    return Parsed(text=text, tree=tree, cohort=cohort_in(" ".join(each[0] for each in cohorts)))


def cohort_in(text: str) -> str:
    """The one part of a study that the text names, or nothing."""
    found = re.findall(COHORT, text, re.I)
    return found[0].split()[0].capitalize() + " " + found[0].split()[1] if len(found) == 1 else ""


def _outline(text: str) -> list[_Line]:
    """Lines nest by their indent and their kind of marker. An inline list after a colon is a list too."""
    if "\n" not in text.strip() and (colon := re.search(r"(?i)(?:following|these|follows)\b[^:]*:(?= ?\S)", text)):
        head = _Line(0, text[: colon.end()], (0, ""))
        rest = re.sub(r"\(?\b[a-z]\) ", lambda match: " " * len(match[0]), text[colon.end() :])
        cuts = re.finditer(r"[^;]+", rest)
        head.children = [_Line(colon.end() + cut.start(), cut[0], (1, "")) for cut in cuts]
        return [head]
    path = [_Line(0, "", (-1, "root"))]
    for match in re.finditer(r"[^\n]*\S[^\n]*", text):
        marker = MARKER.match(match[0]) if len(path) > 1 else None
        style = "" if not marker else marker["bullet"] or ("1" if marker["label"].isdigit() else "a")
        level = (len(match[0]) - len(match[0].lstrip()), style) if len(path) > 1 else (0, "head")
        line = _Line(match.start(), blank(match[0], 0, marker.end() if marker else 0), level)
        levels = [each.level for each in path]
        if level in levels and not (path[-1].text.rstrip().endswith(":") and not style):
            del path[levels.index(level) :]
        path[-1].children.append(line)
        path = [*path, line][:MAX_NESTING]
    return path[0].children


def _list(lines: list[_Line], head: str, kind: Kind) -> Tree | None:
    edges = {word.upper() for line in lines for word in re.findall(r"(?i)^\W*(and|or)\b", line.text)}
    edges |= {word.upper() for line in lines for word in re.findall(r"(?i)\b(and|or)\W*$", line.text)}
    stated = {"OR"} if _ANY.search(head) else {"AND"} if _ALL.search(head) else edges
    operator: Operator = "OR" if "OR" in stated or (not stated and kind == "exclusion") else "AND"
    trees = [tree for line in lines if (tree := _line(line, kind))]
    if not trees:
        return None
    if len(stated) > 1 or _SEVERAL.search(head):
        return doubt(join(operator, trees), "It was not understood how many items of its list must hold.")
    if kind == "inclusion" and operator == "OR" and not _ANY.search(head) and _is_partly_or(lines, trees):
        return doubt(join(operator, trees), PARTLY_OR)
    return join(operator, trees)


def _is_partly_or(lines: list[_Line], trees: list[Tree]) -> bool:
    """An or before the last item is for the whole list, unless the items read as separate requirements."""
    gaps = [
        bool(re.search(r"(?i)\bor\W*$", above.text) or re.match(r"(?i)\W*or\b", below.text))
        for above, below in pairwise(lines)
    ]
    return not all(gaps) and (any(gaps[:-1]) or any(atom.limits for tree in trees for atom in atoms_in(tree)))


def _line(line: _Line, kind: Kind) -> Tree | None:
    if not line.children:
        return _sentences(line.text, line.start, kind)
    mentions = find_mentions(line.text)
    excepts = any(each.kind == "except" for each in mentions)
    denies = any(each.kind == "not" for each in mentions)
    sense = (
        "exclusion" if excepts or denies or _ANY.search(line.text) else "inclusion" if _ALL.search(line.text) else kind
    )
    items = _list(line.children, line.text, sense)
    text = _INTRODUCTION.sub(lambda match: " " * len(match[0]), line.text)
    if ending := re.search(r"(?i)\b(?:except(?: for)?|unless|other than|defined (?:as|by)|including)\W*$", text):
        text = blank(text, *ending.span())
    head = _sentences(text, line.start, kind)
    if not items:
        return head
    if head and ending and excepts:
        return with_exception(head, items, kind)
    for mention in (each for each in mentions if each.kind == "time"):
        for atom in atoms_in(items):
            atom.window = atom.window or mention.window
            if not mention.usable:
                doubt(atom, "The time that introduces its list is not counted back from entry to the study.")
    if not head:
        return negate(items) if denies else items
    is_choice = isinstance(head, Node) and head.operator == "OR"
    if not (denies or excepts or is_choice) and re.search(r"(?i)\b(?:with|and|plus)\W*$", text):
        return join("AND", [head, items])
    if isinstance(head, Atom) and not (head.limits or denies) and all(atom.limits for atom in atoms_in(items)):
        if head.category == "administrative":
            return head
        if ending or is_defined_by_measure(head, items):
            return items
    return doubt(join("AND", [head, items]), "It was not understood how its list relates to what introduces it.")


def _sentences(text: str, offset: int, kind: Kind) -> Tree | None:
    cuts = [0, *(place for match in _SENTENCE_END.finditer(text) for place in match.span()), len(text)]
    parts = [_Line(offset + a, text[a:b], (0, "")) for a, b in zip(cuts[::2], cuts[1::2], strict=True)]
    if len(parts) == 1:
        return _sentence(text, offset, kind)
    tree = _list(parts, "", kind)
    if tree and re.search(r"(?i)\.\s+(?:this|these|such|it|they|that)\b", text):
        doubt(tree, "A later sentence qualifies it.")
    return tree


def _is_clinical(token: Token) -> bool:
    return token.kind == "value" or (token.kind == "term" and categorise(token.text) != "unknown")


def _sentence(text: str, offset: int, kind: Kind) -> Tree | None:
    tokens = tokenise(text, offset)
    terms = [token for token in tokens if token.kind == "term"]
    whole = Atom(term=text.strip(" .;"), span=(offset + len(text) - len(text.lstrip()), offset + len(text.rstrip())))
    if any(JUDGEMENT.search(term.text) for term in terms):
        return whole.model_copy(update={"category": "judgement"})
    if _PERMISSION.search(text):
        return doubt(
            whole.model_copy(update={"category": "administrative"}), "It says what is allowed or done in the study."
        )
    duty = next(
        (term for term in terms if ADMINISTRATIVE.search(text, term.start - offset, term.end - offset + 4)), None
    )
    if not duty:
        tree = read_clause(tokens, kind)
        for atom in (atom for atom in (atoms_in(tree) if tree else ()) if atom.limits and atom.category != "age"):
            atom.which = "latest" if LATEST.search(text) else "any" if _EVER.search(text) else None
        return doubt(tree, "It applies only to some persons.") if tree and _CONDITIONAL.search(text) else tree
    before = [token for token in tokens if token.start < duty.start]
    links = [n for n, token in enumerate(before) if token.kind in ("and", "comma", "or", "with")]
    clinical = before[: links[-1]] if links else []
    rest = read_clause(clinical, kind) if any(map(_is_clinical, clinical)) else None
    if not rest:
        return whole.model_copy(update={"category": "administrative"})
    span = (duty.start, whole.span[1])
    atom = Atom(term=text[duty.start - offset :].strip(" .;"), span=span, category="administrative")
    return join("OR" if before[links[-1]].kind == "or" else "AND", [rest, atom])
