"""The folders import only downwards, the logic is free of Prefect, and the package lists them all."""

import ast
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BELOW = {
    "interfaces": {"deployments", "flows", "tasks", "expectations", "study_data", "src", "prompts"},
    "deployments": {"flows"},
    "flows": {"tasks", "expectations", "study_data", "src", "prompts"},
    "tasks": {"expectations", "study_data", "src", "prompts"},
    "expectations": {"src"},
    "study_data": {"src"},
    "src": {"prompts"},
    "prompts": set(),
}


def imports(folder):
    nodes = [node for file in folder.rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))]
    named = {
        f"{node.module}.{alias.name}" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    return named | {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}


def own_parts(folder):
    return {name.split(".")[1] for name in imports(folder) if name.startswith("trialflow.")}


@pytest.mark.parametrize("layer", BELOW)
def test_a_layer_imports_only_what_is_below_it(layer):
    assert {part if part in BELOW else "src" for part in own_parts(ROOT / layer)} <= {layer, *BELOW[layer]}


@pytest.mark.parametrize("layer", ["src", "expectations", "study_data"])
def test_the_logic_does_not_use_prefect(layer):
    assert not [name for name in imports(ROOT / layer) if name.startswith("prefect")]


def test_the_subjects_have_no_import_cycle():
    subjects = [init.parent for init in (ROOT / "src/trialflow").glob("*/__init__.py")]
    graph = {subject.name: own_parts(subject) - {subject.name} for subject in subjects}
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)


def test_every_package_is_installed():
    found = {
        ".".join(init.parent.relative_to(ROOT).parts) for layer in BELOW for init in (ROOT / layer).rglob("__init__.py")
    }
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert {name.removeprefix("src.") if name.startswith("src.") else f"trialflow.{name}" for name in found} == set(
        listed
    )
