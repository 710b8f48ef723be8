"""Each layout sets out the same criteria in another template's way."""

import re

import pytest
from reportlab.pdfgen.canvas import Canvas

from tests.protocol.typesetting import typeset
from trialflow.protocol.extraction import read_criteria

A, B, C = INCLUSION = (
    "Adults aged 18 years or older",
    "Gout with at least two flares in the last year, as confirmed by the treating physician from records or from an"
    " examination of joint fluid",
    "Serum urate ≥ 7 mg/dL",
)
X, Y, Z = EXCLUSION = ("Kidney disease", "Use of any of these drugs:", "Pregnant or Breastfeeding Women")
INTRO = "# 1\tIntroduction\nGout is common.\n# 2\tObjectives\nTo assess flares.\n"
AFTER = "# 4\tTreatment\n1.\tTablets are dispensed at each visit.\n2.\tUnused tablets are returned.\n"


def listed(markers, texts, sub="•"):
    lines = [f"{marker}\t{text}\n" for marker, text in zip(markers, texts, strict=True)]
    return "".join(line + f">{sub}\tazathioprine\n>{sub}\tmercaptopurine\n" * (Y in line) for line in lines)


def sections(first, second, titles=("# 3.1\tInclusion Criteria", "# 3.2\tExclusion Criteria"), before=INTRO):
    return f"{before}# 3\tPopulation\n{titles[0]}\n{first}{titles[1]}\n{second}{AFTER}"


def marked(first, second=None):
    return listed(first.split(","), INCLUSION), listed((second or first).split(","), EXCLUSION)


