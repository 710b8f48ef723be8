"""The atoms of a flat list, each with the values and times that belong to it."""

import re
from dataclasses import dataclass
from itertools import pairwise

from trialflow.eligibility.terms import categorise, usual_name
from trialflow.eligibility.tokens import Token
from trialflow.eligibility.tree import Atom, Category, Limit, Tree, Window, atoms_in, doubt, join

_MODIFIER = re.compile(
    r"\b(?:severe|serious|significant|(?:un|poorly )controlled|unstable(?! angina)|untreated|symptomatic|active"
    r"|suspected|family|planned|recurrent|advanced|metastatic|allerg(?:y|ies|ic reactions?)|hypersensitiv\w+"
    r"|intoleran\w+|contraindicat\w+|risk)\b",
    re.I,
)
_QUALIFIER = re.compile(
    r"\b(?:plan\w* to|intend\w*|scheduled|requir\w+|need\w+|resulting|leading|caused|related to|considered"
    r"|that|which|if|when|whichever|due to|because|despite|cannot"
    r"|lack of|child-?bearing|stable dose|may|might|could|would|will"
    r"|hospitali[sz]\w+ for)\b",
    re.I,
)
_ONE_SEX = "for one sex"
_OPENINGS = ("time", "lead", "drug")
_AGE_GROUPS = {"adult": Limit(comparator=">=", value=18, unit="years")}
_STATES = {"pregnancy": Window(kind="within", amount=9, unit="month"), "breastfeeding": Window(kind="current")}


@dataclass
class Item:
    tree: Tree
    start: int
    connector: str
    """The word before it, or nothing."""
    led: bool = False
    """It has an opening of its own, such as "history of", so a later time does not reach past it."""
    paused: bool = False
    """Its connector is set off, as by a comma, and so binds more loosely than the others."""
    timed: bool = False
    repeats: bool = False
    """It is another threshold for the term before it."""
    spreads: str = ""

    @property
    def is_demographic(self) -> bool:
        return all(atom.category in ("age", "sex") for atom in atoms_in(self.tree))


def read_items(tokens: list[Token], groups: dict[int, Tree]) -> list[Item]:
    """`groups` has the tree of each bracketed group, by its start."""
    items: list[Item] = []
    for connector, part in _parts(tokens):
        items += _read_part(part, connector, groups, items)
    for before, token in pairwise(tokens):
        if token.kind in ("and", "or") and (before.kind == "comma" or "either" in token.text):
            for item in [item for item in items if item.start > token.start][:1]:
                item.paused = True
    for first, second in pairwise(items):
        # "Pregnant and lactating women" are two groups.
        if second.connector == "and" and {
            usual_name(a.term) for a in atoms_in(join("OR", [first.tree, second.tree]))
        } == set(_STATES):
            second.connector = "or"
    _share_heads(items)
    _share_modifiers(items)
    _share_limits(items)
    _share_times(items, [token for token in tokens if token.kind == "time"])
    if {"male", "female"} <= {token.kind for token in tokens} and not all(item.is_demographic for item in items):
        items[0].spreads = "male ... female"
    return _tidy_demographics(items)


def _parts(tokens: list[Token]) -> list[tuple[str, list[Token]]]:
    parts: list[tuple[str, list[Token]]] = [("", [])]
    for token in tokens:
        if token.kind in ("drug", "lead") and any(each.kind == "term" for each in parts[-1][1]):
            parts.append(("with", [token]))
        elif token.kind not in ("and", "or", "comma", "with"):
            parts[-1][1].append(token)
        elif any(each.kind not in _OPENINGS for each in parts[-1][1]):
            parts.append((token.kind, []))
        elif parts[-1][0] not in ("and", "or"):
            parts[-1] = (token.kind, parts[-1][1])
    return parts


def _read_part(tokens: list[Token], connector: str, groups: dict[int, Tree], earlier: list[Item]) -> list[Item]:
    items: list[Item] = []
    kinds = {token.kind for token in tokens}
    for token in tokens:
        if tree := groups[token.start] if token.kind == "group" else _atom(token, "drug" in kinds):
            qualifier = _QUALIFIER.search(token.text) if token.kind == "term" else None
            items.append(Item(tree, token.start, "", bool(kinds & {"lead", "drug"})))
            items[-1].spreads = qualifier[0] if qualifier else ""
    for token in (token for token in tokens if token.kind == "value"):
        _give_value(token, items, earlier)
    items.sort(key=lambda item: item.start)
    if sum(not item.is_demographic for item in items) > 1:
        items[-1].spreads = items[-1].spreads or " ... ".join(token.text for token in tokens if token.kind == "term")
    if items:
        items[0].connector = connector
    if only := next((token for token in tokens if token.kind == "only"), None):
        _limit_to_sex(only, items or earlier, earlier)
    return items


