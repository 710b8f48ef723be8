"""The MCP server, through a real client, and the training chapters."""

import asyncio
import json
import os
import re

import pandas as pd
import pytest
from mcp import ClientSession, StdioServerParameters
from mcp.client.stdio import stdio_client
from typer.testing import CliRunner

from tests.processes import BIN
from trialflow.errors import InputError
from trialflow.interfaces.cli.main import app
from trialflow.records.runs import hash_files
from trialflow.sdtm.study import open_study
from trialflow.training.levels import LEVELS
from trialflow.training.material import Material
from trialflow.training.topics import TOPICS


def call(folder, *calls):
    async def talk():
        server = StdioServerParameters(command=str(BIN / "trialflow"), args=["mcp", str(folder)], env=dict(os.environ))
        with open(os.devnull, "w") as quiet:  # noqa: PTH123
            async with stdio_client(server, quiet) as streams, ClientSession(*streams) as session:
                await session.initialize()
                return (await session.list_tools()).tools, [await session.call_tool(*each) for each in calls]

    return asyncio.run(talk())


def test_a_client_calls_every_tool_and_gets_no_subject_data(demo, tmp_path):
    (tmp_path / "outside.csv").write_text("A,B\n1,2\n")
    (demo / "link.csv").symlink_to(tmp_path / "outside.csv")
    before = hash_files(demo, [path for path in demo.rglob("*") if path.is_file()])
    good = [
        ("sdtm_variable_lookup", {"domain": "ae", "variable": "aesev"}),
        ("ct_lookup", {"codelist_code": "C66731"}),
        ("query_function_registry", {"function_name": "study_day"}),
        ("site_risk_summary", {}),
        ("findings_summary", {}),
        *(("read_spec", {"domain": name}) for name in ("DM", "AE", "CM", "LB")),
        *(("profile_raw_data", {"csv_path": f"raw/{path.name}"}) for path in sorted((demo / "raw").iterdir())),
    ]
    paths = (str(tmp_path / "outside.csv"), f"../{tmp_path.name}/outside.csv", "link.csv", "absent.csv", "a\0b")
    bad = [
        ("read_spec", {"domain": "DM", "approved": True}),
        ("sdtm_variable_lookup", {"domain": "DM", "variable": "NOPE"}),
        *(("profile_raw_data", {"csv_path": path}) for path in paths),
    ]
    tools, results = call(demo, *good, *bad)
    assert {tool.name for tool in tools} == {name for name, _ in good}
    assert [result.is_error for result in results] == [False] * len(good) + [True] * len(bad)
    assert "not signed off" in results[len(good)].content[0].text
    variable, codelist, verb, sites, findings, *_ = answers = [
        json.loads(r.content[0].text) for r in results[: len(good)]
    ]
    assert (variable["label"], codelist["terms"]["F"], sites["total"]) == ("Severity/Intensity", "C16576", 4)
    assert ("date" in verb["parameters"]["properties"], findings["total"] > 0) == (True, True)
    told = json.dumps(answers[3:], ensure_ascii=False)
    dm, ae = (pd.read_parquet(demo / f"results/sdtm/{name}.parquet") for name in ("dm", "ae"))
    rare_terms = [term for term, count in ae["AETERM"].value_counts().items() if count < 5]
    assert [
        value for value in (*dm["USUBJID"], *(f'"{each}"' for each in (*dm["SUBJID"], *rare_terms))) if value in told
    ] == []
    assert not re.search(r"(19|202)\d+-\d\d-\d\d|\d\d[- ][A-Z][a-z]{2}[- ]\d{4}", told)
    assert '"categories"' in told
    assert hash_files(demo, [path for path in demo.rglob("*") if path.is_file()]) == before
    (demo / "link.csv").unlink()


@pytest.mark.parametrize("domain", ["DM", "AE", "CM", "DS", "EX", "LB", "MH", "SV", "VS"])
def test_every_lesson_has_content_and_answered_exercises(demo, domain):
    material = Material(open_study(demo), domain)
    for name, make in (LEVELS | TOPICS).items():
        lesson = make(material)
        assert lesson.exercises, name
        assert all(each.question and each.answer for each in lesson.exercises), name
        assert not [part for part in lesson.parts if "\n\n````" in part], name


def test_a_chapter_keeps_its_answers_in_the_guide_and_they_are_the_studys(demo, study, tmp_path):
    def write(*options):
        arguments = ["training", "--domain", "ae", "--out", str(tmp_path), *map(str, options)]
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    write("--study", demo, "--topic", "Partial dates")
    handout, exercises, guide = (
        (tmp_path / f"training/ae-consumer-dates/{name}.md").read_text()
        for name in ("handout", "exercises", "instructor")
    )
    ae = pd.read_parquet(demo / "results/sdtm/ae.parquet")
    assert f"it has {len(ae)} records" in handout
    assert f"have a record?\n\n    {ae['USUBJID'].nunique()}\n" in guide
    assert ("What is AESTDY?" in exercises, "study\\_day" in exercises, "study\\_day" in guide) == (True, False, True)
    for options, cause in ((["--study", study], "not the demo study"), (["--topic", "knitting"], "no topic fits")):
        with pytest.raises(InputError, match=cause):
            write(*options)