PLAIN = marked("1.,2.,3.")
LAYOUTS = {
    "numbers": sections(*PLAIN),
    "bullets": sections(listed("•••", INCLUSION), listed("•••", EXCLUSION, "–")),
    "letters": sections(*marked("a),b),c)")),
    "capitals": sections(*marked("A.,B.,C.")),
    "roman": sections(*marked("i.,ii.,iii.")),
    "brackets counting on": sections(*marked("[1],[2],[3]", "[4],[5],[6]")),
    "prefixes": sections(*marked("I 01.,I 02.,I 03.", "E 01.,E 02.,E 03.")),
    "hundreds": sections(*marked("101,102,103", "201,202,203")),
    "gaps from amendments": sections(*marked("1.,2a.,5.")),
    "section numbers": sections(
        *marked("3.1.1,3.1.2,3.1.3", "3.2.1,3.2.2,3.2.3"), ("# 3.1\tEligibility Criteria", "# 3.2\tExclusion Criteria")
    ),
    "ineligibility": sections(
        *marked("3.1.1,3.1.2,3.1.3", "3.2.1,3.2.2,3.2.3"),
        ("# 3.1\tConditions for Patient Eligibility", "# 3.2\tConditions for Patient Ineligibility"),
    ),
    "lead-ins and subheadings": sections(
        f"Participants are eligible only if all of the following apply:\n# Age\n1.\t{A}\n# Type of Participant and"
        f" Disease Characteristics\n2.\t{B}\n3.\t{C}\n",
        f"Participants are excluded if any of the following apply:\n# Medical Conditions\n1.\t{X}\n# Prior Therapy\n"
        + listed(["2.", "3."], [Y, Z])
        + "# 3.3\tLifestyle Considerations\n1.\tNo alcohol before a visit.\n",
    ),
    "numbered subheadings": sections(f"# 3.1.1\tDemographics\n1.\t{A}\n# 3.1.2\tDisease\n2.\t{B}\n3.\t{C}\n", PLAIN[1]),
    "titles that are not bold": sections(*PLAIN, ("Inclusion criteria:", "Exclusion criteria:")),
    "no numbered sections": f"# AIMS\nTo assess flares.\n# METHODS\nInclusion Criteria\n{PLAIN[0]}Exclusion Criteria\n"
    f"{PLAIN[1]}Study Procedures\n1.\tBlood is drawn.\n",
    "lead-ins alone": sections(
        *PLAIN, ("Patients must meet all of the following:", "Patients with any of the following will be excluded:")
    ),
    "subject criteria": sections(*PLAIN, ("# 3.1\tSubject Inclusion", "# 3.2\tCriteria for Subject Exclusion")),
    "a table with a column of numbers": sections(
        f"1. | {A}\n2. | {B}\n3. | {C}\n", f"1. | {X}\n2. | {Y} // •\tazathioprine\n3. | {Z}\n"
    ),
    "a checklist": sections(
        f"# No. | # Criterion | # Yes | # No\n1 | {A} | |\n2 | {B} | |\n3 | {C} | |\n",
        f"# No. | # Criterion | # Yes | # No\n1 | {X} | |\n2 | {Y} // •\tazathioprine | |\n3 | {Z} | |\n",
    ),
    "side by side": f"{INTRO}# 3\tPopulation\n# Inclusion Criteria | # Exclusion Criteria\n"
    f"•\t{A} // •\t{B} // •\t{C} | •\t{X} // •\t{Y} // >–\tazathioprine // •\t{Z}\n{AFTER}",
    "only in the synopsis": f"# SYNOPSIS\n# Inclusion criteria | 1.\t{A} // 2.\t{B} // 3.\t{C}\n# Exclusion criteria |"
    f" 1.\t{X} // 2.\t{Y} // 3.\t{Z}\n# Treatment | 1.\tTablets\n---\n"
    + sections("See the synopsis.\n", "See the synopsis.\n"),
    "paragraphs": sections("\n".join([*INCLUSION, ""]), f"{X}\n{Y} azathioprine\n{Z}\n"),
    "after a synopsis, contents and a history": sections(
        *PLAIN,
        before="# Summary of Changes\n# Inclusion Criteria\n1.\tOld wording\n2.\tMore of it\n---\n# SYNOPSIS\n"
        "# Key Inclusion Criteria\n•\tAdults\n•\tGout\n# Key Exclusion Criteria\n•\tRenal\n•\tDrugs\n---\n"
        "# TABLE OF CONTENTS\n"
        + "".join(
            f"{entry} {'.' * 60} 5\n"
            for entry in ("1 Introduction", "3 Population", "3.1 Inclusion Criteria", "3.2 Exclusion Criteria")
        )
        + f"---\n{INTRO}",
    ),
    "before an analysis plan": sections(*PLAIN)
    + "---\n! Statistical Analysis Plan\n---\n"
    + sections("1.\tOther wording\n2.\tAnd more\n", "1.\tYet another\n2.\tAnd again\n"),
    "before randomisation criteria": sections(
        PLAIN[0], PLAIN[1] + "# 3.3\tRandomisation Inclusion Criteria\n1.\tDiary kept\n2.\tNo flare\n"
    ),
    "bold numbers and text": sections(*(re.sub(r"(?m)^(\d)", r"# \1", each) for each in PLAIN)),
    "markers without a tab": sections(*(re.sub(r"(?m)^(\d\.)\t", r"\1 ", each) for each in PLAIN)),
    "dashes": sections(listed("–––", INCLUSION), listed("–––", EXCLUSION, "o")),
    "numbered sub-items": sections(PLAIN[0], f"1.\t{X}\n2.\t{Y}\n>1.\tazathioprine\n>2.\tone\n>3.\ttwo\n3.\t{Z}\n"),
    "lettered sub-items at the margin": sections(PLAIN[0], f"1)\t{X}\n2)\t{Y}\na)\tazathioprine\nb)\tone\n3)\t{Z}\n"),
    "lettered groups": sections(f"# A.\tGeneral\n1.\t{A}\n# B.\tDisease\n1.\t{B}\n2.\t{C}\n", PLAIN[1]),
    "a box for each group": sections(
        f"# AGE |\n1.\t{A} |\n# DISEASE |\n2.\t{B} // 3.\t{C} |\n", f"# CONDITIONS |\n1.\t{X} |\n2.\t{Y} |\n3.\t{Z} |\n"
    ),
    "a numbered lead-in": sections(
        *marked("3.1.2,3.1.3,3.1.4", "3.2.1,3.2.2,3.2.3"),
        (
            "# 3.1\tInclusion Criteria\n3.1.1\tSubjects must meet all of the following criteria:",
            "# 3.2\tExclusion Criteria",
        ),
    ),
    "a bullet as lead-in": sections(
        "•\tPatients must fulfil all of the following:\n" + "".join(f">–\t{each}\n" for each in INCLUSION), PLAIN[1]
    ),
    "modified by an amendment": sections(
        f"1.\t{A}\n2.\tCriterion modified per Amendment 1\n>2.1\t{B}\n3.\t{C}\n4.\tDeleted per Amendment 2.\n",
        PLAIN[1],
    ),
    "roman chapters": f"# I.\tOBJECTIVES\nTo assess flares.\n# II.\tSUBJECTS\n# A.\tInclusion Criteria\n{PLAIN[0]}"
    f"# B.\tExclusion Criteria\n{PLAIN[1]}# C.\tRecruitment\n1.\tPosters\n",
    "under one title": sections(*PLAIN, ("# 3.1\tInclusion and Exclusion Criteria\n# Inclusion:", "# Exclusion:")),
    "titles as list items": f"{INTRO}# 3\tPopulation\na.\tInclusion criteria\n"
    + "".join(f">•\t{each}\n" for each in INCLUSION)
    + "b.\tExclusion criteria\n"
    + "".join(f">•\t{each}\n" for each in EXCLUSION)
    + f"c.\tPayment\n>•\tNone is made.\n{AFTER}",
    "a closing remark": sections(
        PLAIN[0] + "No waiver is given. The sponsor checks each of these criteria.\n", PLAIN[1]
    ),
    "over a page": sections(
        f"1.\t{A}\n2.\t{B.partition(' by ')[0]}\n---\n>by {B.partition(' by ')[2]}\n3.\t{C}\n", PLAIN[1]
    ),
}


