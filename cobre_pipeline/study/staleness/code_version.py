"""The version of each step's code. Raise it when the step would give another result for the same inputs.

Nothing else about the code makes a step stale: not a comment, a refactoring, or a new HiGHS, whose policies are as
valid as the old one's. tests/study/staleness/test_code_version.py fails when a result moves and its version does not.
"""

from importlib import metadata

CODE = "the step's code"  # the name of this input

VERSIONS = {
    "validate": 2,
    "geometry": 2,
    "fpha": 2,
    "scenarios": 2,
    "templates": 2,
    "training": 2,
    "simulation": 2,
    "results": 2,
}


def code_version(step: str) -> str:
    """Every release writes the database and the report anew. That solves no LP, and no test can guard each word."""
    release = f"-{metadata.version('cobre-pipeline')}" if step == "results" else ""
    return f"{VERSIONS[step]}{release}"