def _atom(token: Token, is_drug: bool) -> Atom | None:
    span = (token.start, token.end)
    if token.kind in ("male", "female", "any", "age"):
        return Atom(term=token.kind, span=span, category="age" if token.kind == "age" else "sex")
    if token.kind != "term":
        return None
    if group := _AGE_GROUPS.get(token.text.lower().removesuffix("s")):
        return Atom(term="adult", span=span, category="age", limits=[group])
    category = categorise(token.text)
    return Atom(term=token.text, span=span, category="drug" if is_drug and category == "unknown" else category)


def _give_value(token: Token, items: list[Item], earlier: list[Item]) -> None:
    assert token.mention
    limits, span = token.mention.limits, (token.start, token.end)
    atoms = [item.tree for item in items if isinstance(item.tree, Atom)]
    named = [atom for atom in atoms if atom.category != "sex" and atom.term != "adult" and not atom.limits]
    before = [atom for atom in named if atom.span[0] < token.start]
    in_years = any(limit.unit.lower().startswith("y") for limit in limits) and not before
    if re.search("old|young|age", token.text, re.I) or in_years:
        before = named = [atom for atom in named if atom.category == "age"]
        if not named:
            items.append(Item(Atom(term="age", span=span, category="age", limits=limits), token.start, ""))
            items[-1].repeats = bool(earlier) and earlier[-1].is_demographic
            return
    last = [atom for item in [*earlier, *items] for atom in atoms_in(item.tree) if atom.limits][-1:]
    if owner := next(iter(before[-1:] or named), None):
        owner.limits, owner.span = limits, (min(owner.span[0], span[0]), max(owner.span[1], span[1]))
        owner.category = _measured(owner.category) if limits else owner.category
    elif last and limits:
        owner = Atom(term=last[0].term, span=span, category=last[0].category, limits=limits)
        items.append(Item(owner, token.start, "", repeats=True))
    else:
        owner = Atom(term=token.text, span=span, doubts=[f'It is not clear what "{token.text}" measures.'])
        items.append(Item(owner, token.start, "", spreads=token.text))
    if pressures := re.search(r"\d/(\d{2,3})\b(?![.,]\d)", token.text):
        _split_pressure(owner, float(pressures[1]), items)
    if not token.mention.usable:
        doubt(owner, f'"{token.text}" gives no number to compare with.')
    if re.search(r"\d\.000\b|[1-9]\d*\.\d{3} ?(?:cells|(?:/|per) ?(?:mm|cu|[µμu]l|mcl|micro))", token.text, re.I):
        doubt(owner, f'The point in "{token.text}" may mark thousands.')


def _split_pressure(atom: Atom, diastolic: float, items: list[Item]) -> None:
    """Over 140/90 is either of the two, and under it both."""
    if not re.fullmatch("(?i)blood pressure|BP", atom.term) or len(atom.limits) != 1:
        doubt(atom, "A pair of values was not understood.")
        return
    limit = atom.limits[0].model_copy(update={"value": diastolic})
    other = Atom(term="diastolic blood pressure", span=atom.span, category="measurement", limits=[limit])
    atom.term = "systolic blood pressure"
    item = next(item for item in items if item.tree is atom)
    item.tree = join("OR" if limit.comparator[0] == ">" else "AND", [atom, other])


def _measured(category: Category) -> Category:
    return "measurement" if category == "unknown" else category


def _limit_to_sex(token: Token, items: list[Item], earlier: list[Item]) -> None:
    """Thresholds for each sex are alternatives, whatever word joins them."""
    if not items:
        return
    item, term = items[-1], "female" if re.search("fe|wo|girl", token.text, re.I) else "male"
    item.tree = join("AND", [item.tree, Atom(term=term, span=(token.start, token.end), category="sex")])
    previous = earlier[-1] if earlier and earlier[-1] is not item else None
    if previous and previous.spreads == _ONE_SEX:
        item.connector, item.repeats, previous.spreads = "or", True, ""
    else:
        item.spreads = _ONE_SEX


