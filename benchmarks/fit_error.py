"""The error of our planes beside the peer's, stage by stage.

    python benchmarks/fit_error.py CASE PEER_HYPERPLANES.parquet

For each plant, the mean of |min(planes, capacity) − min(exact, capacity)| over 41 volumes × 41 flows at no spill and
11 volumes × 41 spills at top flow; summed over plants, and divided by their capacity. The exact function and the grids
are worked out here from the files of a v0.23 case, without the package's code, so that a fault there cannot hide.
"""

import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import click
import numpy as np
import polars as pl
from numpy.typing import NDArray

from cobre_pipeline.case.load import load_case
from cobre_pipeline.case.settings.model import FitMethod
from cobre_pipeline.case.time.calendar import StageTime
from cobre_pipeline.hydro.fit.fitting import fit_plant
from cobre_pipeline.hydro.tables import hyperplanes_table

Array = NDArray[np.float64]
Entry = dict[str, Any]


@dataclass(frozen=True)
class Files:
    """A case as the NEWAVE bridge writes it: fit ranges given, and windows and reference volumes in hm³."""

    hydros: dict[int, Entry]
    models: dict[int, Entry]
    geometry: pl.DataFrame
    tailraces: pl.DataFrame

    @staticmethod
    def read(system: Path) -> "Files":
        models = json.loads((system / "hydro_production_models.json").read_text())["production_models"]
        return Files(
            {hydro["id"]: hydro for hydro in json.loads((system / "hydros.json").read_text())["hydros"]},
            {model["hydro_id"]: model for model in models},
            pl.read_parquet(system / "hydro_geometry.parquet").sort("volume_hm3"),
            pl.read_parquet(system / "tailrace_curves.parquet").sort("downstream_reference_level_m", "segment_id"),
        )

    def choice(self, hydro_id: int, stage: StageTime) -> Entry:
        model = self.models.get(hydro_id, {})
        seasons = [entry for entry in model.get("seasons", ()) if entry["season_id"] == stage.season_id]
        begun = [entry for entry in model.get("stage_ranges", ()) if entry["start_stage_id"] <= stage.id]
        ranges = [entry for entry in begun if entry["end_stage_id"] is None or stage.id <= entry["end_stage_id"]]
        return next(iter(seasons + ranges), {})

    def grid(self, hydro_id: int, stage: StageTime) -> Array:
        """Rows of 1, storage, turbined flow and spill."""
        config = self.choice(hydro_id, stage)["fpha_config"]
        window = config["fitting_window"]["volume_min_hm3"], config["fitting_window"]["volume_max_hm3"]
        top = min(self.hydros[hydro_id]["generation"]["max_turbined_m3s"], config["turbined_fit_max_m3s"])
        no_spill = np.meshgrid(1.0, np.linspace(*window, 41), np.linspace(0, top, 41), 0.0)
        top_flow = np.meshgrid(1.0, np.linspace(*window, 11), top, np.linspace(0, config["spillage_fit_max_m3s"], 41))
        return np.hstack([np.reshape(no_spill, (4, -1)), np.reshape(top_flow, (4, -1))])

    def exact_mw(self, hydro_id: int, stage: StageTime, grid: Array) -> Array:
        hydro, (_, storage, flow, spill) = self.hydros[hydro_id], grid
        gross = self.forebay_m(hydro_id, storage) - self.tailrace_m(hydro_id, stage, flow + spill)
        losses = hydro.get("hydraulic_losses") or {}
        head = np.maximum(gross * (1 - losses.get("value", 0.0)) - losses.get("value_m", 0.0), 0.0)
        return np.asarray(0.00981 * hydro["efficiency"]["value"] * flow * head)

    def forebay_m(self, hydro_id: int, storage: Array | float) -> Array:
        rows = self.geometry.filter(hydro_id=hydro_id)
        return np.asarray(np.interp(storage, rows["volume_hm3"], rows["height_m"]))

    def tailrace_m(self, hydro_id: int, stage: StageTime, outflow: Array) -> Array:
        hydro, families = self.hydros[hydro_id], self.tailraces.filter(hydro_id=hydro_id).partition_by("family_id")
        if not families:
            return np.asarray(np.polyval(hydro["tailrace"]["coefficients"][::-1], outflow))
        curves, below = np.array([family_level_m(family, outflow) for family in families]), hydro["downstream_id"]
        if len(families) == 1 or below is None:
            return np.asarray(curves[0])
        level = self.forebay_m(below, self.reference_hm3(below, stage))
        levels = [family["downstream_reference_level_m"][0] for family in families]
        return np.asarray([np.interp(level, levels, share) for share in np.eye(len(levels))] @ curves)

    def reference_hm3(self, hydro_id: int, stage: StageTime) -> float:
        reservoir = self.hydros[hydro_id]["reservoir"]
        usual = 0.35 * reservoir["min_storage_hm3"] + 0.65 * reservoir["max_storage_hm3"]
        return float(self.choice(hydro_id, stage).get("reference_volume", {}).get("volume_hm3", usual))


def family_level_m(segments: pl.DataFrame, outflow: Array) -> Array:
    ends = segments["outflow_max_m3s"].to_numpy()
    inside = np.clip(outflow, segments["outflow_min_m3s"][0], ends[-1])
    coefficients = segments.select(f"coefficient_{power}" for power in range(5)).to_numpy()[ends.searchsorted(inside)]
    return np.asarray((coefficients * inside[:, None] ** np.arange(5)).sum(axis=1))


def error_mw(planes: pl.DataFrame, grid: Array, exact_mw: Array, capacity_mw: float) -> float:
    gammas = planes.select(pl.col("gamma_0") * pl.col("kappa"), "gamma_v", "gamma_q", "gamma_s").to_numpy()
    return float(
        np.abs(np.minimum((gammas @ grid).min(axis=0), capacity_mw) - np.minimum(exact_mw, capacity_mw)).mean()
    )


@click.command(help=__doc__)
@click.argument("case", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("peer_hyperplanes", type=click.Path(exists=True, path_type=Path))
@click.option("--method", type=click.Choice(get_args(FitMethod)), default="optimized", show_default=True)
def main(case: Path, peer_hyperplanes: Path, method: FitMethod) -> None:
    loaded, files, started = load_case(case), Files.read(case / "system"), time.process_time()
    fitted = [fit_plant(plant, method) for plant in loaded.plants]
    sets, seconds = sum(len(plant.reports) for plant in fitted), time.process_time() - started
    print(f"Fitted {sets} sets of planes in {seconds:.1f} s of CPU.")
    tables = hyperplanes_table(fitted), pl.read_parquet(peer_hyperplanes)
    print("stage  our planes  peer's  our error  peer's  ratio")
    for stage in loaded.calendar.stages:
        ours, peers = (table.filter(stage_id=stage.id) for table in tables)
        if peers.is_empty():
            continue
        errors, capacity_mw = np.zeros(2), 0.0
        for hydro_id in peers["hydro_id"].unique():
            grid, own_mw = (
                files.grid(hydro_id, stage),
                files.hydros[hydro_id]["generation"]["max_generation_mw"],
            )
            exact = files.exact_mw(hydro_id, stage, grid)
            errors += [error_mw(table.filter(hydro_id=hydro_id), grid, exact, own_mw) for table in (ours, peers)]
            capacity_mw += own_mw
        our_share, peer_share = errors / capacity_mw
        print(
            f"{stage.id:5} {ours.height:11} {peers.height:7} "
            f"{our_share:10.3%} {peer_share:7.3%} {our_share / peer_share:6.3f}"
        )


if __name__ == "__main__":
    main()
