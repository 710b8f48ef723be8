"""The SQL against an evaluation in plain Python that shares no code with it."""

import calendar
import datetime
import operator
import random

import pandas as pd
import pytest
import sqlalchemy

from trialflow.eligibility.assessment import open_planner
from trialflow.eligibility.queries import prune
from trialflow.eligibility.tree import Atom, Limit, Node, Window, atoms_in
from trialflow.settings.eligibility import EligibilitySettings
from trialflow.study_data.omop import EVENTS, IDS, generate_omop, lineage, write_omop

AS_OF, PERSONS = datetime.date(2023, 8, 31), 400
SIGNS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">=": operator.ge, ">": operator.gt}
TESTS = {"HbA1c": ("Hemoglobin A1c", "%", [6.5, 7.1, 8]), "creatinine": ("Creatinine", "mg/dL", [0.8, 1.1, 1.5])}
TABLES = generate_omop(PERSONS)
NAMES = {number: name for name, number in IDS.items()}
EVENT_ROWS = [
    (person, NAMES[concept], start.date(), None if pd.isna(end) else end.date(), table == "drug_exposure")
    for table in ("condition_occurrence", "drug_exposure")
    for person, concept, start, end in TABLES[table].itertuples(index=False)
]
VALUES = list(TABLES["measurement"].itertuples(index=False))
EVERYONE = set(range(1, PERSONS + 1))


def random_atom(draw):
    sign, span = draw.choice(list(SIGNS)), (0, 1)
    length = {"amount": draw.randint(1, 18), "unit": draw.choice(["day", "week", "month", "year"])}
    window = draw.choice([None, Window(kind="current"), Window(kind="within", **length)])
    match draw.randrange(5):
        case 0:
            return Atom(
                term="age", span=span, category="age", limits=[Limit(comparator=sign, value=draw.randint(9, 90))]
            )
        case 1:
            return Atom(term=draw.choice(["male", "female"]), span=span, category="sex")
        case 2:
            term = draw.choice(list(TESTS))
            limits = [Limit(comparator=sign, value=draw.choice(TESTS[term][2]), unit=TESTS[term][1])]
            if term == "creatinine" and draw.random() < 0.5:
                limits.append(Limit(comparator="<=", value=draw.choice([1, 2]), times="ULN"))
            return Atom(term=term, span=span, limits=limits, window=window)
    term = draw.choice([each.name for each in EVENTS if each.domain != "Procedure"])
    return Atom(term=term, span=span, window=draw.choice([window, Window(kind="since", **length)]))


def random_tree(draw, depth=3):
    if not depth or draw.random() < 0.2:
        return random_atom(draw)
    name = draw.choice(["AND", "OR", "NOT", "EXCEPT"])
    count = {"NOT": 1, "EXCEPT": 2}.get(name) or draw.randint(2, 3)
    return Node(operator=name, operands=[random_tree(draw, depth - 1) for _ in range(count)])


def window_start(window):
    if window.unit in ("day", "week"):
        return AS_OF - datetime.timedelta(window.amount * (7 if window.unit == "week" else 1))
    year, month = divmod(AS_OF.year * 12 + AS_OF.month - 1 - window.amount * (12 if window.unit == "year" else 1), 12)
    return datetime.date(year, month + 1, min(AS_OF.day, calendar.monthrange(year, month + 1)[1]))


def has_event(atom, spared=()):
    def in_window(start, end, is_drug):
        if not atom.window:
            return True
        if atom.window.kind == "current":
            return end is None or end >= AS_OF
        first = window_start(atom.window)
        return start <= first if atom.window.kind == "since" else (end if is_drug else start) >= first

    kinds = {each.name for each in EVENTS if atom.term in lineage(each.name) and not {*spared} & {*lineage(each.name)}}
    return {row[0] for row in EVENT_ROWS if row[1] in kinds and row[2] <= AS_OF and in_window(*row[2:])}


