"""One schedule, printed in many layouts, and then interpreted."""

import pytest
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, PageBreak, Paragraph, SimpleDocTemplate, Spacer, Table

from trialflow.protocol.draft import make_draft
from trialflow.protocol.extraction import extract
from trialflow.protocol.layout.document import read_document
from trialflow.protocol.review import Decisions
from trialflow.protocol.schedule.tables import read_schedule
from trialflow.settings.protocol import ProtocolSettings

BODY = ParagraphStyle("body", fontSize=9, leading=11)
HEADING = ParagraphStyle("heading", fontName="Helvetica-Bold", fontSize=13, leading=20)
GRID = [("GRID", (0, 0), (-1, -1), 0.5, "black")]
HEADER = [["Visit", "1", "2", "3", "4"], ["Day", "-7", "1", "15", "29"]]
ROWS = [
    ["Informed consent", "X", "", "", ""],
    ["Vital signs", "X", "X", "X", "X"],
    ["Hematology", "X", "", "", "X"],
    ["ECG", "", "X", "X", ""],
    ["Adverse events", "", "X", "X", "X"],
]
FRONT = [
    ("1 Objectives", "The primary objective of this study protocol is to compare two doses. The endpoint is weight."),
    ("2 Inclusion criteria", "1. Adults who give informed consent."),
    ("3 Exclusion criteria", "1. A serious adverse reaction in the past."),
]


class Sideways(Flowable):
    def __init__(self, table):
        self.table = table

    def wrap(self, *room):
        self.height, self.width = self.table.wrap(*room)
        return self.width, self.height

    def draw(self):
        self.canv.rotate(90)
        self.table.drawOn(self.canv, 0, -self.width)


def table(rows, style=GRID, first=130):
    cells = [[Paragraph(cell, BODY) if "<" in cell else cell for cell in row] for row in rows]
    return Table(
        cells,
        [first, *[62] * (len(rows[0]) - 1)],
        style=[*style, ("ALIGN", (1, 0), (-1, -1), "CENTER"), ("FONTSIZE", (0, 0), (-1, -1), 9)],
    )


def write(folder, *story, size=A4, sections=()):
    front = [each for title, text in (*FRONT, *sections) for each in (Paragraph(title, HEADING), Paragraph(text, BODY))]
    heading = Paragraph(f"{len(front) // 2 + 1} Schedule of activities", HEADING)
    SimpleDocTemplate(str(folder / "protocol.pdf"), pagesize=size).build(
        [*front, PageBreak(), heading, Spacer(0, 30), *story]
    )
    return folder / "protocol.pdf"


def part(columns):
    return [[row[0], *row[columns]] for row in HEADER + ROWS]


