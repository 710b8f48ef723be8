"""The logic of one sentence."""

import re
from dataclasses import dataclass, field

from trialflow.eligibility.ambiguity import is_defined_by_measure
from trialflow.eligibility.items import Item, read_items
from trialflow.eligibility.tokens import Token
from trialflow.eligibility.tree import Atom, Kind, Node, Operator, Tree, atoms_in, doubt, join, negate

_CONNECTORS = ("and", "or", "comma", "with")
PARTLY_OR = "It is not clear whether its or joins the whole list, or two of its items."
_MIXED = "It does not say how its and, or and with are grouped."


@dataclass
class Group(Token):
    """What stands in a pair of brackets."""

    tokens: list[Token] = field(default_factory=list)


def read_clause(tokens: list[Token], kind: Kind) -> Tree | None:
    return _logic(_nest(tokens), kind)


def with_exception(rule: Tree, exception: Tree, kind: Kind) -> Tree:
    """An exception to a required threshold waives it. Any other takes persons away."""
    atoms = list(atoms_in(rule))
    if kind == "inclusion" and all(atom.limits and atom.category != "age" for atom in atoms):
        waived = join("OR", [rule, exception])
        own = any(atom.limits for atom in atoms_in(exception))
        return doubt(waived, "Its exception has a threshold of its own.") if own else waived
    tree = Node(operator="EXCEPT", operands=[rule, exception])
    unclear = kind == "inclusion" and any(atom.limits for atom in atoms)
    return doubt(tree, "It is not clear whether its exception admits or refuses.") if unclear else tree


def _nest(tokens: list[Token]) -> list[Token]:
    stack: list[list[Token]] = [[]]
    for token in [*tokens, *[Token("close", 0, 0, "")] * sum(each.kind == "open" for each in tokens)]:
        if token.kind == "open":
            stack.append([])
        elif token.kind != "close":
            stack[-1].append(token)
        elif len(stack) > 1 and (inner := stack.pop()):
            if any(each.kind in ("term", "group", "age") for each in inner):
                stack[-1].append(Group("group", inner[0].start, inner[-1].end, "", tokens=inner))
            else:
                stack[-1] += inner
    return stack[0]


def _logic(tokens: list[Token], kind: Kind) -> Tree | None:
    for word, read in (("except", _exception), ("not", _negation), ("means", _definition), ("like", _examples)):
        if (place := next((n for n, token in enumerate(tokens) if token.kind == word), None)) is not None:
            return read(tokens[:place], tokens[place + 1 :], kind)
    return _connect(_items(tokens, kind), kind)


def _exception(before: list[Token], after: list[Token], kind: Kind) -> Tree | None:
    rule, exception = _logic(before, kind), _logic(after, "exclusion")
    if not (rule and exception):
        alone = rule or exception
        return alone and doubt(alone, "Its exception was not understood.")
    if isinstance(rule, Node) and rule.operator == "NOT":
        tree: Tree = negate(Node(operator="EXCEPT", operands=[rule.operands[0], exception]))
    else:
        tree = with_exception(rule, exception, kind)
    if after[-1].kind == "time" and all(token.kind != "time" for token in before):
        doubt(tree, "It is not clear whether its time belongs to the rule or to the exception.")
    return tree


def _negation(before: list[Token], after: list[Token], kind: Kind) -> Tree | None:
    """A negation reaches to the next one, or to an `and` that starts a new statement."""
    end = next((n for n, token in enumerate(after) if token.kind in ("not", "and")), len(after))
    left = _logic(before, kind)
    carried = [] if left else [token for token in before if token.kind == "time"]
    denied, rest = _logic(carried + after[:end], "exclusion"), _logic(after[end:], kind)
    if not denied:
        return (tree := left or rest) and doubt(tree, "Its negation was not understood.")
    for atom in atoms_in(denied):
        # "No stroke for at least a year" is none within a year.
        if atom.window and atom.window.kind == "since":
            atom.window = atom.window.model_copy(update={"kind": "within"})
    operator: Operator = "OR" if any(token.kind == "or" for token in [*before[-1:], *after[:end][-1:]]) else "AND"
    tree = join(operator, [each for each in (left, negate(denied), rest) if each])
    continued = rest and not any(token.kind in ("not", "value") for token in after[end:])
    if continued or (before and before[-1].kind in ("term", "value") and all(t.kind != "term" for t in after)):
        doubt(tree, "It is not clear how far its negation reaches.")
    return tree


