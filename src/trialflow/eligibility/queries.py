"""The query of each atom, and of as much of a criterion as can be asked of a database."""

import datetime
from dataclasses import dataclass, field
from functools import partial

from pydantic import Field

from trialflow.eligibility import sql
from trialflow.eligibility.mapping import Mapped, Mapper
from trialflow.eligibility.omop import Database
from trialflow.eligibility.omop_files import COLUMNS
from trialflow.eligibility.terms import fold, usual_name
from trialflow.eligibility.tree import Atom, Node, Tree, atoms_in, join, negate
from trialflow.eligibility.values import NotQueryable, Recorded, compare, recorded_units
from trialflow.settings.eligibility import EligibilitySettings

_NOT_IN_RECORDS = {
    "administrative": "It is about consent or conduct in the study.",
    "judgement": "It needs a clinician's judgement.",
}


class AtomQuery(Mapped):
    table: str | None = None
    sql: str | None = None
    reason: str = ""
    """Why it cannot be run. With a reason, `sql` is a template."""
    notes: list[str] = Field(default_factory=list)


@dataclass
class Planner:
    """Without a database and a mapper, it writes templates."""

    as_of: datetime.date
    settings: EligibilitySettings
    database: Database | None = None
    mapper: Mapper | None = None
    _mapped: dict[tuple, Mapped] = field(default_factory=dict)
    _units: dict[str, list[Recorded]] = field(default_factory=dict)

    def atom(self, atom: Atom, without: frozenset[int] = frozenset()) -> AtomQuery:
        """`without` has the concepts that an exception takes out of its term."""
        if atom.category in _NOT_IN_RECORDS:
            return AtomQuery(reason=_NOT_IN_RECORDS[atom.category])
        query = AtomQuery(table="person") if atom.category in ("age", "sex") else AtomQuery(**vars(self._map(atom)))
        try:
            if atom.doubts:
                raise NotQueryable(" ".join(atom.doubts))
            query.sql = self._person(atom) if query.table else self._records(atom, query, without)
        except NotQueryable as reason:
            query.reason = str(reason)
        return query

    def tree(self, tree: Tree) -> str:
        """Of a tree in which every atom has SQL."""
        narrowed: dict[int, frozenset[int]] = {}
        tree = self._narrow(tree, narrowed)
        return sql.tree_sql(tree, lambda atom: self.atom(atom, narrowed.get(id(atom), frozenset())).sql or "")

    def _narrow(self, tree: Tree, narrowed: dict[int, frozenset[int]]) -> Tree:
        """ "Cancer except skin cancer" is any other cancer: subtracting persons would let in those who have both."""
        if isinstance(tree, Atom):
            return tree
        if tree.operator == "EXCEPT" and self.mapper and all(map(_is_plain_list, tree.operands)):
            rules, exceptions = (list(atoms_in(each)) for each in tree.operands)
            covered, spared = self._concepts(rules), [self._concepts([atom]) for atom in exceptions]
            if all(ids and ids < covered for ids in spared) and not any(atom.window for atom in exceptions):
                narrowed |= dict.fromkeys(map(id, rules), frozenset().union(*spared))
                return tree.operands[0]
        return Node(operator=tree.operator, operands=[self._narrow(each, narrowed) for each in tree.operands])

    def _concepts(self, atoms: list[Atom]) -> frozenset[int]:
        assert self.mapper
        return frozenset(self.mapper.vocabulary.descendants(each for atom in atoms for each in self._map(atom).ids))

    def _map(self, atom: Atom) -> Mapped:
        key = (atom.term.lower(), atom.category, bool(atom.limits))
        if key not in self._mapped:
            self._mapped[key] = self.mapper.map(atom) if self.mapper else Mapped()
        return self._mapped[key]

    def _columns(self, table: str, *needed: str) -> set[str]:
        columns = self.database.columns(table) if self.database else set(COLUMNS[table].split())
        if not columns:
            raise NotQueryable(f"The table {table} is absent or empty.")
        if missing := [name for name in needed if name not in columns]:
            raise NotQueryable(f"{table} has no column {missing[0]}.")
        return columns

    def _person(self, atom: Atom) -> str:
        if atom.category == "sex":
            if atom.term not in ("male", "female", "any"):
                raise NotQueryable("A sex is male, female or any.")
            self._columns("person", "gender_concept_id")
            return sql.sex_sql(atom.term)
        units = [limit.unit.lower() or "y" for limit in atom.limits]
        if not units or not all(unit.startswith(("y", "mo")) for unit in units):
            raise NotQueryable("An age is compared in years or months only.")
        return sql.age_sql(atom.limits, self.as_of, self._columns("person", "year_of_birth"))

    def _records(self, atom: Atom, query: AtomQuery, without: frozenset[int]) -> str:
        if not (self.database and self.mapper):
            return self._template(atom, query)
        if not query.concepts:
            close = " A close match waits for review." if query.candidates else ""
            raise NotQueryable(f'"{atom.term}" has no concept in the vocabulary.{close}')
        if not (table := sql.TABLES.get(query.concepts[0].domain_id)):
            raise NotQueryable(f"Concepts of the domain {query.concepts[0].domain_id} are not queried.")
        query.table, columns = table.name, self._columns(table.name, "person_id", table.concept, table.start)
        table = table if table.end in columns else table._replace(end=None)
        concepts = self._concept_set(atom, table, without)
        if atom.limits:
            return self._values(atom, query, table, concepts)
        if table.name == "measurement":
            raise NotQueryable(f'"{atom.term}" is a test, and no threshold for it was found.')
        if atom.window and atom.window.kind == "current" and not table.end and table.name != "condition_occurrence":
            raise NotQueryable(f"{table.name} does not say what is still going on.")
        return sql.event_sql(table, concepts, atom.window, self.as_of)

    def _concept_set(self, atom: Atom, table: sql.Table, without: frozenset[int]) -> str:
        assert self.database and self.mapper
        if self.mapper.vocabulary.has_ancestors and not (self.settings.vocabulary or without):
            self.database.columns("concept_ancestor")
            return sql.concept_set(table.concept, self._map(atom).ids, by_ancestor=True)
        ids = sorted(self._concepts([atom]) - without)
        return sql.concept_set(table.concept, ids, by_ancestor=False) if ids else "1 = 0"

    def _values(self, atom: Atom, query: AtomQuery, table: sql.Table, concepts: str) -> str:
        assert self.database and self.mapper
        if atom.window and atom.window.kind == "since":
            raise NotQueryable("Single values do not show how long a level has lasted.")
        if concepts not in self._units:
            self._units[concepts] = recorded_units(self.database, self.mapper.vocabulary, table, concepts)
        name = usual_name(atom.term)
        ranges = {fold(usual_name(term)): normal for term, normal in self.settings.normal_ranges.items()}
        by_unit, query.notes = compare(name, atom.limits, self._units[concepts], ranges.get(fold(name)))
        return sql.value_sql(table, concepts, atom.window, self.as_of, by_unit, self._is_latest(atom))

    def _is_latest(self, atom: Atom) -> bool:
        if atom.which:
            return atom.which == "latest"
        return self.settings.measurement == "latest" and not (atom.window and atom.window.kind == "within")

    def _template(self, atom: Atom, query: AtomQuery) -> str:
        table = sql.TABLES.get("Measurement" if atom.limits else atom.category.capitalize(), sql.TABLES["Condition"])
        name = "_".join(fold(atom.term).encode("ascii", "ignore").decode().split())[:40]
        concepts = f"{table.concept} IN (:concepts_{name})"
        query.table, query.reason = table.name, "There is no database to map it to."
        if not atom.limits:
            return sql.event_sql(table, concepts, atom.window, self.as_of)
        scales = {"ULN": " * range_high", "LLN": " * range_low", None: ""}
        tests = [
            f"value_as_number {each.comparator} {sql.number(each.value)}{scales[each.times]}" for each in atom.limits
        ]
        by_unit = [sql.Comparison(f"unit_concept_id = :unit_{name}", " AND ".join(tests))]
        return sql.value_sql(table, concepts, atom.window, self.as_of, by_unit, self._is_latest(atom))


