"""What define.xml says of a small study."""

import re

import pandas as pd
import pytest
from lxml import html

from tests.pipeline import SMALL_STUDY, map_study
from tests.submission.packaging import package
from trialflow.errors import CheckFailed, InputError
from trialflow.sdtm import verbs
from trialflow.sdtm.plan import Plan, Step
from trialflow.sdtm.spec import Dataset, Mapping, Source, Spec
from trialflow.submission.describe import describe
from trialflow.submission.metadata import Origin, Shape, Term
from trialflow.submission.shapes import distinct, shape_of, unique_keys
from trialflow.submission.wording import Wording


def terms(made, place):
    return made.define.codelists[made.items[place].codelist].terms


def test_the_file_reads_back_as_what_was_described(tiny):
    study, define = tiny.mapped.study, tiny.define
    about = {"created": "2026-01-31T09:00:00+00:00", "draft": False, "documents": ["acrf.pdf", "csdrg.pdf"]}
    assert describe(study, tiny.mapped.spec, study.results / "sdtm", **about).define == define


def test_datasets_come_by_class_with_keys_that_are_unique(tiny):
    assert [(dataset.name, dataset.kind) for dataset in tiny.define.datasets] == [
        ("DM", "SPECIAL PURPOSE"),
        ("SV", "SPECIAL PURPOSE"),
        ("EX", "INTERVENTIONS"),
        ("AE", "EVENTS"),
        ("VS", "FINDINGS"),
        ("SUPPAE", "RELATIONSHIP"),
        ("SUPPDM", "RELATIONSHIP"),
    ]
    # Two headaches start in one month, and only their ends tell them apart.
    assert tiny.datasets["AE"].keys == ["STUDYID", "USUBJID", "AESTDTC", "AETERM", "AEENDTC"]
    assert tiny.datasets["AE"].structure == "One record per reported term per start date per end date per subject"
    assert (tiny.datasets["DM"].repeating, tiny.datasets["AE"].repeating) == (False, True)


def test_origins_roles_and_variables_without_data(tiny):
    items = tiny.items
    assert items["AE.AETERM"].origin == Origin("Collected", "Investigator", "4")
    assert items["AE.AESEV"].origin == Origin("Collected", "Subject", "4 5")
    assert items["VS.VSORRES"].origin == Origin("Collected", "Vendor")
    assert items["AE.DOMAIN"].origin == Origin("Assigned", "Sponsor")
    assert (items["AE.AETERM"].role, items["AE.AETERM"].mandatory, items["AE.AESEV"].mandatory) == (
        "Topic",
        True,
        False,
    )
    assert items["AE.AESER"].no_data and "do not hold" in tiny.define.comments[items["AE.AESER"].comment]
    assert [term.value for term in terms(tiny, "AE.AESER")] == ["N", "NA", "U", "Y"]


def test_a_method_follows_the_working_variables(tiny):
    assert tiny.define.methods[tiny.items["AE.AESTDY"].method].text.splitlines()[1:] == [
        "AESTDY is the days from _RFSTDTC to AESTDTC, plus 1 unless that is negative; blank if a date is partial.",
        "_RFSTDTC is the one value of DM.RFSTDTC among the records of the same USUBJID.",
    ]
    assert "WEIGHT, LB to kg: multiply by 0.4535" in tiny.define.methods[tiny.items["VS.VSSTRESN"].method].text


def test_codelists(tiny):
    assert terms(tiny, "AE.AESEV") == (Term("MILD", code="C41338"), Term("SEVERE", code="C41340"))
    assert terms(tiny, "VS.VSTESTCD")[0] == Term("SYSBP", "Systolic Blood Pressure", "C25298")
    assert terms(tiny, "DM.ARMCD")[0].decode == "Active"
    for place, kind in (("AE.AEDECOD", "text"), ("AE.AEPTCD", "integer")):
        meddra = tiny.define.codelists[tiny.items[place].codelist]
        assert (meddra.dictionary, meddra.version, meddra.type) == ("MedDRA", "27.0", kind)


def test_a_term_is_an_extension_only_if_the_whole_codelist_is_known(tiny, tmp_path):
    assert terms(tiny, "VS.VSLOC")[1] == Term("THIRD ARM")
    assert "only part of that codelist" in tiny.definitions.notes["VS.VSLOC"]
    doses = "SUBJECT,EXTRT,EXROUTE,EXSTDAT\nQ7001,Placebo,BY OWL,28-Feb-2021"
    made = package(map_study(tmp_path, SMALL_STUDY | {"ex.csv": doses}))
    assert terms(made, "EX.EXROUTE") == (Term("BY OWL", extended=True),)


