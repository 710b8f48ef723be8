"""Objectives, endpoints and estimands."""

import re

from trialflow.protocol.modules.estimands import Estimand
from trialflow.protocol.modules.objectives import Objectives
from trialflow.protocol.usdm.graph import Coded, Graph, xhtml
from trialflow.protocol.usdm.model import Node

_LEVELS = {
    "primary": "Study Primary Objective",
    "secondary": "Study Secondary Objective",
    "exploratory": "Exploratory Objective",
}


def add_objectives(graph: Graph, found: Objectives, design: Node) -> None:
    design["objectives"], design["estimands"], design["analysisPopulations"] = [], [], []
    for number, objective in enumerate(found.objectives, 1):
        endpoints = [
            graph.new(
                "Endpoint",
                endpoint,
                name=f"END{number}.{place}",
                text=xhtml(endpoint.text),
                purpose="",
                level=Coded(f"{endpoint.level.capitalize()} Endpoint"),
            )
            for place, endpoint in enumerate(objective.endpoints, 1)
        ]
        text, level = xhtml(objective.text), Coded(_LEVELS[objective.level])
        design["objectives"].append(
            graph.new("Objective", objective, name=f"OBJ{number}", text=text, level=level, endpoints=endpoints)
        )
    endpoints = [endpoint for objective in design["objectives"] for endpoint in objective["endpoints"]]
    # USDM has no estimand without an endpoint to refer to.
    for estimand in found.estimands if endpoints else []:
        _add_estimand(graph, estimand, endpoints, design)


def _add_estimand(graph: Graph, estimand: Estimand, endpoints: list[Node], design: Node) -> None:
    name, stated = f"EST{len(design['estimands']) + 1}", estimand.population
    population = graph.new("AnalysisPopulation", stated, name=f"{name} population", text=stated.text if stated else "")
    events = [
        graph.new("IntercurrentEvent", event, name=f"{name}.{place}", text=xhtml(event.text), strategy=event.term or "")
        for place, event in enumerate(estimand.intercurrent_events, 1)
    ]
    wanted = _words((estimand.variable or estimand).text)
    variable = max(endpoints, key=lambda each: len(wanted & (words := _words(each["text"]))) / (len(words) + 1))
    design["analysisPopulations"].append(population)
    design["estimands"].append(
        graph.new(
            "Estimand",
            estimand,
            name=name,
            description=estimand.text,
            populationSummary=estimand.summary.text if estimand.summary else "",
            analysisPopulationId=population["id"],
            interventionIds=list(design["studyInterventionIds"]),
            variableOfInterestId=variable["id"],
            intercurrentEvents=events,
        )
    )


def _words(text: str) -> set[str]:
    return set(re.findall(r"\w{4,}", text.lower()))
