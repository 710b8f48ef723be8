import pytest

from trialflow.errors import InputError
from trialflow.settings import load_settings


def load(folder, text, encoding="utf-8"):
    (folder / "study.yaml").write_text(text, encoding=encoding)
    return load_settings(folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_codes_stay_as_they_are_written(tmp_path, encoding):
    settings = load(
        tmp_path, "study_id: 007\r\ngates:\r\nsdtm: {country: NO, tables: {ae: {decodes: {SER: {010: No}}}}}", encoding
    )
    assert (settings.study_id, settings.sdtm.country, settings.gates.mode) == ("007", "NO", "warn")
    assert settings.sdtm.tables["ae"].decodes == {"SER": {"010": "No"}}


def test_reading_options_go_by_name_or_pattern(tmp_path):
    settings = load(tmp_path, "read: {'LABS_*.csv': {name: labs, header_row: 3}}")
    assert (settings.for_file("labs_2024.csv").header_row, settings.for_file("ae.csv").header_row) == (3, None)


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{f'*a{n - 1}, ' * 10}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gates: {mod: strict}", "unknown key gates.mod. Did you mean mode?"),
        ("gates: {mode: harsh}", "'warn' or 'strict'"),
        ("study_id: a\nstudy_id: b", "row 2: not valid YAML: study_id is given twice"),
        ("sdtm:\n\tusubjid: x", "row 2: not valid YAML"),
        ("sdtm: {usubjid: '{patient}'}", "use {subject}"),
        ("- a list", "valid dictionary"),
        ("a: &a [*a]", "nested more than"),
        ("[" * 5000, "nested more than"),
        (BOMB, "holds more than"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, text)
    assert message in str(raised.value)