def _share_heads(items: list[Item]) -> None:
    """Complete "type 1 or type 2 diabetes" and "hepatitis B or C"."""
    for first, second in pairwise(item.tree for item in items):
        if isinstance(first, Atom) and isinstance(second, Atom):
            if re.fullmatch(r"(?i)type \w{1,2}|acute|chronic", first.term):
                second.term = re.sub(r"^(?=(?:\d|I+) )", "type ", second.term)
                first.term += " " + second.term.split(" ", len(first.term.split()))[-1]
                first.category = second.category = categorise(second.term)
            elif re.fullmatch(r"[A-E]", second.term) and re.search(r" [A-E]$", first.term):
                second.term, second.category = first.term[:-1] + second.term, first.category


def _share_modifiers(items: list[Item]) -> None:
    """In "severe asthma or COPD" it is not known whether mild COPD counts."""
    modifier = None
    for item in items:
        own = _MODIFIER.search(item.tree.term) if isinstance(item.tree, Atom) else None
        if modifier and not (own or item.led or any(atom.limits for atom in atoms_in(item.tree))):
            doubt(item.tree, f'It is not clear how far "{modifier[0]}" reaches.')
        modifier = own or modifier


def _share_limits(items: list[Item]) -> None:
    """In "ALT or AST > 3 x ULN" the threshold is for both."""
    for later, item in pairwise(reversed(items)):
        atom, source = item.tree, later.tree
        if isinstance(atom, Atom) and isinstance(source, Atom) and atom.category == source.category == "measurement":
            atom.limits = atom.limits or source.limits


def _share_times(items: list[Item], times: list[Token]) -> None:
    """A time after a list reaches back over it, and one before a list forward."""
    events = [item for item in items if not item.is_demographic]
    for token in sorted(times, key=lambda token: " " not in token.text):
        before, after = [i for i in events if i.start < token.start], [i for i in events if i.start > token.start]
        leads = bool(after) and (" " not in token.text or not before)
        if _dates_an_age(token, items):
            continue
        for item in _reach(after, forward=True) if leads else _reach(before[::-1], forward=False):
            _give_time(item, token)
    for atom in (atom for item in events if not (item.timed or item.led) for atom in atoms_in(item.tree)):
        atom.window = atom.window or _STATES.get(usual_name(atom.term))


def _dates_an_age(token: Token, items: list[Item]) -> bool:
    before = [item for item in items if item.start < token.start]
    return (
        bool(before) and before[-1].is_demographic and token.text.lower().startswith(("at ", "on ", "prior", "before"))
    )


def _reach(items: list[Item], forward: bool) -> list[Item]:
    reached = items[:1]
    for near, far in pairwise(items):
        later = far if forward else near
        measured = {bool(atom.limits) for item in (near, far) for atom in atoms_in(item.tree)}
        apart = later.connector == "with" or (later.paused and all(item.connector != "comma" for item in items))
        if far.timed or later.led or len(measured) > 1 or apart:
            break
        reached.append(far)
    return reached


def _give_time(item: Item, token: Token) -> None:
    assert token.mention
    item.timed, window = True, token.mention.window
    for atom in atoms_in(item.tree):
        if not token.mention.usable:
            doubt(atom, f'"{token.text}" is not a time counted back from entry to the study.')
        elif window and atom.window and window.kind != "current" and window != atom.window:
            doubt(atom, "It gives two times for one term.")
        state = _STATES.get(usual_name(atom.term)) if window == Window(kind="current") else None
        atom.window = atom.window or state or window


def _tidy_demographics(items: list[Item]) -> list[Item]:
    """Drop the words that another atom makes needless, as "adults" beside an age or "women" after "pregnant"."""
    atoms = [item.tree for item in items if isinstance(item.tree, Atom)]
    aged = any(atom.term == "age" and any(limit.comparator[0] == ">" for limit in atom.limits) for atom in atoms)
    pregnant = any(usual_name(atom.term) in _STATES for atom in atoms)
    kept: list[Item] = []
    for item, following in zip(items, [*items[1:], None], strict=False):
        atom = item.tree if isinstance(item.tree, Atom) else None
        needless = atom and (
            (atom.term == "any" and len(items) > 1)
            or (aged and atom.category == "age" and (atom.term == "adult" or not atom.limits))
            or (pregnant and atom.term == "female")
        )
        if needless and following and item.connector and following.connector in ("", "with"):
            following.connector = item.connector
        if not needless:
            kept.append(item)
        if atom and atom.category == "age":
            atom.term = "age"
            if not atom.limits:
                doubt(atom, "It gives no limit for the age.")
    return kept or items[:1]
