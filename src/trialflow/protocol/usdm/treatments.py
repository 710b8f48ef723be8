"""Interventions, and the elements that say which arm gets them in which epoch."""

from trialflow.protocol.modules.interventions import Intervention, Interventions
from trialflow.protocol.usdm.graph import Coded, Graph, coded, ids
from trialflow.protocol.usdm.model import Node, terms
from trialflow.protocol.values import Value


def add_interventions(graph: Graph, found: Interventions, version: Node, design: Node) -> None:
    products = [_product(graph, each) for each in found.interventions]
    version["administrableProducts"] = products
    version["studyInterventions"] = [
        graph.new(
            "StudyIntervention",
            each,
            name=each.text,
            role=Coded(each.term),
            type=Coded("DRUG" if each.doses or each.route or each.form else None),
            administrations=[_administration(graph, each, dose, product) for dose in each.doses]
            or [_administration(graph, each, None, product)],
        )
        for each, product in zip(found.interventions, products, strict=True)
    ]
    design["studyInterventionIds"] = ids(version["studyInterventions"])


def _product(graph: Graph, intervention: Intervention) -> Node:
    return graph.new(
        "AdministrableProduct",
        intervention,
        name=intervention.text,
        administrableDoseForm=coded(intervention.form),
        productDesignation=Coded("IMP"),
    )


def _administration(graph: Graph, intervention: Intervention, dose: Value | None, product: Node) -> Node:
    duration = intervention.duration
    return graph.new(
        "Administration",
        name=f"{intervention.text} {dose.term or dose.text}" if dose else intervention.text,
        dose=graph.quantity(dose),
        route=coded(intervention.route),
        frequency=coded(intervention.frequency),
        duration=graph.new(
            "Duration",
            text=duration.text if duration else "As in the protocol",
            quantity=graph.quantity(duration),
            durationWillVary=False,
        ),
        administrableProductId=product["id"] if dose else None,
    )


def add_cells(graph: Graph, version: Node, design: Node) -> None:
    """Each arm has an element of its own in an epoch of treatment. In any other, the arms share one."""
    treating = {term.code for name, term in terms("StudyEpoch", "type").items() if "TREATMENT" in name}
    elements: dict[str, Node] = {}
    design["studyCells"] = []
    for arm in design["arms"]:
        for epoch in design["epochs"]:
            treats = epoch["type"]["code"] in treating
            name = f"{epoch['name']}: {arm['name']}" if treats else epoch["name"]
            if name not in elements:
                given = _given(arm, version["studyInterventions"], len(design["arms"])) if treats else []
                elements[name] = graph.new("StudyElement", name=name, studyInterventionIds=ids(given))
            cell = graph.new("StudyCell", armId=arm["id"], epochId=epoch["id"], elementIds=[elements[name]["id"]])
            design["studyCells"].append(cell)
    design["elements"] = list(elements.values())


def _given(arm: Node, interventions: list[Node], arms: int) -> list[Node]:
    """Those that the arm's name has in it. A placebo arm is often named after the drug that it matches."""
    named = [each for each in interventions if arms == 1 or each["name"].lower() in arm["name"].lower()]
    is_placebo = arm["type"]["code"] == terms("StudyArm", "type")["Placebo Comparator Arm"].code
    return [each for each in named if not is_placebo or each["name"].lower() == "placebo"]
