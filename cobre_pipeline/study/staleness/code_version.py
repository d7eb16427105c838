"""The version of each step's code: a hash of its source, so that nobody has to remember to raise it."""

from functools import cache
from importlib import metadata
from pathlib import Path

from cobre_pipeline.study.storage.encoding import checksum

_PACKAGE = Path(__file__).parents[2]

_SDDP = ("sddp", "policy", "lp", "scenarios", "case")
_SOURCES = {
    "validate": ("study/steps/validate.py",),
    "geometry": ("study/steps/geometry.py", "hydro/geometry.py", "hydro/tables.py", "case"),
    "fpha": ("study/steps/fpha.py", "hydro", "case"),
    "scenarios": ("study/steps/scenarios.py", "scenarios", "case"),
    "templates": ("study/steps/templates.py", "lp", "case"),
    "training": ("study/steps/training.py", "study/training", "results/training_log.py", *_SDDP),
    "simulation": ("study/steps/simulation.py", "simulation", "hydro", *_SDDP),
    "results": ("study/steps/results.py", "results", "hydro/fit/findings.py", "hydro/exact.py", "case"),
}
_SOLVING = ("fpha", "training", "simulation")


@cache
def code_version(step: str) -> str:
    parts = [_source_checksum(source) for source in _SOURCES[step]]
    if step in _SOLVING:
        parts.append(metadata.version("highspy"))
    return checksum(" ".join(parts).encode())[:12]


@cache
def _source_checksum(source: str) -> str:
    place = _PACKAGE / source
    found = sorted(place.rglob("*")) if place.is_dir() else [place]
    files = [path for path in found if path.is_file() and "__pycache__" not in path.parts]
    return checksum(b"".join(path.read_bytes() for path in files))
