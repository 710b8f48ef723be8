"""A database small enough to count by eye."""

import io
import json
import shutil
import sqlite3

import duckdb
import pandas as pd
import pytest
import sqlalchemy

from trialflow.eligibility.assessment import assess, open_planner, read_source
from trialflow.eligibility.choices import choose_concepts
from trialflow.eligibility.omop import translate, without_password
from trialflow.errors import InputError
from trialflow.records.audit import AuditTrail
from trialflow.settings import Settings

TABLES = {
    # 1 turns 18 on the day and 2 the day after.
    "person": """person_id,gender_concept_id,year_of_birth,month_of_birth,day_of_birth,care_site_id
1,8507,2006,6,30,1\n2,8532,2006,7,1,1\n3,8532,1970,,,2\n4,8507,1960,1,1,2\n5,8507,1950,1,1,\n6,8532,1980,1,1,2""",
    # 3's infarction is on the window's first day, 4's the day before it and 6's in the future.
    "condition_occurrence": """person_id,condition_concept_id,condition_start_date
1,11,2020-01-01\n2,10,2020-01-01\n3,10,2020-01-01\n4,10,2020-01-01\n5,10,2020-01-01\n6,10,2020-01-01
3,12,2023-12-30\n4,12,2023-12-29\n6,12,2024-07-01""",
    # 4's latest value is 2.26 mg/dL, 5's has no unit, and 6's is on the bound.
    "measurement": """person_id,measurement_concept_id,measurement_date,value_as_number,unit_source_value
1,20,2023-01-01,3.0,mg/dL\n1,20,2024-01-01,1.0,mg/dL\n4,20,2024-01-01,200,µmol/L\n5,20,2024-01-01,9,
6,20,2024-01-01,2.0,mg/dL""",
    "concept": """concept_id,concept_name,domain_id,vocabulary_id,standard_concept,concept_code
10,Asthma,Condition,SNOMED,S,a\n11,Childhood asthma,Condition,SNOMED,S,b\n12,Myocardial infarction,Condition,SNOMED,S,c
13,"Cardiac infarct, old code",Condition,ICD10CM,,d\n14,Warfarin,Drug,RxNorm,S,e\n15,Wheezy chest,Condition,ICD10CM,,f
20,Creatinine [Mass/volume] in Serum or Plasma,Measurement,LOINC,S,g
21,Creatinine [Mass/volume] in Urine,Measurement,LOINC,S,h""",
    "concept_ancestor": "ancestor_concept_id,descendant_concept_id\n10,11",
    "concept_synonym": "concept_id,concept_synonym_name\n12,Coronary thrombosis",
    "concept_relationship": "concept_id_1,concept_id_2,relationship_id\n15,10,Maps to",
    "death": "person_id,death_date\n5,2021-01-01",
}
CRITERIA = """Inclusion criteria
1. Age 18 years or older
2. Asthma
3. Able to give informed consent
Exclusion criteria
1. MI within 6 months
2. Serum creatinine > 2.0 mg/dL
3. Use of warfarin
"""
FUNNEL = [
    ("QUERYABLE", 1, 5),
    ("QUERYABLE", 0, 5),
    ("NOT_APPLICABLE", 0, 5),
    ("QUERYABLE", 1, 4),
    ("QUERYABLE", 1, 3),
    ("SCREENING_ONLY", 0, 3),
]
FRAMES = {name: pd.read_csv(io.StringIO(text)) for name, text in TABLES.items()}


@pytest.fixture
def omop(tmp_path):
    (folder := tmp_path / "omop").mkdir()
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture
def run(tmp_path, omop):
    def assessed(text=CRITERIA, **settings):
        (tmp_path / "criteria.txt").write_text(text, encoding="utf-8")
        chosen = Settings(eligibility={"omop": str(omop), "as_of": "2024-06-30"} | settings)
        return assess(*read_source(tmp_path / "criteria.txt", tmp_path), chosen, tmp_path)

    return assessed


def steps(assessment):
    return [(step.status, step.removed, step.remaining) for step in assessment.funnel.steps]


