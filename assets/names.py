"""Whose each study's name is, in a Dagster storage that several homes share.

The claims are kept as dynamic partition keys, "<name> <home> <output>": Dagster stores those in the order in which
they came, and shows them nowhere. A name belongs to the home that claimed it first, and to whoever else writes to the
same output directory, as on a shared disk.
"""

from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import dagster as dg

from cobre_pipeline.study.catalog.home import HOME_ID, dagster_home
from cobre_pipeline.study.storage.encoding import checksum
from cobre_pipeline.study.storage.output import HIDDEN

_CLAIMS = "cobre_pipeline_study_names"
_UNKNOWN = "-"


def claim_name(instance: dg.DagsterInstance, name: str, output: Path) -> bool:
    """False if the name is another's."""
    home, place = _read(dagster_home() / HOME_ID), _output_id(output)

    def claims() -> list[tuple[str, ...]]:
        return [tuple(key.split()[1:]) for key in instance.get_dynamic_partitions(_CLAIMS) if key.split()[0] == name]

    found = claims()
    if not found or (found[0][0] == home and (home, place) not in found):
        instance.add_dynamic_partitions(_CLAIMS, [f"{name} {home} {place}"])
        found = claims()  # another may have come first
    owner = found[0][0]
    return owner == home or (place != _UNKNOWN and (owner, place) in found)


def _output_id(output: Path) -> str:
    """The path is not enough: two hosts may each have a directory of their own there."""
    file = output / HIDDEN / "id"
    with suppress(OSError), file.open("x", encoding="utf-8") as new:  # it has one already, or has never run
        new.write(uuid4().hex)
    token = _read(file)
    return token if token == _UNKNOWN else checksum(f"{output.as_uri()} {token}".encode())


def _read(file: Path) -> str:
    with suppress(OSError, ValueError):
        return "".join(file.read_text(encoding="utf-8").split()) or _UNKNOWN
    return _UNKNOWN
