import pytest

from tests.quality import sheets as s
from tests.quality.scored import read_books, write
from trialflow.errors import InputError
from trialflow.quality.portfolio import open_portfolio, study_name
from trialflow.quality.selection import select_reports


def found(folder):
    return {study.name: list(study.workbooks) for study in open_portfolio(folder).studies}


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return folder


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("Study 1_CPID_Input Files", "STUDY_01"),
        ("STUDY 20__CPID_Input Files - Anonymization", "STUDY_20"),
        ("Study 6 _CPID_Input", "STUDY_06"),
        ("Study 6 extension", "Study 6 extension"),
    ],
)
def test_folder_names(folder, name):
    assert study_name(folder) == name


def test_a_portfolio_and_a_single_study(tmp_path):
    touch(
        tmp_path,
        "a/sae.XLSX",
        "a/~$sae.xlsx",
        "a/edrr.xls",
        "a/old/sae.xlsx",
        "b/Reports/x.xlsx",
        "sae.xlsx",
        "docs/x.txt",
    )
    assert found(tmp_path) == {"a": ["edrr.xls", "sae.XLSX"], "b": ["Reports/x.xlsx"]}
    assert [note.file for note in open_portfolio(tmp_path).notes] == ["docs", "sae.xlsx"]
    assert found(tmp_path / "a") == {"a": ["edrr.xls", "sae.XLSX"]}


def test_two_folders_of_one_study_stay_apart(tmp_path):
    touch(tmp_path, "Study 1_CPID_a/x.xlsx", "STUDY 01_CPID_b/x.xlsx")
    assert list(found(tmp_path)) == ["STUDY 01_CPID_b", "Study 1_CPID_a"]


def test_a_study_changes_only_the_settings_that_it_names(tmp_path):
    touch(tmp_path, "a/x.xlsx", "b/x.xlsx")
    (tmp_path / "study.yaml").write_text("quality: {sae_overdue_days: 7, agents: {coding: {weight: 2}}}")
    (tmp_path / "b/study.yaml").write_text("quality: {agents: {safety: {weight: 5}}}")
    own = [study.settings.quality for study in open_portfolio(tmp_path).studies]
    assert [(q.sae_overdue_days, q.agents["coding"].weight, q.agents["safety"].weight) for q in own] == [
        (7, 2, 3),
        (7, 2, 5),
    ]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("", "holds no reports"),
        ("quality: {agents: {coding: {features: {coded_pc: {high: 1}}}}}", "Did you mean coded_pct"),
        ("quality: {files: {saes: x.xlsx}}", "Did you mean sae"),
        ("quality: {sdtm: elsewhere}", "no such folder"),
    ],
)
def test_bad_input_is_named(tmp_path, settings, cause):
    (tmp_path / "study.yaml").write_text(settings)
    with pytest.raises(InputError, match=cause):
        open_portfolio(tmp_path)


@pytest.mark.parametrize(
    ("second", "named", "used", "severity"),
    [
        (["A", "05MAR2025", 20], {}, ["a.xlsx"], "warning"),
        (["B", "05MAR2025", 27], {}, ["b.xlsx"], "warning"),
        (["B", "05MAR2025", 20], {}, None, "error"),
        (["B", None, 27], {}, None, "error"),
        (["B", "05MAR2025", 27], {"visits": ["A.*"]}, ["a.xlsx"], "info"),
        (["B", "05MAR2025", 20], {"visits": ["a.xlsx", "b.xlsx"]}, ["a.xlsx", "b.xlsx"], "info"),
    ],
)
def test_two_files_of_one_type_are_never_added_in_silence(tmp_path, second, named, used, severity):
    header = [s.VISITS[2], *s.VISITS[4:]]
    write(tmp_path / "a.xlsx", [header, ["A", "05MAR2025", 20]])
    write(tmp_path / "b.xlsx", [header, second])
    books = read_books(open_portfolio(tmp_path).studies[0])
    for reports in (select_reports(books, named), select_reports(books[::-1], named)):
        assert (reports.files.get("visits"), len(reports.parts.get("visits", []))) == (used, len(used or []))
        assert {note.severity for note in reports.notes} == {severity}