def test_the_funnel_and_what_goes_with_it(run):
    found = run(population=1000)
    funnel = found.funnel
    assert (steps(found), funnel.is_upper_bound) == (FUNNEL, True)
    assert [(site.care_site_id, site.persons, site.eligible) for site in funnel.sites] == [
        (None, 1, 1), (1, 2, 1), (2, 3, 1),
    ]  # fmt: skip
    gains = {each.relaxed_to: each.gained for each in funnel.relaxed}
    assert gains == {">= 16 years": 1, ">= 14 years": 1, "> 2.2 mg/dL": 0, "> 2.4 mg/dL": 1}
    assert (funnel.estimate.low, funnel.estimate.eligible, funnel.estimate.high) == (188, 500, 812)
    assert found.blocks[4].reasons == ["Values left out (1): they have no unit."]
    assert found.blocks[5].reasons == ["The table drug_exposure is absent or empty."]
    assert run(living_only=True).funnel.eligible == 2


@pytest.mark.parametrize("form", ["zip", "parquet", "duckdb", "sqlite", "excel", "titled"])
def test_every_form_of_database_gives_the_same_funnel(run, tmp_path, form):
    (folder := tmp_path / "other [1]" / "cdm").mkdir(parents=True)
    source = str(folder.parent)
    for name, frame in FRAMES.items():
        upper = frame.rename(columns=str.upper)
        if form == "zip":
            upper.to_csv(folder / f"{name.upper()}.CSV", index=False, sep="\t")
            source = shutil.make_archive(tmp_path / "zipped", "zip", folder.parent)
        elif form == "parquet":
            upper.to_parquet(folder / f"{name}.parquet")
        elif form == "excel":
            upper.to_csv(folder / f"{name}.csv", index=False, sep=";", decimal=",", encoding="utf-16")
        elif form == "titled":
            (folder / f"{name}.csv").write_text(f"An export\n\n{TABLES[name]}\n  \n", encoding="utf-8")
        elif form == "duckdb":
            with duckdb.connect(source := str(folder / "it's.duckdb")) as connection:
                connection.execute("CREATE SCHEMA IF NOT EXISTS cdm")
                connection.from_df(upper).create(f"cdm.{name.upper()}")
        else:
            source = f"sqlite:///{tmp_path / 'omop.db'}"
            frame.to_sql(name, connection := sqlite3.connect(tmp_path / "omop.db"), index=False)
            connection.close()
    assert steps(run(omop=source)) == FUNNEL


@pytest.mark.parametrize(
    ("term", "ids", "method"),
    [("asthma", [10], "exact"), ("coronary thrombosis", [12], "synonym"), ("MI", [12], "abbreviation"),
     ("wheezy chest", [10], "exact"), ("creatinine > 1 mg/dL", [20], "component")],
)  # fmt: skip
def test_how_terms_are_mapped(run, term, ids, method):
    atom = run(f"Inclusion criteria\n{term}").blocks[0].atoms[0]
    assert (atom.ids, atom.concepts[0].method) == (ids, method)


def test_a_close_match_waits_for_a_reviewer_whose_choice_is_kept(run, tmp_path, omop):
    text = "Exclusion criteria\nMyocardal infarction"
    block = run(text).blocks[0]
    assert (block.status, block.atoms[0].ids, block.atoms[0].candidates[0].concept_id) == ("SCREENING_ONLY", [], 12)
    with open_planner(Settings(eligibility={"omop": str(omop)}).eligibility, tmp_path) as planner:
        with pytest.raises(InputError, match="999 is not in the vocabulary"):
            choose_concepts(tmp_path, {"myocardal infarction": [999]}, planner.mapper.vocabulary, "A. Fictitious")
        choose_concepts(tmp_path, {"myocardal infarction": [12]}, planner.mapper.vocabulary, "A. Fictitious")
    assert steps(run(text)) == [("QUERYABLE", 2, 4)]
    assert [entry.action for entry in AuditTrail(tmp_path).entries()] == ["eligibility.mapped"]


def test_an_unmapped_alternative_removes_nobody_who_might_qualify(run):
    found = run("Inclusion criteria\nChildhood asthma or gout\nExclusion criteria\nMI or gout\nMI and gout")
    assert steps(found) == [("SCREENING_ONLY", 0, 6), ("QUERYABLE", 2, 4), ("SCREENING_ONLY", 0, 4)]
    assert found.blocks[1].partial