@pytest.mark.parametrize("space", [0, 6])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_criteria(tmp_path, layout, space):
    found = read_criteria(typeset(tmp_path / "p.pdf", LAYOUTS[layout], header="EX-100 Confidential", space=space))
    assert [criterion.text for criterion in found.inclusion] == list(INCLUSION)
    assert [each.text.partition("\n")[0].removesuffix(" azathioprine") for each in found.exclusion] == list(EXCLUSION)
    assert all(criterion.text[:10] in criterion.source.quote for criterion in found.inclusion + found.exclusion)


def test_a_criterion_keeps_its_number_subheading_and_sub_items(tmp_path):
    drugs = read_criteria(typeset(tmp_path / "p.pdf", LAYOUTS["lead-ins and subheadings"])).exclusion[1]
    assert (drugs.number, drugs.group, drugs.sub_items) == ("2", "Prior Therapy", ["azathioprine", "mercaptopurine"])
    assert (drugs.source.page, drugs.source.section) == (2, "3.2 Exclusion Criteria")


def test_criteria_in_one_sentence_are_split_and_doubtful(tmp_path):
    text = "# Aims\nTo assess.\n# Methods\nInclusion criteria: (1) adults; (2) gout flares.\nExclusion criteria: a; b"
    found = read_criteria(typeset(tmp_path / "p.pdf", text)).inclusion
    assert [(each.text, each.confidence) for each in found] == [("adults", 0.7), ("gout flares.", 0.7)]


def test_line_numbers_in_the_margin_are_not_markers(tmp_path):
    lines = ["Study protocol", "The objective is to assess visits after consent.", "Inclusion criteria", "1. Adults"]
    lines += ["2. Gout that has lasted", "for a year", "Exclusion criteria", "1. Kidney disease", "2. Pregnancy"]
    canvas = Canvas(str(tmp_path / "p.pdf"))
    for number, line in enumerate(lines, 1):
        canvas.drawRightString(50, 700 - 15 * number, str(number))
        canvas.drawString(72, 700 - 15 * number, line)
    canvas.save()
    found = read_criteria(tmp_path / "p.pdf")
    assert [each.text for each in found.inclusion] == ["Adults", "Gout that has lasted for a year"]