def has_value(atom):
    def meets(row, limit):
        scale = row.range_high if limit.times else 1e4 / 113.12 if NAMES[row.unit_concept_id] == "umol/L" else 1
        return SIGNS[limit.comparator](row.value_as_number, round(limit.value * scale, 6))

    rows = [row for row in VALUES if NAMES[row.measurement_concept_id].startswith(TESTS[atom.term][0])]
    rows = sorted((row for row in rows if row.measurement_date.date() <= AS_OF), key=lambda row: row.measurement_date)
    if atom.window and atom.window.kind == "within":
        rows = [row for row in rows if row.measurement_date.date() >= window_start(atom.window)]
    else:
        latest = {row.person_id: row.measurement_date for row in rows}
        rows = [row for row in rows if row.measurement_date == latest[row.person_id]]
    return {row.person_id for row in rows if all(meets(row, limit) for limit in atom.limits)}


def is_person(atom, row):
    if atom.category == "sex":
        return row.gender_concept_id == (8507 if atom.term == "male" else 8532)
    age = AS_OF.year - row.year_of_birth - ((row.month_of_birth, row.day_of_birth) > (AS_OF.month, AS_OF.day))
    return SIGNS[atom.limits[0].comparator](age, atom.limits[0].value)


def evaluate(tree):
    if isinstance(tree, Atom):
        if tree.category in ("age", "sex"):
            return {row.person_id for row in TABLES["person"].itertuples() if is_person(tree, row)}
        return has_value(tree) if tree.limits else has_event(tree)
    first, *others = (evaluate(each) for each in tree.operands)
    if tree.operator in ("NOT", "EXCEPT"):
        return first - others[0] if others else EVERYONE - first
    return first.intersection(*others) if tree.operator == "AND" else first.union(*others)


@pytest.fixture(scope="module", params=["duckdb", "postgresql"])
def planner(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("omop")
    source, schema = str(write_omop(folder / "omop", PERSONS)), None
    if request.param == "postgresql":
        source, schema = request.getfixturevalue("postgresql"), "random_trees"
        engine = sqlalchemy.create_engine(sqlalchemy.make_url(source).set(drivername="postgresql+psycopg"))
        with engine.begin() as connection:
            connection.exec_driver_sql(f"CREATE SCHEMA {schema}")
            for name, table in TABLES.items():
                table.to_sql(name, connection, schema=schema, index=False)
        engine.dispose()
        # On the search path, so that the queries run exactly as written.
        source += f"{'&' if '?' in source else '?'}options=-csearch_path%3D{schema}"
    with open_planner(EligibilitySettings(omop=source, as_of=AS_OF), folder) as opened:
        yield opened


def persons(planner, tree):
    return sorted(planner.database.frame(planner.tree(tree)).person_id)


def test_random_trees_give_the_same_persons(planner):
    draw = random.Random(7)
    trees = [random_tree(draw) for _ in range(100)]
    expected = [sorted(evaluate(tree)) for tree in trees]
    assert [persons(planner, tree) for tree in trees] == expected
    assert sum(0 < len(each) < PERSONS for each in expected) > 60


def test_an_exception_that_is_a_kind_of_the_term_spares_only_its_own_records(planner):
    rule, exception = (Atom(term=term, span=(0, 1)) for term in ("Diabetes mellitus", "Type 2 diabetes mellitus"))
    found = persons(planner, Node(operator="EXCEPT", operands=[rule, exception]))
    assert found == sorted(has_event(rule, spared=[exception.term]))
    assert set(found) & has_event(exception)


def test_leaving_atoms_out_never_removes_someone_who_qualifies():
    draw = random.Random(3)
    for tree in (random_tree(draw, 2) for _ in range(40)):
        known = {id(atom) for atom in atoms_in(tree) if draw.random() < 0.7}
        most, least = (prune(tree, known, assumed) for assumed in (True, False))
        assert most is True or evaluate(tree) <= evaluate(most)
        assert least is False or evaluate(least) <= evaluate(tree)
