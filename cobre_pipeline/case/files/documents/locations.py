"""From pydantic's path to a fault, to the entity and field that a user would look for."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from cobre_pipeline.case.files.messages import printable

# How pydantic labels the branches of a union that has no tag.
_BRANCH = re.compile(r"(constrained-)?(int|float|str|bool|date|none|any)|[\w-]+\[.*\]|\[key\]")


class Location(NamedTuple):
    path: tuple[str | int, ...]  # keys and list indexes, as in the file
    nodes: tuple[Any, ...]  # what each step of the path leads to
    known_keys: tuple[str, ...]  # of the object that holds the last step
    given_keys: Collection[str]

    def named(self, entity: str) -> tuple[str, str]:
        """The entity, which is the outermost list entry that has an id or a name, and the field within it."""
        for step, node in enumerate(() if entity else self.nodes):
            if step and isinstance(self.path[step], int) and isinstance(node, dict):
                if label := entry_label(_singular(str(self.path[step - 1])), node):
                    return label, _dotted(self.path[step + 1 :])
                if ids := [f"{key[:-3]} {node[key]}" for key in map(str, node) if _is_reference(key, node)]:
                    return ", ".join(ids[:2]), _dotted(self.path)
        return entity, _dotted(self.path)


def entry_label(noun: str, entry: dict[str, Any], id_field: str = "id") -> str:
    """As in "hydro 42 (Sobradinho)"; empty if the entry has neither an id nor a name."""
    id_, name = entry.get(id_field), entry.get("name") if id_field != "name" else None
    parts = [printable(str(id_))] if isinstance(id_, int | float | str) else []
    if isinstance(name, str) and name:
        parts.append(f"({printable(name)})" if parts else printable(name))
    return " ".join([noun, *parts]) if parts else ""


def locate(steps: Sequence[str | int], data: Any, model: type[BaseModel]) -> Location:
    path: list[str | int] = []
    nodes: list[Any] = []
    node, models = data, [model]
    known_keys: tuple[str, ...] = ()
    given_keys: Collection[str] = ()
    for step in steps:
        branch = [candidate for candidate in models if path and _is_branch(step, candidate, len(models) > 1)]
        is_key = isinstance(node, dict) and step in node
        if branch and (len(models) > 1 or not is_key):
            models = branch
            continue
        if isinstance(step, str) and path and not is_key and _BRANCH.fullmatch(step) and not _fields(models, step):
            continue
        path.append(step)
        known_keys, given_keys = tuple(map(str, _fields(models))), node if isinstance(node, dict) else ()
        # A step that is no field is an index or a mapping's key, and the models lie below it.
        if annotations := _fields(models, step):
            models = list(dict.fromkeys(_models_in(annotations[step])))
        in_list = isinstance(node, list | tuple) and isinstance(step, int) and step < len(node)
        node = node[step] if is_key or in_list else None
        nodes.append(node)
    return Location(tuple(path), tuple(nodes), known_keys, given_keys)


def _is_branch(step: str | int, model: type[BaseModel], by_tag: bool) -> bool:
    if not isinstance(step, str):
        return False
    is_tag = by_tag and any(step in get_args(field.annotation) for field in model.model_fields.values())
    return is_tag or step.rstrip("]").endswith(model.__name__)


def _fields(models: Sequence[type[BaseModel]], only: str | int | None = None) -> dict[str | int, Any]:
    annotations = {info.alias or key: info.annotation for model in models for key, info in model.model_fields.items()}
    return {key: annotation for key, annotation in annotations.items() if only in (None, key)}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _is_reference(key: str, entry: dict[str, Any]) -> bool:
    return key.endswith("_id") and key.isidentifier() and isinstance(entry.get(key), int)


def _singular(key: str) -> str:
    return re.sub(r"(?<=bus)es$|s$", "", re.sub("ies$", "y", printable(key))).replace("_", " ")


def _dotted(path: Sequence[str | int]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{printable(step)}" for step in path).removeprefix(".")