def _definition(before: list[Token], after: list[Token], kind: Kind) -> Tree | None:
    name, meaning = _logic(before, kind), _logic(after, kind)
    if isinstance(name, Atom) and meaning and all(atom.limits for atom in atoms_in(meaning)):
        for atom in atoms_in(meaning):
            atom.window = atom.window or name.window
        return meaning
    parts = [each for each in (name, meaning) if each]
    return doubt(join("AND", parts), "Its definition was not understood.") if parts else None


def _examples(before: list[Token], after: list[Token], kind: Kind) -> Tree | None:
    return _connect(_items([*before, Token("or", 0, 0, ""), *after], "exclusion"), "exclusion")


def _items(tokens: list[Token], kind: Kind) -> list[Item]:
    """Brackets after a connector group. After a term they qualify it."""
    plain: list[Token] = []
    groups: dict[int, Tree] = {}
    asides: list[Group] = []
    for token in tokens:
        if not isinstance(token, Group):
            plain.append(token)
        elif plain and plain[-1].kind not in _CONNECTORS:
            asides.append(token)
        elif tree := _logic(token.tokens, kind):
            groups[token.start] = tree
            plain.append(token)
    items = read_items(plain, groups)
    for aside in asides:
        if owner := next((item for item in reversed(items) if item.start < aside.start), None):
            owner.tree = _qualify(owner.tree, aside.tokens, kind)
    return items


def _qualify(tree: Tree, tokens: list[Token], kind: Kind) -> Tree:
    opening = tokens[0].kind
    aside = _logic(tokens[opening in ("except", "like", "means", "or") :], "exclusion" if opening == "like" else kind)
    if not aside:
        return tree
    if opening == "except":
        return with_exception(tree, aside, kind)
    if opening not in ("like", "or", "means") and all(atom.category == "age" for atom in atoms_in(aside)):
        return join("AND", [tree, aside])
    if isinstance(tree, Atom) and not tree.limits:
        for atom in atoms_in(aside):
            atom.window = atom.window or tree.window
        if opening in ("like", "or"):
            return join("OR", [tree, doubt(aside, tree.doubts[0]) if tree.doubts else aside])
        if all(atom.limits for atom in atoms_in(aside)) and (opening == "means" or is_defined_by_measure(tree, aside)):
            return aside
    return doubt(join("AND", [tree, aside]), "What it says in brackets was not understood.")


def _connect(items: list[Item], kind: Kind) -> Tree | None:
    if not items:
        return None
    who = next((n for n, item in enumerate(items) if not item.is_demographic), len(items))
    if 0 < who < len(items) and items[who].connector in ("with", ""):
        return join("AND", [_chain(items[:who], kind), _chain(items[who:], kind)])
    return _chain(items, kind)


def _chain(items: list[Item], kind: Kind) -> Tree:
    pause = next((n for n, item in enumerate(items) if n and item.paused), 0)
    if pause and not any(item.connector == "comma" or item.spreads for item in items):
        operator: Operator = "OR" if items[pause].connector == "or" else "AND"
        if len({item.connector for item in items if item.paused}) == 1:
            return join(operator, [_chain(items[:pause], kind), _chain(items[pause:], kind)])
    words = _connectors(items, kind)
    branches = [[items[0].tree]]
    for item, word in zip(items[1:], words, strict=True):
        if word == "or":
            branches.append([])
        branches[-1].append(item.tree)
    tree = join("OR", [join("AND", branch) for branch in branches])
    alternatives = [item for item, word in zip(items[1:], words, strict=True) if word == "or"]
    if 1 < len(branches) < len(items) and not all(item.repeats for item in alternatives):
        doubt(tree, _MIXED)
    requirements = any(item.is_demographic or any(atom.limits for atom in atoms_in(item.tree)) for item in items)
    if kind == "inclusion" and requirements and any(item.connector == "comma" for item in alternatives):
        doubt(tree, PARTLY_OR)
    if kind == "exclusion" and "and" in words and len(items) > 2 and any(item.connector == "comma" for item in items):
        doubt(tree, "Its list ends in and, which in an exclusion may mean or.")
    if unclear := next((item for item in items if item.spreads), None):
        doubt(tree, f'The qualifier "{unclear.spreads}" was not understood.')
    return tree


def _connectors(items: list[Item], kind: Kind) -> list[str]:
    """A comma means what the word that ends its list means."""
    following = "or" if kind == "exclusion" and not items[0].is_demographic else "and"
    words = []
    for item in reversed(items[1:]):
        following = item.connector if re.fullmatch("and|or", item.connector) else following
        words.append(following if item.connector == "comma" else item.connector)
    return words[::-1]
