"""The physics of one hydro plant: all that its geometry and its planes depend on, and nothing else."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.hydro.curves import Curve
from cobre_pipeline.case.hydro.production.efficiency import Turbines

ProductionModel = Literal["constant_productivity", "linearized_head", "fpha"]

NO_CAPACITY = 1e-9  # in m³/s or MW
DEFAULT_GRID_POINTS = 5
DEFAULT_MAX_PLANES = 10


@dataclass(frozen=True)
class TailraceFlow:
    """The tailrace sees own_factor·q plus the lateral flow: own_factor·s and these (hydro id, factor) terms."""

    own_factor: float = 1.0
    outflows: tuple[tuple[int, float], ...] = ()
    incremental_inflows: tuple[tuple[int, float], ...] = ()


@dataclass(frozen=True)
class PlaneReduction:
    """Merge planes closer than `tolerance`: degrees between normals, or percent of squared peak output."""

    method: Literal["angle", "distance"]
    tolerance: float
    samples: int = 0


@dataclass(frozen=True)
class FitSpec:
    """The region that planes are fitted over, and how finely."""

    min_storage_hm3: float
    max_storage_hm3: float
    max_turbined_m3s: float
    max_lateral_m3s: float
    storage_points: int = DEFAULT_GRID_POINTS
    turbined_points: int = DEFAULT_GRID_POINTS
    lateral_points: int = DEFAULT_GRID_POINTS
    max_planes: int = DEFAULT_MAX_PLANES
    reduction: PlaneReduction | None = None


class GivenPlane(NamedTuple):
    """A row of `fpha_hyperplanes.parquet`; κ scales the intercept only."""

    gamma_0: float
    gamma_v: float
    gamma_q: float
    gamma_s: float
    kappa: float = 1.0
    valid_v_min_hm3: float | None = None
    valid_v_max_hm3: float | None = None
    valid_q_max_m3s: float | None = None


@dataclass(frozen=True)
class Regime:
    """How a plant produces in the stages that share these choices."""

    model: ProductionModel  # in training
    simulation_model: ProductionModel
    productivity_mw_per_m3s: float  # as given, or else the equivalent productivity
    reference_volume_hm3: float
    fit: FitSpec  # for given planes, the region of their report
    tailrace: Curve | None = None  # level by tailrace flow, at this stage's downstream level
    given_planes: tuple[GivenPlane, ...] = ()  # when empty, planes are computed


@dataclass(frozen=True)
class Plant:
    id: int
    min_storage_hm3: float  # physical, as are the next three: stage bounds do not move them
    max_storage_hm3: float
    max_turbined_m3s: float
    max_generation_mw: float
    stage_ids: tuple[int, ...]
    regimes: tuple[Regime, ...]  # distinct
    stage_regime: tuple[int, ...]  # [stage], positions in `regimes`
    forebay: Curve | None = None  # level by storage
    area: Curve | None = None  # km² by storage
    turbines: Turbines = field(default_factory=Turbines)
    tailrace_flow: TailraceFlow = TailraceFlow()
    # [stage] each, or empty for no evaporation.
    evaporation_m3s_per_km2: tuple[float, ...] = ()
    evaporation_reference_hm3: tuple[float, ...] = ()

    @property
    def has_turbines(self) -> bool:
        return min(self.max_turbined_m3s, self.max_generation_mw) > NO_CAPACITY

    def regime(self, stage_position: int) -> Regime:
        return self.regimes[self.stage_regime[stage_position]]

    def uses_planes(self, stage_position: int) -> bool:
        """In training. A plant without turbines never does."""
        return self.regime(stage_position).model == "fpha" and self.has_turbines

    def trains_with_linearized_head(self, stage_position: int) -> bool:
        return self.regime(stage_position).model == "linearized_head"

    def has_exact_function(self, stage_position: int) -> bool:
        return self.forebay is not None and self.regime(stage_position).tailrace is not None


@dataclass(frozen=True)
class EnergyFactors:
    """What turns water into energy in reports and constraints. All are [stage, hydro]."""

    equivalent_mw_per_m3s: Floats  # at the reference volume and flow
    accumulated_mw_per_m3s: Floats  # of the plant and all below it
    integrated_equivalent_mw_per_m3s: Floats  # at the mean level of the useful volume
    integrated_accumulated_mw_per_m3s: Floats
    specific_mw_per_m3s_per_m: Floats  # 0 where the head is unknown
    reference_volume_hm3: Floats
    reference_flow_m3s: Floats
