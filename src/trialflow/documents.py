"""Loading the YAML and JSON files that users edit, with errors that say what to change."""

import difflib
import json
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from trialflow.errors import InputError

MAX_BYTES = 50_000_000
MAX_DEPTH = 40
MAX_VALUES = 5_000_000

Model = TypeVar("Model", bound=BaseModel)


class Strict(BaseModel):
    """A model in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", populate_by_name=True, allow_inf_nan=False)


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text, for the model to type. Plain YAML turns `No` into false and site `010` into 8."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_document(path: Path) -> Any:
    text = _read_text(path)
    try:
        content = json.loads(text) if path.suffix.lower() == ".json" else yaml.load(text, _TextLoader)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}.", "Correct that line.", file=path, row=error.lineno) from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "it has a control character")
        remedy = "Correct that line. Indent with spaces, and quote text that holds a colon or starts with a brace."
        raise InputError(f"not valid YAML: {problem}.", remedy, file=path, row=mark and mark.line + 1) from None
    except RecursionError:
        raise InputError(f"nested more than {MAX_DEPTH} deep.", file=path) from None
    _check_size(content, path)
    return content


def load_document(path: Path, model: type[Model]) -> Model:
    return validate(read_document(path) or {}, model, path)


def validate(content: object, model: type[Model], file: Path | str, sheet: str | None = None) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(explain(error, model), "Correct it and run again.", file=file, sheet=sheet) from None


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    sentences = []
    for detail in error.errors()[:5]:
        place = ".".join(str(part) for part in detail["loc"])
        if detail["type"] == "extra_forbidden":
            sentences.append(f"unknown key {place}.{suggest(str(detail['loc'][-1]), _keys(model, set()))}")
        else:
            sentences.append(f"{place or 'the content'}: {detail['msg'].removeprefix('Value error, ')}.")
    return " ".join(sentences)


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence, with its leading space, that names the closest known name. Empty if none is close."""
    by_case = {option.lower(): option for option in known if option != name}
    close = difflib.get_close_matches(name.lower(), by_case, n=1)
    return f" Did you mean {by_case[close[0]]}?" if close else ""


def _keys(annotation: object, seen: set[type]) -> Iterator[str]:
    for argument in typing.get_args(annotation):
        yield from _keys(argument, seen)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel) and annotation not in seen:
        seen.add(annotation)
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from _keys(field.annotation, seen)


def _read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"larger than {MAX_BYTES // 1_000_000} MB.", file=path)
        data = path.read_bytes()
        return data.decode(json.detect_encoding(data))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.", "Check the path.", file=path) from None
    except UnicodeDecodeError as error:
        row = error.object[: error.start].count(b"\n") + 1
        raise InputError("not in UTF-8.", "Save it as UTF-8.", file=path, row=row) from None


def _check_size(content: object, path: Path) -> None:
    # YAML aliases let a small file stand for an enormous or endless one.
    level, count = [content], 0
    for _ in range(MAX_DEPTH):
        nested = [value for value in level if isinstance(value, dict | list)]
        count += sum(len(value) for value in nested)
        if count > MAX_VALUES:
            raise InputError(f"holds more than {MAX_VALUES:,} values.", file=path)
        level = [item for value in nested for item in (value.values() if isinstance(value, dict) else value)]
    if level:
        raise InputError(f"nested more than {MAX_DEPTH} deep.", file=path)