def test_value_level_metadata(tiny):
    items = tiny.items
    assert items["VS.VSORRES"].shape == Shape("text", 5)
    assert items["VS.VSORRES.SYSBP"].shape == Shape("integer", 3)
    assert items["VS.VSORRES.WEIGHT"].shape == Shape("float", 5, 1)
    assert [term.value for term in terms(tiny, "VS.VSORRESU.WEIGHT")] == ["LB", "kg"]
    qualifier = items["SUPPAE.QVAL.AESI"]
    assert (qualifier.where.variable, qualifier.where.value, qualifier.origin.type) == ("QNAM", "AESI", "Collected")


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("AESTDTC", ["2021-02-03"], Shape("date")),
        ("AESTDTC", ["2021-02-03T04:05:06"], Shape("datetime")),
        ("AESTDTC", ["2021-02-03", "2021"], Shape("partialDate")),
        ("AESTDTC", ["2021-02-03", "2021-02-03T04:05"], Shape("partialDatetime")),
        ("AESTDTC", ["2021-02-03", "2021---15"], Shape("incompleteDatetime")),
        ("VSELTM", ["PT5M", "-P1D"], Shape("durationDatetime")),
        ("AETERM", ["±"], Shape("text", 2)),
        ("AETERM", [None], Shape("text", 1)),
        ("LBORRES", ["007"], Shape("text", 3)),
        ("LBORRES", ["5", "<5"], Shape("text", 2)),
        ("LBORRES", ["-5.10", "7"], Shape("float", 5, 2)),
        ("LBSTRESN", [1e10, -0.0], Shape("integer", 11)),
        ("LBSTRESN", [1e-9, None], Shape("float", 11, 9)),
    ],
)
def test_a_type_is_the_narrowest_that_fits(name, values, expected):
    assert shape_of(name, name == "LBSTRESN", distinct(pd.Series(values)), result=name == "LBORRES") == expected


def test_the_sequence_number_is_a_key_only_as_a_last_resort():
    frame = pd.DataFrame({"USUBJID": "1", "AEENDTC": ["2020", "2021", "2021"], "AESEQ": [1, 2, 3]})
    assert unique_keys("AE", frame[:2], ["USUBJID"]) == ["USUBJID", "AEENDTC"]
    assert unique_keys("AE", frame, ["USUBJID"]) == ["USUBJID", "AESEQ"]
    with pytest.raises(CheckFailed, match="row 2: 2 records cannot be told apart"):
        unique_keys("AE", frame.drop(columns="AESEQ"), ["USUBJID"])


@pytest.mark.parametrize("verb", verbs.BUILT_IN)
def test_every_verb_is_put_into_words(verb):
    present = {"source": "A", "test": "present"}
    samples = {"value": "V", "parts": ["A"], "sources": ["A"], "by": ["A"], "pattern": "(a)", "width": 3, "values": {}}
    samples |= {"where": present, "cases": [{"when": present, "then": "A"}], "function": "min"}
    model = verbs.BUILT_IN[verb].params
    params = {name: samples.get(name, "A") for name, field in model.model_fields.items() if field.is_required()}
    mapping = Mapping(variable="X", verb=verb, reason="Why.")
    dataset = Dataset(name="XX", keys=[], sources=[Source(name="s", table="t")], variables=[], mappings=[mapping])
    plan = Plan(Spec(study="S", datasets=[dataset]), [Step(dataset, mapping, verbs.BUILT_IN[verb], model(**params))])
    assert re.fullmatch(r"Why\.\nX is [^{}\[\]=]+\.", Wording(plan).explain("XX", "X"))


def test_the_page_keeps_text_as_text_and_its_links_lead_somewhere(tiny):
    page = html.parse(tiny.folder / "define.html")
    assert "A <tiny> study" in page.getroot().text_content()
    targets = {f"#{name}" for name in page.xpath("//@id")} | {path.name for path in tiny.folder.iterdir()}
    assert {link.partition("#page")[0] for link in page.xpath("//@href")} <= targets


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("collected_by: {AE.AETREM: Subject}", "AETREM, which is not in the spec.*AE.AETERM"),
        ("annotated_crf: absent.pdf", "is missing, or is not a PDF"),
        ("reviewers_guide: study.yaml", "is missing, or is not a PDF"),
        ("created: yesterday", "created"),
        ("dictionaries: {Webster: 1}", "dictionaries"),
    ],
)
def test_a_wrong_setting_is_refused(tmp_path, setting, said):
    with pytest.raises(InputError, match=said):
        package(map_study(tmp_path, SMALL_STUDY | {"study.yaml": f"submission: {{{setting}}}"}))


def test_a_control_character_is_refused_in_a_term_and_kept_in_free_text(tmp_path):
    doses = "SUBJECT,EXTRT,EXROUTE,EXSTDAT\nQ7001,Placebo,ORAL,28-Feb-2021"
    mapped = map_study(tmp_path, SMALL_STUDY | {"ex.csv": doses})
    path = mapped.study.results / "qc/production/ex.parquet"
    pd.read_parquet(path).assign(EXTRT="A\x07B").to_parquet(path)
    assert b"A\\u0007B" in (package(mapped).folder / "ex.json").read_bytes()
    pd.read_parquet(path).assign(EXROUTE="A\x07B").to_parquet(path)
    with pytest.raises(CheckFailed, match="EXROUTE has a term with a control character"):
        package(mapped)
