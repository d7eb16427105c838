"""Strict JSON within the limits. NaN and Infinity are parsed, so that the schema can name the entity that has them."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from cobre_pipeline.case.files.messages import Faults, UnreadableError, described, printable
from cobre_pipeline.case.files.text import place_in, read_text
from cobre_pipeline.case.limits import MAX_DOCUMENT_BYTES, MAX_DOCUMENT_VALUES, MAX_NESTING

_LINE_WIDTH = 120
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_KEY_OR_BRACE = re.compile(r'("[^"\\]*+(?:\\.[^"\\]*+)*+")(\s*+:)?|[{}\n]')
# What the text at a syntax error looks like, and what to do about it; the first match applies.
_HINTS = (
    (r"\Z", "The file ends early: close its brackets, or copy it again."),
    (r"//|/\*|#", "JSON has no comments; remove this one."),
    (r"```", "Remove the ``` lines around the JSON."),
    (r"<{7}|={7}|>{7}", "Resolve the merge conflict."),
    (r"['“”‘’]", 'Use straight double quotes, as in "name".'),
    (r"True|False|None|TRUE|FALSE|NULL", "Write true, false or null, in lower case."),
    (r"(?<=\d,)\d", "Write decimals with a point, as in 2.5."),
    (r"\\", "Write a backslash twice, or use / in a path."),
    (r"[\xa0\u200b]", "Replace this invisible character with an ordinary space."),
    (r"[\x00-\x1f]", "Close the quotes before the line ends; write a tab as \\t."),
)


def read_json(path: Path, faults: Faults) -> dict[str, Any]:
    """Repeated keys are reported, and the last one is kept so that the rest of the file can be checked."""
    text = read_text(path, MAX_DOCUMENT_BYTES, faults)
    _check_size(text)
    repeats = False

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeats
        found = dict(pairs)
        repeats |= len(found) < len(pairs)
        return found

    try:
        data = json.loads(text, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error) from None
    except ValueError:
        raise UnreadableError("it has a number with thousands of digits.", "Correct the number.") from None
    if not isinstance(data, dict):
        raise UnreadableError(f"it holds {described(data)}, not an object.", 'Write it as {"key": value, …}.')
    if repeats:
        _report_repeated_keys(text, faults)
    return data


def write_json(document: Any, path: Path) -> None:
    """For people to edit: whatever fits on one line stays on one."""
    path.write_text(_written(document, 0, 0) + "\n", encoding="utf-8", newline="\n")


def _written(value: Any, indent: int, key_width: int) -> str:
    line = json.dumps(value, ensure_ascii=False)
    if not value or not isinstance(value, dict | list) or (indent and indent + key_width + len(line) < _LINE_WIDTH):
        return line
    keys = (
        [f"{json.dumps(key, ensure_ascii=False)}: " for key in value] if isinstance(value, dict) else [""] * len(value)
    )
    items = zip(keys, value.values() if isinstance(value, dict) else value, strict=True)
    lines = ",\n".join(" " * (indent + 2) + key + _written(item, indent + 2, len(key)) for key, item in items)
    return f"{line[0]}\n{lines}\n{' ' * indent}{line[-1]}"


def _check_size(text: str) -> None:
    """Count values and depth from the punctuation outside strings, before anything is built."""
    unescaped = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    is_quote = marks == ord('"')
    outside = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)].tobytes()
    opened, closed = (outside.count(pair[0]) + outside.count(pair[1]) for pair in (b"[{", b"]}"))
    if outside.count(b",") + max(opened, closed) > MAX_DOCUMENT_VALUES:
        raise UnreadableError(f"it has more than the limit of {MAX_DOCUMENT_VALUES:,} values.", "Shorten it.")
    steps = np.frombuffer(outside.translate(bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), b","), dtype=np.int8)
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise UnreadableError(f"it is nested deeper than the limit of {MAX_NESTING} levels.", "Check its brackets.")


def _syntax_error(text: str, error: json.JSONDecodeError) -> UnreadableError:
    at = error.pos
    found = described(text[at : at + 30].partition("\n")[0] or "\n") if at < len(text) else "the end of the file"
    hints = (fix for pattern, fix in _HINTS if re.compile(pattern).match(text, at))
    fix = next(hints, "Look for a missing comma, quote or bracket here or on the line before.")
    if "trailing comma" in error.msg or (text[at : at + 1] in ("]", "}") and text[:at].rstrip().endswith(",")):
        fix = "Remove the comma after the last item."
    reason = error.msg.removesuffix(" at").removesuffix(" starting")
    return UnreadableError(f"this is not valid JSON at {found}: {reason.lower()}.", fix, place_in(text, at))


def _report_repeated_keys(text: str, faults: Faults) -> None:
    lines_by_key: list[dict[str, int]] = []  # of each open object
    line = 1
    for token in _KEY_OR_BRACE.finditer(text):
        if token[0] == "{":
            lines_by_key.append({})
        elif token[0] == "}":
            lines_by_key.pop()
        elif token[2]:
            note_key(json.loads(token[1]), line, lines_by_key[-1], faults)
        line += token[0].count("\n")


def note_key(key: str, line: int, lines_by_key: dict[str, int], faults: Faults) -> None:
    """Record a key of one object, and report it if the object has it already."""
    if key in lines_by_key:
        message = f"this key is given twice; the first is on line {lines_by_key[key]}."
        faults.add(f"line {line}", printable(key), message, "Keep one of them.")
    lines_by_key.setdefault(key, line)
