"""Each layout sets out the same objectives in another template's way."""

import pytest

from tests.protocol.typesetting import typeset
from trialflow.protocol.extraction import extract

P = "To compare examplinib with placebo in lowering serum urate in adults who have had gout for at least a year"
S, T, E = "To assess the safety of examplinib", "To describe flares", "To explore sleep quality"
PE, SE, TE, EE = "Change in serum urate at Week 12", "Safety laboratory values", "Number of flares", "Sleep score"
ROWS = (
    f"# Objectives | # Endpoints\n# Primary |\n{P} | {PE}\n# Secondary |\n{S} | {SE}\n{T} | {TE}\n"
    f"# Tertiary/Exploratory |\n{E} | {EE}\n"
)


def cells(*rows):
    return "".join(" | ".join(row) + "\n" for row in rows)


LAYOUTS = {
    "a table": ROWS,
    "an unruled table": ROWS.replace("|", "¦"),
    "a table with justifications": cells(
        ("# OBJECTIVES", "# ENDPOINTS", "# JUSTIFICATION FOR ENDPOINTS"),
        ("Primary", "", ""),
        (P, PE, "Urate drives the disease."),
        ("Secondary", "", ""),
        (S, SE, "To be expected."),
        (T, TE, "Patients care."),
        ("Tertiary/Exploratory", "", ""),
        (E, EE, "New."),
    ),
    "a header for each level, with hypotheses": cells(
        ("# Primary Objective", "# Primary Endpoint"),
        (f"•\tObjective: {P} // Hypothesis (H1): Examplinib is superior.", f"•\t{PE}"),
        ("# Secondary Objectives", "# Secondary Endpoints"),
        (f"•\t{S}", f"•\t{SE}"),
        (f"•\t{T}", f"•\t{TE}"),
        ("# Exploratory Objectives", "# Exploratory Endpoints"),
        (f"•\t{E}", f"•\t{EE}"),
    ),
    "a column of levels": cells(
        ("# Type", "# Objective", "# Endpoint"),
        ("Primary", P, PE),
        ("Secondary", S, SE),
        ("Secondary", T, TE),
        ("Exploratory", E, EE),
    ),
    "a column of estimands": cells(
        ("# Objectives", "# Estimands", "# Endpoints"),
        ("# Primary:", "# Primary:", "# Primary:"),
        (P, "In all participants: the mean", PE),
        ("# Secondary:", "# Secondary:", "# Secondary:"),
        (S, "In those dosed", SE),
        (T, "In all", TE),
        ("# Exploratory:", "", ""),
        (E, "None", EE),
    ),
    "several to a row": cells(
        ("# Objectives", "# Endpoints"),
        (f"# Primary // •\t{P}", f"•\t{PE}"),
        (f"# Secondary // •\t{S} // •\t{T}", f"•\t{SE} // •\t{TE}"),
        (f"# Exploratory // •\t{E}", f"•\t{EE}"),
    ),
    "a row broken by a page": ROWS.replace(
        f"{P} | {PE}", f"{P[:34]} | {PE[:15]}\n---\n# Objectives | # Endpoints\n{P[35:]} | {PE[16:]}"
    ),
    "numbered rows": cells(
        ("", "# Objective(s)", "# Endpoint(s)"),
        ("# Primary objective(s)", "", ""),
        ("1", P, PE),
        ("# Secondary objective(s)", "", ""),
        ("2", S, SE),
        ("3", T, TE),
        ("# Exploratory objective(s)", "", ""),
        ("4", E, EE),
    ),
    "a header with more words": ROWS.replace("# Objectives | # Endpoints", "Objective | Corresponding endpoints"),
    "rows by level": cells(("# Primary objective", P), ("# Primary endpoint", PE))
    + cells(("# Secondary objectives", f"•\t{S} // •\t{T}"), ("# Secondary endpoints", f"•\t{SE} // •\t{TE}"))
    + cells(("# Exploratory objective", E), ("# Exploratory endpoint", EE)),
    "endpoints under each": f"# Primary\n1.\t{P}\n>Endpoint: {PE}\n# Secondary\n1.\t{S}\n>Endpoint: {SE}\n2.\t{T}\n"
    f">Endpoint: {TE}\n# Exploratory\n1.\t{E}\n>Endpoint: {EE}\n",
    "numbers in brackets, with hypotheses": f"# 2.1\tPrimary Objective(s) & Hypothesis(es)\n(1)\t{P}\n>Hypothesis: It"
    f" is superior.\n# 2.2\tSecondary Objective(s) & Hypothesis(es)\n(1)\t{S}\n(2)\t{T}\n# 2.3\tOther Objectives\n"
    f"(1)\t{E}\n# 2.4\tEndpoints\nPrimary: {PE}\nSecondary: {SE}\nSecondary: {TE}\nExploratory: {EE}\n",
    "subsections": f"# 2.1\tPrimary Objective\n{P}\n# 2.2\tSecondary Objectives\nThe secondary objectives are\n"
    f"•\t{S}\n•\t{T}\n# 2.3\tExploratory Objectives\n•\t{E}\n# 2.4\tPrimary Endpoint\n{PE}\n"
    f"# 2.5\tSecondary Endpoints\n•\t{SE}\n•\t{TE}\n# 2.6\tExploratory Endpoints\n•\t{EE}\n",
    "section numbers, and endpoints elsewhere": f"# 2.1\tPrimary Objectives\n2.1.1\t{P}\n# 2.2\tSecondary Objectives\n"
    f"2.2.1\t{S}\n2.2.2\t{T}\n# 2.3\tCorrelative Objectives\n2.3.1\t{E}\n# 3\tStudy Endpoints\n"
    f"# 3.1\tPrimary\n•\t{PE}\n# 3.2\tSecondary\n•\t{SE}\n•\t{TE}\n# 3.3\tExploratory\n•\t{EE}\n",
    "lead-ins": f"The primary objective of this study is:\n•\t{P}\nThe secondary objectives are as follows:"
    f"\n•\t{S}\n•\t{T}\nThe exploratory objective is:\n•\t{E}\nThe endpoint for the primary objective is:\n•\t{PE}\n"
    f"The secondary endpoints are:\n•\t{SE}\n•\t{TE}\nExploratory endpoints include:\n•\t{EE}\n",
    "labels": f"Primary objective: {P}\nPrimary outcome: {PE}\nSecondary objective 1: {S}\nSecondary objective 2: {T}\n"
    f"Secondary outcome: {SE}\nSecondary outcome: {TE}\nExploratory objective: {E}\nExploratory outcome: {EE}\n",
}


