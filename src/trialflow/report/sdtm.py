"""The report of an SDTM run, however far it got."""

import json
from pathlib import Path

from trialflow.llm.record import load_assistance
from trialflow.records.runs import load_manifest, software_versions
from trialflow.report.pages import write_page
from trialflow.sdtm.outputs import outputs
from trialflow.sdtm.progress import Progress
from trialflow.sdtm.spec import Mapping

_VALUES_SHOWN = 12


def write_report(progress: Progress) -> Path:
    spec, manifest = progress.spec, load_manifest(progress.results, "sdtm")
    return write_page(
        progress.report,
        "sdtm.html",
        run=progress,
        spec=spec,
        name=spec.study if spec else progress.study.folder.name,
        labels={output.name: output.label for output in outputs(spec)} if progress.comparisons and spec else {},
        earlier=manifest.run if manifest and manifest.run != progress.run else None,
        versions=(spec.standards if spec else {}) | software_versions(),
        parameters=_parameters,
        assistance=load_assistance(progress.results, "sdtm", progress.run),
    )


def headline(progress: Progress) -> str:
    if progress.status != "finished":
        return progress.message.partition("\n")[0]
    records = sum(comparison.records for comparison in progress.comparisons)
    state = "DRAFT" if progress.draft else "Signed off"
    package = "The package is made." if progress.package else "Conformance errors block the package."
    return f"{state}: {records:,} records in {len(progress.comparisons)} datasets. Production equals QC. {package}"


def _parameters(mapping: Mapping) -> str:
    shown = []
    for name, content in mapping.params.items():
        if name == "values" and isinstance(content, dict):
            pairs = [f"{key} → {'blank' if result is None else result}" for key, result in content.items()]
            more = f"; and {len(pairs) - _VALUES_SHOWN} more" if len(pairs) > _VALUES_SHOWN else ""
            shown.append("; ".join(pairs[:_VALUES_SHOWN]) + more)
        else:
            shown.append(f"{name}: {_spoken(content)}")
    return "\n".join(shown)


def _spoken(content: object) -> str:
    """A parameter or condition in words rather than JSON."""
    match content:
        case {"when": when, "then": then}:
            return f"if {_spoken(when)} then {_spoken(then)}"
        case {"all": list(parts)}:
            return f"({' and '.join(map(_spoken, parts))})"
        case {"any": list(parts)}:
            return f"({' or '.join(map(_spoken, parts))})"
        case {"source": source, "test": test, **rest}:
            verb = {"blank": "is blank", "present": "is present", "in": "is", "not_in": "is not"}.get(test, test)
            return " ".join([str(source), verb, *map(_spoken, rest.values())])
        case {"value": fixed}:
            return "blank" if fixed is None else json.dumps(fixed, ensure_ascii=False)
        case list():
            return ", ".join(map(_spoken, content))
    return str(content)
