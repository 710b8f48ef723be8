"""The standards in use: the built-in facts, overlaid by the user's imports and then by the study's."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from trialflow.standards import built_in
from trialflow.standards.model import Codelist, Dataset, Variable
from trialflow.standards.store import Imported, store_folder, stored, user_folder

__all__ = ["Codelist", "Dataset", "Standards", "Variable", "imports_in_use", "load_standards"]


@dataclass(frozen=True)
class Standards:
    versions: dict[str, str]
    datasets: dict[str, Dataset] = field(repr=False)
    """By name. SUPPQUAL stands for every SUPP-- dataset."""
    codelists: dict[str, Codelist] = field(repr=False)
    """By short name, such as NY."""

    def model_variables(self, kind: str) -> dict[str, Variable]:
        """What the SDTM model allows in a general observation class, in order and with `--` prefixes.

        Other classes have none.
        """
        return built_in.model_variables(kind)

    def variable(self, dataset: str, name: str) -> Variable | None:
        """What SDTMIG, or else the model, says of a variable of a dataset."""
        standard = self.datasets.get("SUPPQUAL" if dataset.startswith("SUPP") else dataset)
        if standard and name in standard.variables:
            return standard.variables[name]
        # A custom domain's class is unknown, but a name has the same type in every class.
        kinds = [standard.kind] if standard else ["findings about", "events", "interventions"]
        spellings = [name, f"--{name[2:]}"] if name.startswith(dataset) else [name]
        found = (self.model_variables(kind).get(spelling) for kind in kinds for spelling in spellings)
        return next(filter(None, found), None)


def imports_in_use(folder: Path | None = None) -> dict[Path, Imported]:
    """The stored imports that count for a study. Its own take the place of the user's of the same part."""
    found = stored(user_folder()) | (stored(store_folder(folder)) if folder else {})
    latest = {(imported.standard, imported.part): file for file, imported in found.items()}
    return {file: imported for file, imported in found.items() if file in latest.values()}


def load_standards(folder: Path | None = None) -> Standards:
    """The standards for the study in `folder`, or for no study in particular."""
    # ADaMIG and other guides are imported for `lookup` alone.
    imports = [each for each in imports_in_use(folder).values() if each.codelists or each.standard.startswith("SDTMIG")]
    codelists = dict(built_in.codelists())
    # Other terminologies reuse SDTM's short names for lists of their own, so they only fill gaps.
    for imported in imports:
        is_sdtm = imported.standard == "SDTM terminology"
        codelists = codelists | imported.codelists if is_sdtm else imported.codelists | codelists
    short_names = {codelist.code: name for name, codelist in codelists.items()}
    datasets = dict(built_in.datasets())
    for imported in imports:
        for name, dataset in imported.datasets.items():
            datasets[name] = _overlaid(datasets.get(name), dataset, short_names)
    return Standards(_versions(imports), datasets, codelists)


def _overlaid(known: Dataset | None, new: Dataset, short_names: dict[str, str]) -> Dataset:
    variables = {}
    for name, variable in new.variables.items():
        lists = tuple(short_names[code] for code in variable.codelists if code in short_names)
        # The guides name no codelist for COUNTRY: it follows ISO 3166.
        variables[name] = replace(variable, codelists=lists or (("COUNTRY",) if name == "COUNTRY" else ()))
    known = known or new
    return Dataset(new.name, new.label or known.label, new.kind or known.kind, variables or known.variables)


def _versions(imports: list[Imported]) -> dict[str, str]:
    versions = dict(built_in.VERSIONS)
    for imported in sorted(imports, key=lambda each: each.part == "datasets"):
        name = imported.standard
        if imported.part == "datasets":
            # Labels alone do not make another version of a guide.
            if versions.get(name) != imported.version:
                versions[f"{name} dataset labels"] = imported.version
            continue
        versions[name] = imported.version
        left = built_in.datasets().keys() - imported.datasets.keys()
        if name == "SDTMIG" and left and imported.version != built_in.VERSIONS[name]:
            versions["SDTMIG for datasets not imported"] = built_in.VERSIONS[name]
    return versions