def objectives(tmp_path, text):
    body = f"# 1\tIntroduction\nGout is common.\n# 2\tObjectives and Endpoints\n{text}# 4\tDesign\nIt is open-label."
    return extract(typeset(tmp_path / "p.pdf", body)).objectives


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_objectives(tmp_path, layout):
    found = objectives(tmp_path, LAYOUTS[layout]).objectives
    assert [(each.level, each.text, [endpoint.text for endpoint in each.endpoints]) for each in found] == [
        ("primary", P, [PE]),
        ("secondary", S, [SE]),
        ("secondary", T, [TE]),
        ("exploratory", E, [EE]),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Our aims are: first, to assess urate; and second, to count flares.\n",
            ["to assess urate", "to count flares."],
        ),
        ("The objectives are (1) to assess urate, (2) to count flares.\n", ["to assess urate", "to count flares."]),
        ("The secondary objectives are to:\n•\tassess urate\n•\tcount flares\n", ["assess urate", "count flares"]),
        (
            "# Aim 1: To assess urate.\nWe expect a fall.\n# Aim 2: Count flares.\n",
            ["To assess urate.", "Count flares."],
        ),
        (
            "The primary objective is to assess urate. It matters.\nSecondary objectives include counting flares.\n",
            ["The primary objective is to assess urate.", "Secondary objectives include counting flares."],
        ),
        (
            "The primary objective is to assess urate.\nThe secondary objectives are to evaluate the following:\n"
            "•\tSafety of the drug\n•\tNumber of flares\n",
            ["The primary objective is to assess urate.", "Safety of the drug", "Number of flares"],
        ),
    ],
)
def test_objectives_in_prose(tmp_path, text, expected):
    assert [each.text for each in objectives(tmp_path, text).objectives] == expected


def test_an_estimand_has_its_attributes(tmp_path):
    text = (
        "# 2.1\tEstimand\nThe primary estimand is described by these attributes:\n•\tPopulation: adults who have gout\n"
        "•\tVariable: change in serum urate\n•\tRescue therapy is an intercurrent event, handled by a hypothetical"
        " strategy\n•\tPopulation-level summary: difference in means\n"
    )
    (estimand,) = objectives(tmp_path, ROWS + text).estimands
    assert estimand.population.text == "Population: adults who have gout"
    assert estimand.summary.text == "Population-level summary: difference in means"
    assert [event.term for event in estimand.intercurrent_events] == ["hypothetical"]
