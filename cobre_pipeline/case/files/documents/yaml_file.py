"""YAML as plain data: no tags, no repeated keys, and aliases only within the limits."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from cobre_pipeline.case.files.documents.json_file import note_key
from cobre_pipeline.case.files.messages import Faults, UnreadableError, described, printable
from cobre_pipeline.case.files.text import place_in, read_text
from cobre_pipeline.case.limits import MAX_NESTING, MAX_YAML_BYTES, MAX_YAML_NODES
from cobre_pipeline.case.problems import Problems

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = (None, "!", _TAG + "str")
# Numbers as in YAML 1.2. PyYAML's own rules read 1e6 as text, 010 as eight and 1:30 as ninety.
_NUMBERS = {
    _TAG + "int": r"[-+]?[0-9][0-9_]{0,100}$",
    _TAG + "float": r"[-+]?([0-9][0-9_]*+(\.[0-9_]*+)?|\.[0-9]++)([eE][-+]?[0-9]+)?$|(?i:[-+]?\.inf|\.nan)$",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag not in (*_NUMBERS, _TAG + "value")]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }


def _date_or_text(loader: _Loader, node: yaml.ScalarNode) -> Any:
    try:
        return loader.construct_yaml_timestamp(node)
    except ValueError:  # such as 30 February, which the schema then reports with its key
        return node.value


for _tag, _pattern in _NUMBERS.items():
    _Loader.add_implicit_resolver(_tag, re.compile(_pattern), list("+-.0123456789"))
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))
_Loader.add_constructor(_TAG + "timestamp", _date_or_text)


def load_yaml(path: Path, problems: Problems) -> Any:
    """The file's plain data, or None once the reason has been reported under the file's name."""
    with Faults(problems, path.name) as faults:
        text = read_text(path, MAX_YAML_BYTES, faults).replace("\xa0", " ")
        try:
            _check_events(text, faults)
            data = yaml.load(text, _Loader)
        except yaml.YAMLError as error:
            raise _syntax_error(text, error) from None
        if data is None:
            raise UnreadableError("the file has no content.", "Write its keys and values.")
        return None if faults else data
    return None


@dataclass
class _Open:
    """A list or mapping whose end has not been reached."""

    anchor: str | None
    nodes_before: int
    is_mapping: bool
    children: int = 0
    depth: int = 0  # of its deepest child
    lines_by_key: dict[str, int] = field(default_factory=dict)


def _check_events(text: str, faults: Faults) -> None:
    """Measure the document as it would be with its aliases expanded, without building it."""
    stack = [_Open(None, 0, is_mapping=False)]
    anchored: dict[str | None, tuple[int, int]] = {}  # nodes and depth
    nodes = 0
    for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        line, depth = event.start_mark.line + 1 if event.start_mark else 0, 0
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            depth = closed.depth + 1
            anchored[closed.anchor] = (nodes - closed.nodes_before, depth)
        elif isinstance(event, yaml.NodeEvent):
            _check_node(event, line, stack, faults)
            size, depth = anchored.get(event.anchor, (1, 0)) if isinstance(event, yaml.AliasEvent) else (1, 0)
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Open(event.anchor, nodes, isinstance(event, yaml.MappingStartEvent)))
            nodes += size
        stack[-1].depth = max(stack[-1].depth, depth)
        if nodes > MAX_YAML_NODES or len(stack) - 1 + depth > MAX_NESTING:
            limit = f"{MAX_YAML_NODES:,} values" if nodes > MAX_YAML_NODES else f"{MAX_NESTING} levels of nesting"
            raise UnreadableError(
                f"with aliases expanded it passes the limit of {limit}.", "Simplify it.", f"line {line}"
            )


def _check_node(event: yaml.NodeEvent, line: int, stack: list[_Open], faults: Faults) -> None:
    parent, place = stack[-1], f"line {line}"
    if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
        raise UnreadableError(f"the tag {described(tag)} is not allowed.", "Write a plain value.", place)
    if isinstance(event, yaml.AliasEvent) and any(holder.anchor == event.anchor for holder in stack):
        raise UnreadableError("this alias is inside its own anchor.", "Write the value out.", place)
    if parent.is_mapping and parent.children % 2 == 0:
        if not isinstance(event, yaml.ScalarEvent):
            raise UnreadableError("a key must be a plain name.", "Look for a stray bracket or asterisk.", place)
        note_key(event.value, line, parent.lines_by_key, faults)
    parent.children += 1


def _syntax_error(text: str, error: yaml.YAMLError) -> UnreadableError:
    mark = error.problem_mark if isinstance(error, yaml.MarkedYAMLError) else None
    if mark is None:
        control = yaml.reader.Reader.NON_PRINTABLE.search(text)
        place = place_in(text, control.start()) if control else ""
        return UnreadableError("it has a control character, which YAML does not allow.", "Remove it.", place)
    line = (*text.split("\n"), "")[min(mark.line, text.count("\n") + 1)]
    fix = "Check the indentation, and put quotes around text that has a colon or begins with a symbol."
    if "\t" in line:
        fix = "Indent with spaces, not tabs."
    elif line.count("[") + line.count("{") > MAX_NESTING and "nesting" in str(error):
        fix = f"Use at most {MAX_NESTING} levels."
    elif line.startswith("```"):
        fix = "Remove the ``` lines around the YAML."
    reason = ", ".join(printable(getattr(error, part)) for part in ("context", "problem") if getattr(error, part))
    return UnreadableError(f"this is not valid YAML: {reason}.", fix, f"line {mark.line + 1}, column {mark.column + 1}")
