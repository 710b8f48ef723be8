"""The study design: arms, epochs and their elements, the population and its criteria."""

from trialflow.protocol.extraction import Extraction
from trialflow.protocol.schedule.model import Schedule
from trialflow.protocol.usdm.graph import Coded, Graph, chain, coded, ids, xhtml
from trialflow.protocol.usdm.model import Node
from trialflow.protocol.usdm.objectives import add_objectives
from trialflow.protocol.usdm.timeline import add_schedule
from trialflow.protocol.usdm.treatments import add_cells, add_interventions
from trialflow.protocol.values import Value


def add_design(graph: Graph, extraction: Extraction, schedule: Schedule, version: Node) -> None:
    design = _design(graph, extraction)
    version["studyDesigns"] = [design]
    design["arms"] = [_arm(graph, arm.text, coded(arm), arm) for arm in extraction.design.arms]
    if not design["arms"] and (model := extraction.design.model) and model.term == "SINGLE GROUP":
        design["arms"] = [_arm(graph, "Single arm", Coded("Experimental Arm"), model)]
    design["epochs"] = chain(
        [graph.new("StudyEpoch", epoch, name=epoch.text, type=Coded(epoch.term)) for epoch in extraction.design.epochs]
    )
    _add_criteria(graph, extraction, version, design)
    design["population"] = _population(graph, extraction, design["eligibilityCriteria"])
    add_interventions(graph, extraction.interventions, version, design)
    add_objectives(graph, extraction.objectives, design)
    add_schedule(graph, schedule, version, design)
    # Last, so that there is a cell for every epoch, also for one that only the schedule names.
    add_cells(graph, version, design)


def _design(graph: Graph, extraction: Extraction) -> Node:
    metadata, found = extraction.metadata, extraction.design
    observes = bool(metadata.study_type and metadata.study_type.term in ("OBSERVATIONAL", "PATIENT REGISTRY"))
    own = {"timePerspective": coded(found.time_perspective)} if observes else {"blindingSchema": coded(found.blinding)}
    randomised = found.randomisation and found.randomisation.term == "Y"
    return graph.new(
        "ObservationalStudyDesign" if observes else "InterventionalStudyDesign",
        found.rationale,
        name="Study design",
        rationale=found.rationale.text if found.rationale else "",
        studyType=coded(metadata.study_type),
        studyPhase=coded(metadata.phase),
        model=coded(found.model),
        characteristics=[Coded("Randomized", found.randomisation)] if randomised else [],
        indications=[
            graph.new("Indication", each, name=each.text, isRareDisease=False) for each in [metadata.indication] if each
        ],
        extensionAttributes=[
            *graph.stated("randomised", found.randomisation),
            *graph.stated("allocationRatio", found.allocation_ratio),
        ],
        **own,
    )


def _arm(graph: Graph, name: str, kind: Coded, evidence: Value) -> Node:
    origin = "Data Generated Within Study"
    return graph.new(
        "StudyArm", evidence, name=name, type=kind, dataOriginType=Coded(origin), dataOriginDescription=origin
    )


def _add_criteria(graph: Graph, extraction: Extraction, version: Node, design: Node) -> None:
    items, criteria = [], []
    found = {"INCLUSION": extraction.eligibility.inclusion, "EXCLUSION": extraction.eligibility.exclusion}
    for category, listed in found.items():
        for place, criterion in enumerate(listed, 1):
            name = f"{category[:4]}{place:02}"
            items.append(graph.new("EligibilityCriterionItem", criterion, name=name, text=xhtml(criterion.text)))
            criteria.append(
                graph.new(
                    "EligibilityCriterion",
                    name=name,
                    label=criterion.group or None,
                    category=Coded(category),
                    identifier=criterion.number or str(place),
                    criterionItemId=items[-1]["id"],
                )
            )
    version["eligibilityCriterionItems"], design["eligibilityCriteria"] = items, chain(criteria)


def _population(graph: Graph, extraction: Extraction, criteria: list[Node]) -> Node:
    found = extraction.population
    low, high = graph.quantity(found.minimum_age), graph.quantity(found.maximum_age)
    sex = found.sex.term if found.sex else None
    return graph.new(
        "StudyDesignPopulation",
        found.healthy_volunteers,
        name="Study population",
        includesHealthySubjects=bool(found.healthy_volunteers and found.healthy_volunteers.term == "Y"),
        plannedEnrollmentNumber=graph.quantity(extraction.design.planned_size),
        plannedSex=[Coded(each, found.sex) for each in (("F", "M") if sex == "BOTH" else (sex,))],
        plannedAge=graph.new("Range", minValue=low, maxValue=high, isApproximate=False) if low and high else None,
        criterionIds=ids(criteria),
        # A range needs both ends, and most protocols set only one.
        extensionAttributes=[
            *graph.stated("minimumAge", found.minimum_age),
            *graph.stated("maximumAge", found.maximum_age),
        ],
    )
