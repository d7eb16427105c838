"""Finding an entity of the results by what a user typed."""

from difflib import get_close_matches

from cobre_pipeline.case.files.messages import folded
from cobre_pipeline.case.problems import some
from cobre_pipeline.results.connection import Connection
from cobre_pipeline.results.errors import ResultsError


def find_entity(connection: Connection, noun: str, wanted: str) -> tuple[int, str]:
    """The id and the name of a "hydro" or a "bus", by its id, or else by its name whatever its case and accents."""
    names: dict[int, str] = dict(connection.execute(f"SELECT {noun}_id, name FROM {noun}_info ORDER BY 1").fetchall())
    plain = {entity_id: folded(name) for entity_id, name in names.items()}
    typed = folded(wanted)
    found = (
        [id_ for id_ in names if str(id_) == typed]
        or [id_ for id_ in names if names[id_].strip().casefold() == wanted.strip().casefold()]
        or [id_ for id_ in names if plain[id_] == typed]
    )
    if len(found) > 1:
        raise ResultsError(f"More than one {noun} is named {wanted}: ids {some(found)}.\nGive the id.")
    if not found:
        close = get_close_matches(typed, plain.values(), n=1)
        hints = [f"Did you mean {names[id_]}?" for id_ in names if plain[id_] in close]
        fix = hints[0] if hints else f"Table {noun}_info lists the ids and names."
        raise ResultsError(f"There is no {noun} with the id or name {wanted}.\n{fix}")
    return found[0], names[found[0]]
