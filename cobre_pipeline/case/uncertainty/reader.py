"""Everything under scenarios/ that is random, checked so that the scenario model can be built from it."""

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.limits import MAX_TABLE_ROWS
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.resolving.resolver import Resolver
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.uncertainty.correlation import read_correlation
from cobre_pipeline.case.uncertainty.inflows import read_inflows
from cobre_pipeline.case.uncertainty.model import UncertaintyInputs
from cobre_pipeline.case.uncertainty.moments import read_load, read_sources
from cobre_pipeline.case.uncertainty.nodes import check_nodes
from cobre_pipeline.case.uncertainty.observations import RecentInflows
from cobre_pipeline.case.uncertainty.openings import noise_members, read_openings

_MAX_POINT_SET_WIDTH = 5_000
_MAX_NOISE_VALUES = 5 * MAX_TABLE_ROWS


def read_uncertainty(reading: Resolver, settings: Settings, recent: RecentInflows) -> UncertaintyInputs:
    inflow, historical_series = read_inflows(reading, settings, recent)
    load = read_load(reading, settings)
    sources, with_statistics = read_sources(reading, settings)
    members = noise_members(reading, load.std_mw > 0, with_statistics)
    steady_sources = 0 if sources.std.any() else int(with_statistics.any(axis=0).sum())
    openings = read_openings(reading, settings.scenarios, len(members), len(members) - steady_sources)
    _check_tree_size(reading, settings)
    check_nodes(reading, settings)
    _check_libraries(reading, settings, historical_series, (inflow.external_m3s, load.external_mw, sources.external))
    correlation = read_correlation(reading, settings)
    return UncertaintyInputs(inflow, load, sources, with_statistics, members, correlation, openings)


def _check_tree_size(reading: Reading, settings: Settings) -> None:
    system, scenarios = reading.system, settings.scenarios
    width = len(system.hydros) + len(system.buses) + len(system.sources)
    if width > _MAX_POINT_SET_WIDTH and {"qmc_sobol", "qmc_halton"} & set(scenarios.methods):
        message = f"Sobol and Halton points serve at most {_MAX_POINT_SET_WIDTH:,} hydros, buses and sources."
        reading.problems.error("stages.json", "", "sampling_method", message, 'Use "lhs" or "saa".')
    if (size := width * sum(scenarios.openings)) > _MAX_NOISE_VALUES:
        message = f"the openings would hold {size:,} values, and the limit is {_MAX_NOISE_VALUES:,}."
        reading.problems.error("stages.json", "", "stages", message, "Use fewer openings.")


def _check_libraries(
    reading: Reading, settings: Settings, historical_series: int, external: tuple[Floats | None, ...]
) -> None:
    for section, sampling in (("training", settings.training.sampling), ("simulation", settings.simulation.sampling)):
        if "historical" in (sampling.load, sampling.sources):
            fix = 'Use "external" to replay series of loads or sources.'
            reading.problems.error("config.json", "", f"{section}.scenario_source", "only inflows have a history.", fix)
    if settings.simulation.selection != "replay":
        return
    by_node = reading.calendar.graph.has_declared_nodes
    sizes = {
        len(values)
        for trained, scheme, values in zip(settings.training.sampling.schemes, sampling.schemes, external, strict=True)
        if scheme == "external" and values is not None and not (by_node and trained == "external")
    }
    if sampling.inflow == "historical" and historical_series:
        sizes.add(historical_series)
    if len(sizes) > 1:
        message = f"the libraries to replay differ in size: {', '.join(map(str, sorted(sizes)))} series."
        reading.problems.error("config.json", "", "simulation.selection", message, "Give each the same scenarios.")
    elif not sizes and not reading.problems.errors:
        fix = 'Give a class the "historical" or "external" scheme in simulation.scenario_source.'
        reading.problems.error("config.json", "", "simulation.selection", "there are no series to replay.", fix)