def _is_plain_list(tree: Tree) -> bool:
    if isinstance(tree, Atom):
        return not tree.limits and tree.category != "sex"
    return tree.operator == "OR" and all(map(_is_plain_list, tree.operands))


def prune(tree: Tree, known: set[int], assumed: bool) -> Tree | bool:
    """The tree with each unknown atom given the value that brings the whole closest to `assumed`.

    `known` has the `id` of each atom that can be queried. Assuming an inclusion true and an exclusion false removes
    nobody who might qualify.
    """
    if isinstance(tree, Atom):
        return tree if id(tree) in known else assumed
    inner = partial(prune, known=known)
    if tree.operator == "NOT":
        denied = inner(tree.operands[0], assumed=not assumed)
        return not denied if isinstance(denied, bool) else negate(denied)
    if tree.operator == "EXCEPT":
        rule, exception = inner(tree.operands[0], assumed=assumed), inner(tree.operands[1], assumed=not assumed)
        if isinstance(exception, bool):
            return False if exception else rule
        if isinstance(rule, bool):
            return rule and negate(exception)
        return Node(operator="EXCEPT", operands=[rule, exception])
    parts, decisive = [inner(each, assumed=assumed) for each in tree.operands], tree.operator == "OR"
    if any(each is decisive for each in parts):
        return decisive
    trees = [each for each in parts if not isinstance(each, bool)]
    return join(tree.operator, trees) if trees else not decisive
