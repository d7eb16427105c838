"""The assets of one study."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from cobre_pipeline.study.catalog.step_graph import plant_names

from .checks import check_specs
from .graph import AssetGraph, AssetNode
from .metadata import markdown_table
from .resources import STUDY_OPTIONS, study_run

_ABOUT = {
    "validate": ("The case, read and checked. Its check lists every problem at once.", {"python"}),
    "geometry": ("Volume, height, area and evaporation of each reservoir, by hydro id.", {"numpy", "parquet"}),
    "reservoirs": ("The geometry of all reservoirs. It runs the stale partitions of `geometry`.", {"numpy"}),
    "fpha": ("The planes of each plant's production function and their error, by hydro id.", {"scipy", "parquet"}),
    "planes": ("The planes of all plants. It runs the stale partitions of `fpha`.", {"scipy"}),
    "scenarios": ("The inflow model, and the openings of every stage.", {"numpy", "parquet"}),
    "templates": ("The linear program of each stage, by stage id.", {"scipy"}),
    "stage_lps": ("The linear programs of all stages. It runs the stale partitions of `templates`.", {"scipy"}),
    "training": ("The operating policy, by SDDP. It goes on from its last checkpoint.", {"highs", "parquet"}),
    "simulation": ("The policy, followed through many scenarios.", {"highs", "parquet"}),
    "results": ("The database and the report. Materializing it runs all that is stale in the study.", {"duckdb"}),
}

warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)


def study_assets(graph: AssetGraph) -> list[dg.AssetSpec | dg.AssetsDefinition]:
    names = plant_names(graph.entry.case) if any(node.partitioned_by for node in graph.nodes.values()) else {}
    plants = {"plants": markdown_table(pl.DataFrame({"partition": list(names), "plant": list(names.values())}))}
    assets = [_asset(graph, node, plants if node.partitioned_by == "hydro" else {}) for node in graph.nodes.values()]
    return [_source(graph), *assets]


def _source(graph: AssetGraph) -> dg.AssetSpec:
    partitions = [node.source_partition(key) for node in graph.nodes.values() for key in node.keys]
    return dg.AssetSpec(
        graph.source,
        group_name=graph.entry.name,
        description="The files of the case. A sensor watches them, and marks what an edit has made stale.",
        partitions_def=dg.StaticPartitionsDefinition(partitions),
        metadata={"path": dg.MetadataValue.path(graph.entry.case)},
        kinds={"file"},
    )


def _asset(graph: AssetGraph, node: AssetNode, metadata: dict[str, Any]) -> dg.AssetsDefinition:
    name, (description, kinds) = graph.entry.name, _ABOUT[node.name]

    @dg.asset(
        key=graph.key(node.name),
        deps=list(_dependencies(graph, node)),
        group_name=name,
        description=description,
        kinds=kinds,
        metadata=metadata,
        tags={"study": name} if node == graph.whole(node.step) else {},
        pool=name,
        partitions_def=dg.StaticPartitionsDefinition(node.keys) if node.partitioned_by else None,
        backfill_policy=dg.BackfillPolicy.single_run() if node.partitioned_by else None,
        check_specs=check_specs(graph, node),
        required_resource_keys={STUDY_OPTIONS},
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
        yield from study_run(context, graph).materialize(context, node)

    return asset


def _dependencies(graph: AssetGraph, node: AssetNode) -> Iterator[dg.AssetDep]:
    source: dg.PartitionMapping = dg.SpecificPartitionsPartitionMapping([node.name])
    if node.partitioned_by:
        source = dg.StaticPartitionMapping({node.source_partition(key): key for key in node.keys})
    yield dg.AssetDep(graph.source, partition_mapping=source)
    yield from map(dg.AssetDep, graph.outside_parents(node))
    for parent in node.parents:
        # Left to itself, Dagster would pair stage 3 with hydro 3.
        crossed = {node.partitioned_by, graph.nodes[parent].partitioned_by} == {"hydro", "stage"}
        yield dg.AssetDep(graph.key(parent), partition_mapping=dg.AllPartitionMapping() if crossed else None)
