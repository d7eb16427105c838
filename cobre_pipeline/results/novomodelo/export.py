"""Writing the export, in place of an earlier one and of nothing else."""

import json
import tempfile
from pathlib import Path

from cobre_pipeline.policy.binary.writer import SOFTWARE
from cobre_pipeline.results.connection import reading
from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.novomodelo.models import write_models
from cobre_pipeline.results.novomodelo.policy import legend_of, write_policy
from cobre_pipeline.results.novomodelo.simulation import write_simulation
from cobre_pipeline.results.novomodelo.training import write_training
from cobre_pipeline.results.novomodelo.writing import Export

# Training comes first, since its metadata shows whose the folder is.
_FOLDERS = ("training", "simulation", "policy", "hydro_models", "stochastic", "generic_constraints")


def export_novomodelo(database: Path, destination: Path) -> list[str]:
    """Write the results in `database`, and the policy beside it. Returns notes on what the layout cannot hold."""
    with reading(database) as results:
        try:
            _require_ours(destination)
            destination.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".export-", dir=destination) as temporary:
                out, policy = Export(results, Path(temporary) / "new"), database.parent / "policy"
                known = legend_of(out, policy)
                write_training(out)
                write_simulation(out, is_chain=known.transitions is None)
                write_models(out, database.parent)
                write_policy(out, policy, known)
                for name in _FOLDERS:
                    if (destination / name).exists():
                        (destination / name).rename(Path(temporary) / name)
                    if (out.folder / name).exists():
                        (out.folder / name).rename(destination / name)
        except OSError as error:
            raise ResultsError(f"{destination}: {error.strerror or error}.\nChoose another place.") from None
    return out.notes


def _require_ours(destination: Path) -> None:
    """Any run of the peer there since the last export has rewritten the metadata of one of its two phases."""
    taken = [name for name in _FOLDERS if (destination / name).exists()]
    phases = {"training", "simulation"}.intersection(["training", *taken])
    if taken and not all(_software(destination / phase / "metadata.json") == SOFTWARE for phase in phases):
        raise ResultsError(
            f"{destination} already holds {taken[0]}/, which is not from an earlier export and would be lost.\n"
            "Move it away, or choose another folder."
        )


def _software(metadata: Path) -> object:
    try:
        return json.loads(metadata.read_bytes())["software"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