LAYOUTS = {
    "ruled": lambda: [table(HEADER + ROWS)],
    "unruled": lambda: [table(HEADER + ROWS, [])],
    "horizontal rules only": lambda: [table(HEADER + ROWS, [("LINEBELOW", (0, 0), (-1, -1), 0.5, "black")])],
    "shaded": lambda: [table(HEADER + ROWS, [*GRID, ("BACKGROUND", (2, 0), (2, -1), "lightgrey")])],
    "drawn sideways": lambda: [PageBreak(), Sideways(table(HEADER + ROWS))],
    "continued downward": lambda: [table(HEADER + ROWS[:3]), PageBreak(), table(HEADER + ROWS[3:])],
    "continued with no header": lambda: [table(HEADER + ROWS[:3]), PageBreak(), table(ROWS[3:])],
    "continued sideways": lambda: [table(part(slice(1, 3))), PageBreak(), table(part(slice(3, 5)))],
    "cut by a redaction": lambda: [
        table(HEADER + ROWS[:3]),
        Spacer(0, 25),
        table(
            ROWS[3:],
            [
                ("LINEAFTER", (0, 0), (-1, -1), 0.5, "black"),
                ("LINEBEFORE", (0, 0), (0, -1), 0.5, "black"),
                ("LINEBELOW", (0, 0), (-1, -1), 0.5, "black"),
            ],
        ),
    ],
    "with comments": lambda: [
        table([[*row, note] for row, note in zip(HEADER + ROWS, ["Notes", "", "", "Seated", "", "", ""], strict=True)])
    ],
    "with times before the names": lambda: [
        table(
            [
                [time, name if n else "Assessment", *rest]
                for n, (time, (name, *rest)) in enumerate(
                    zip(["Time", "", *(f"Slot {c}" for c in "ABCDE")], HEADER + ROWS, strict=True)
                )
            ],
            first=40,
        )
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout(tmp_path, layout):
    [read] = read_schedule(
        read_document(write(tmp_path, *LAYOUTS[layout](), size=landscape(A4) if layout == "shaded" else A4))
    ).tables
    assert (read.activities, read.columns) == (
        [row[0] for row in ROWS],
        [list(pair) for pair in zip(*HEADER, strict=True)][1:],
    )
    assert read.cells == [(r, c, "X") for r, row in enumerate(ROWS) for c, mark in enumerate(row[1:]) if mark]


@pytest.fixture(scope="module")
def oncology(tmp_path_factory):
    rows = [
        ["Period", "Screening", "Cycle 1", "Cycles 2-4", "Cycle 5+"],
        ["Day", "-14 to -1", "1", "1", "1"],
        ["SAFETY", "", "", "", ""],
        ["Hematology", "X", "X", "X", "X"],
        ["Pregnancy test<super>a</super>", "X", "", "", ""],
        ["CT or MRI", "X", "", "X<super>b</super>", ""],
        ["OTHER", "", "", "", ""],
        ["PK sample", "", "0, 2, 4 h", "BI/EOI", ""],
        ["Adverse events", "", "----->", "", ""],
    ]
    notes = [
        Paragraph(text, BODY)
        for text in (
            "<super>a</super> Women of childbearing potential only.",
            "<super>b</super> With contrast & fasting.",
        )
    ]
    sections = [
        ("4 Treatment", "Treatment is given in 21-day cycles, for up to 6 cycles."),
        (
            "5 Laboratory tests",
            "Hematology includes hemoglobin, platelets, and neutrophils."
            " For PK, 4 mL of blood is drawn into an EDTA tube.",
        ),
    ]
    return write(
        tmp_path_factory.mktemp("oncology"), table(rows, [*GRID, ("SPAN", (2, -1), (4, -1))]), *notes, sections=sections
    )


def interpret(pdf, **answers):
    return make_draft(read_document(pdf), extract(pdf), Decisions(answers=answers), ProtocolSettings())


def test_the_twelve_stages(oncology):
    draft = interpret(oncology)
    schedule, named = draft.schedule, {each.name: each for each in draft.schedule.activities}
    assert [stage.number for stage in schedule.stages] == list(range(1, 13))
    assert [named[name].domains for name in ("Hematology", "CT or MRI", "PK sample")] == [["LB"], ["PR"], ["PC"]]
    assert named["Hematology"].tests == ["hemoglobin", "platelets", "neutrophils"]
    assert (named["Hematology"].parent, named["PK sample"].parent) == (named["SAFETY"].id, named["OTHER"].id)
    assert named["CT or MRI"].alternatives == ["CT", "MRI"]
    assert named["PK sample"].specimen == {"material": "BLOOD", "tube": "EDTA", "volume": "4 mL"}
    assert [(point.offset, point.kind) for point in schedule.timepoints] == [
        *((offset, "planned") for offset in (-14, 0, 21, 42, 63)),
        (None, "open-ended"),
    ]
    required = {each.activity for each in schedule.occurrences if schedule.is_required(each)}
    assert required == {named[name].id for name in ("Hematology", "CT or MRI", "PK sample")}
    assert [len(each.times) for each in schedule.occurrences if each.times] == [3, 2, 2, 2]
    assert (schedule.stages[-1].findings, draft.quality.overall.compliance) == ([], 1)


def test_usdm_has_the_timings_windows_and_conditions(oncology):
    [version] = interpret(oncology).usdm["study"]["versions"]
    main, *within_days = version["studyDesigns"][0]["scheduleTimelines"]
    assert [(t["type"]["code"], t["value"], t.get("windowUpper")) for t in main["timings"][:3]] == [
        ("C201357", "P14D", "P13D"),
        ("C201358", "P0D", None),
        ("C201356", "P21D", None),
    ]
    assert [timing["value"] for timing in within_days[0]["timings"]] == ["P0D", "P0D", "PT2H", "PT4H"]
    assert [(each["text"], len(each["contextIds"])) for each in version["conditions"]][1] == (
        "With contrast &amp; fasting.",
        3,
    )


def test_cycles_without_an_end_wait_for_a_reviewer(oncology):
    [item] = [each for each in interpret(oncology).review.items if each.path == "schedule"]
    assert "as the protocol allows 6 cycles" in item.question
    decided = interpret(oncology, **{item.id: "apply"})
    assert [point.offset for point in decided.schedule.timepoints[-2:]] == [84, 105]
    assert item.id not in [each.id for each in decided.review.items]
