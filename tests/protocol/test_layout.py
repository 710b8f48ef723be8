"""The document model, and files that cannot be read."""

import contextlib

import pypdfium2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas

from tests.protocol.test_eligibility import LAYOUTS
from tests.protocol.typesetting import typeset
from trialflow.errors import InputError
from trialflow.protocol.extraction import read_criteria
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.layout.symbols import decode
from trialflow.protocol.values import MAX_QUOTE, is_on_page, locate
from trialflow.study_data.protocol import EXCLUSION


@pytest.mark.parametrize(
    ("drawn", "font", "meant"),
    [
        ("\uf0b3", "SymbolMT", "≥"),
        ("\uf0a3", "Unnamed", "≤"),
        ("\uf03c", "Symbol", "<"),
        ("³", "Symbol", "≥"),
        ("\uf06dg", "Symbol", "μg"),
        ("\uf0b7", "Symbol", "•"),
        ("\uf0fc", "Wingdings", "✓"),
        ("mm³", "Arial", "mm³"),
    ],
)
def test_symbol_fonts_are_decoded(drawn, font, meant):
    assert decode(drawn, font) == meant


def test_running_headers_are_set_aside_and_parts_told_apart(tmp_path):
    text = LAYOUTS["after a synopsis, contents and a history"] + "---\n! Statistical Analysis Plan\n# 1\tMethods"
    document = read_document(typeset(tmp_path / "p.pdf", text, header="Confidential draft"))
    assert [line.text for line in document.pages[2].running] == ["Confidential draft", "Page 3"]
    parts = {section.name: section.part for section in document.sections}
    names = ("Inclusion Criteria", "Key Inclusion Criteria", "3.1 Inclusion Criteria", "Statistical Analysis Plan")
    assert [parts[name] for name in names] == ["history", "synopsis", "body", "analysis plan"]


def test_a_quote_counts_only_on_its_page_and_with_its_signs(demo_protocol):
    document = read_document(demo_protocol)
    assert locate(document, 2, "HbA1c ≥ 7.0%").section == "4.1 Inclusion Criteria"
    assert [locate(document, page, "HbA1c ≥ 7.0%") for page in (0, 1, 99)] == [None] * 3
    assert locate(document, 2, "HbA1c ≤ 7.0%") is None


def test_a_long_criterion_is_quoted_up_to_a_sentence(tmp_path):
    long = "Adults who can swallow a tablet and keep a diary. " * 15
    source = (
        read_criteria(typeset(tmp_path / "p.pdf", f"# Inclusion Criteria\n1.\t{long}\n2.\tGout")).inclusion[0].source
    )
    assert MAX_QUOTE - 60 < len(source.quote) <= MAX_QUOTE
    assert source.quote.endswith("diary.")


@pytest.mark.parametrize("rotation", [90, 180, 270])
def test_turned_pages_and_pages_without_text(demo_protocol, tmp_path, rotation):
    with pypdfium2.PdfDocument(demo_protocol) as pdf:
        pdf[1].set_rotation(rotation)
        pdf.new_page(600, 800)
        pdf.save(tmp_path / "p.pdf")
    assert tuple(each.text for each in read_criteria(tmp_path / "p.pdf").exclusion) == EXCLUSION
    assert read_document(tmp_path / "p.pdf").pages_without_text == [5]


def test_bold_is_known_in_fonts_that_a_printer_driver_renamed(tmp_path):
    canvas = Canvas(str(tmp_path / "p.pdf"))
    for number, file in enumerate(("Vera.ttf", "VeraBd.ttf")):
        font = ttfonts.TTFont(f"renamed {file}", file)
        font.face.name = f"F{number}".encode()
        pdfmetrics.registerFont(font)
        canvas.setFont(font.fontName, 11)
        canvas.drawString(72, 500 - 20 * number, "Study objectives, consent and visits")
    canvas.save()
    assert [(line.main.font, line.bold) for line in read_document(tmp_path / "p.pdf").lines] == [
        ("F0", False),
        ("F1", True),
    ]


def scan(path):
    canvas = Canvas(str(path))
    canvas.drawImage(ImageReader(Image.new("L", (60, 80), 200)), 0, 0, 595, 842)
    canvas.save()


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: typeset(path, LAYOUTS["numbers"], encrypt="secret"), "is encrypted"),
        (lambda path: path.write_bytes(typeset(path, LAYOUTS["numbers"]).read_bytes()[:900]), "is damaged"),
        (scan, "is scanned"),
        (lambda path: typeset(path, "# Invoice\nPlease pay for the visit.", cover=""), "not a clinical study protocol"),
        (lambda path: path.write_bytes(b"PK\x03\x04"), "is not a PDF"),
        (lambda path: path.touch(), "is not a PDF"),
        (lambda path: None, "no such file"),
    ],
)
def test_bad_input_says_which_kind_it_is(tmp_path, write, cause):
    write(tmp_path / "p.pdf")
    with pytest.raises(InputError, match=f"p.pdf: .*{cause}"):
        read_document(tmp_path / "p.pdf")


_LINES = sorted({line for text in LAYOUTS.values() for line in text.splitlines() if len(line) < 200})
_ODD = [
    "# 2\tObjectives",
    "# Objectives | # Endpoints",
    "Objectives ¦ Endpoints",
    "To assess ¦ •",
    "|",
    "1.",
    "•",
    "Title:",
]


@settings(max_examples=40)
@given(st.lists(st.sampled_from(_LINES) | st.sampled_from(_ODD), max_size=30))
def test_any_shuffle_of_lines_gives_valid_usdm_with_quotes_on_their_pages(tmp_path_factory, draft_of, lines):
    path = typeset(tmp_path_factory.mktemp("shuffled") / "p.pdf", "\n".join(lines))
    with contextlib.suppress(InputError):
        draft = draft_of(path)
        assert draft.quality.overall.compliance == 1
        sources = [value.source for _, value in draft.extraction.values() if value.source]
        assert all(is_on_page(draft.document, source.page, source.quote) for source in sources)
