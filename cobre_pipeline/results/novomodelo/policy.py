"""policy/: the cuts as a binary policy."""

from dataclasses import replace
from pathlib import Path

from cobre_pipeline.policy import legend
from cobre_pipeline.policy.binary.conversion import write_binary
from cobre_pipeline.policy.files import read_policy
from cobre_pipeline.policy.given import given_node
from cobre_pipeline.policy.legend import Dates, Entity, Legend
from cobre_pipeline.results.novomodelo.writing import Export


def legend_of(out: Export, directory: Path) -> Legend:
    """A policy of the first release has no legend of its own, and the results say the rest."""
    known = legend.read(directory)
    if known.lag_periods:
        return known
    hydros = out.rows("SELECT hydro_id, name, downstream_id FROM hydro_info ORDER BY ALL")
    return replace(
        known,
        entities={"hydro": tuple(Entity(hydro, name) for hydro, name, _ in hydros)} | known.entities,
        downstream={hydro: below for hydro, _, below in hydros if below is not None},
        stages=known.stages
        or tuple(map(Dates._make, out.rows("SELECT start_date, end_date FROM stages ORDER BY ALL"))),
    )


def write_policy(out: Export, directory: Path, known: Legend) -> None:
    if not (directory / "manifest.json").is_file():
        out.notes.append(f"There is no policy in {directory}, so the export has none.")
        return
    given = [given_node(stage, known) for stage in read_policy(directory)]
    if {node.policy.end for node in given} != {dates.end for dates in known.stages}:
        out.notes.append(f"The policy in {directory} is of other stages than these results, so it is left out.")
        return
    bounds = out.rows("SELECT lower_bound FROM convergence ORDER BY iteration") if out.has("convergence") else []
    folder = out.folder / "policy"
    out.notes += write_binary(given, known, folder, _orders(out, known), [bound for (bound,) in bounds])
    legend.store(known, folder)


def _orders(out: Export, known: Legend) -> dict[int, list[int]]:
    """The peer takes a boundary only from a study whose inflow model has its own orders."""
    orders = {plant.id: [0] * len(known.season_ids) for plant in known.entities["hydro"]}
    if out.has("inflow_ar_coefficients"):
        sql = (
            "SELECT hydro_id, season_id, max(lag) FROM inflow_ar_coefficients JOIN stages USING (stage_id) GROUP BY ALL"
        )
        for hydro, season, order in out.rows(sql):
            if hydro in orders and season in known.season_ids:
                orders[hydro][known.season_ids.index(season)] = order
    return orders