@pytest.mark.parametrize(
    ("text", "removed"),
    [("Creatinine > 2.5 mg/dL", 0), ("Any creatinine > 2.5 mg/dL", 1), ("Creatinine > 2.5 mg/dL within 2 years", 1),
     ("Most recent creatinine > 2.5 mg/dL within 2 years", 0)],
)  # fmt: skip
def test_which_of_several_values_counts(run, text, removed):
    assert steps(run(f"Exclusion criteria\n{text}")) == [("QUERYABLE", removed, 6 - removed)]


def test_a_multiple_of_the_upper_limit_needs_a_normal_range(run):
    text = "Exclusion criteria\nCreatinine > 1.5 x ULN"
    assert steps(run(text)) == [("SCREENING_ONLY", 0, 6)]
    assert steps(run(text, normal_ranges={"creatinine": {"high": 1.2, "unit": "mg/dL"}})) == [("QUERYABLE", 2, 4)]


def test_a_cohorts_own_criteria_apply_only_to_it(run):
    text = "Inclusion criteria\nAsthma\nCohort A: female\nCohort B: age > 70"
    assert (run(text).funnel.eligible, run(text).funnel.cohorts) == (6, {"Cohort A": 3, "Cohort B": 1})
    assert run(text, cohort="cohort b").funnel.eligible == 1


@pytest.mark.parametrize(
    ("table", "content", "cause"),
    [
        ("person", "", "no person table"),
        ("person", "person_id,year_of_birth\n1,1970\n1,1971", "repeated"),
        ("condition_occurrence", "person_id,condition_concept_id,condition_start_date\n1,10,03/04/2020", "1 values of"),
        ("condition_occurrence", "who,what\n1,10", "no column person_id"),
    ],
)
def test_a_faulty_table_is_refused_without_quoting_it(run, omop, table, content, cause):
    (omop / f"{table}.csv").write_text(content)
    with pytest.raises(InputError, match=cause) as refusal:
        run()
    assert "2020" not in refusal.value.cause


def test_other_dialects(run):
    assert "RANK() OVER" in translate(run().blocks[4].sql, "tsql")
    with pytest.raises(InputError, match="not an SQL dialect"):
        translate("SELECT 1", "../latin")


@pytest.mark.parametrize("url", ["postgresql://me:s3cret@h/db", "x://me:a@s3cret/@h/db", "x://h/db?password=s3cret"])
def test_a_password_is_hidden(url):
    assert "s3cret" not in without_password(url)


def test_the_flow_on_postgresql_keeps_no_password(server, postgresql, tmp_path):
    from prefect.client.orchestration import get_client

    from trialflow.flows import assess_eligibility

    url = sqlalchemy.make_url(postgresql)
    url = url.set(password=url.password or "fictitious-s3cret")
    engine = sqlalchemy.create_engine(url.set(drivername="postgresql+psycopg"))
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE SCHEMA by_eye")
        for name, frame in FRAMES.items():
            frame.to_sql(name, connection, schema="by_eye", index=False)
    engine.dispose()
    (tmp_path / "study.yaml").write_text("eligibility: {database_schema: by_eye, dialects: [snowflake]}")
    (source := tmp_path / "criteria.txt").write_text(CRITERIA + "4. <script>alert(1)</script>")

    result = assess_eligibility(source, url.render_as_string(hide_password=False), "2024-06-30")

    table = pd.read_csv(result.results / "eligibility" / "funnel.csv")
    assert list(table.columns[:4]) == ["criterion", "status", "removed", "remaining"]
    assert list(table.iloc[:6, 1:4].itertuples(index=False, name=None)) == FUNNEL
    assert (result.results / "eligibility" / "sql" / "snowflake" / "EXC01_1.sql").is_file()
    page = result.report.read_text(encoding="utf-8")
    assert "upper bound: 3 of 7 criteria could not be queried" in page
    assert "<script>alert" not in page
    with get_client(sync_client=True) as client:
        stored = json.dumps([each.parameters for each in client.read_flow_runs()])
    kept = b"".join(path.read_bytes() for path in result.results.rglob("*") if path.is_file()) + stored.encode()
    assert ":***@" in stored
    assert f":{url.password}@".encode() not in kept
