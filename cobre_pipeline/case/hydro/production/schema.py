"""`system/hydro_production_models.json` in every generation."""

from typing import Annotated, Literal

from pydantic import Field

from cobre_pipeline.case.files.documents.fields import NonNegative, Positive
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.plant import ProductionModel


class FittingWindow(Document):
    volume_min_hm3: NonNegative | None = None
    volume_max_hm3: NonNegative | None = None
    volume_min_percentile: Annotated[float, Field(ge=0, le=100)] | None = None
    volume_max_percentile: Annotated[float, Field(ge=0, le=100)] | None = None


class FphaConfig(Document):
    source: Literal["computed", "precomputed"]
    volume_discretization_points: Annotated[int, Field(ge=1)] | None = None
    turbine_discretization_points: Annotated[int, Field(ge=2)] | None = None
    spillage_discretization_points: Annotated[int, Field(ge=2)] | None = None
    max_planes_per_hydro: Annotated[int, Field(ge=1)] | None = None
    fitting_window: FittingWindow | None = None
    turbined_fit_max_m3s: Positive | None = None
    spillage_fit_max_m3s: Positive | None = None


class ReferenceVolume(Document):
    volume_hm3: NonNegative | None = None
    percentile: Annotated[float, Field(ge=0, le=1)] | None = None


class ModelChoice(Document):
    model: ProductionModel
    simulation_model: ProductionModel | None = None
    fpha_config: FphaConfig | None = None
    productivity_mw_per_m3s: NonNegative | None = None
    productivity_override: NonNegative | None = None  # its name in v0.5
    reference_volume: ReferenceVolume | None = None


class StageRange(ModelChoice):
    start_stage_id: int
    end_stage_id: int | None = None  # inclusive


class SeasonChoice(ModelChoice):
    season_id: int


class ProductionEntry(Document):
    hydro_id: int
    selection_mode: Literal["stage_ranges", "seasonal"]
    stage_ranges: tuple[StageRange, ...] | None = None
    seasons: tuple[SeasonChoice, ...] | None = None
    default_model: ProductionModel | None = None
    default_simulation_model: ProductionModel | None = None


class AngleReduction(Document):
    method: Literal["angle"]
    tolerance_deg: Annotated[float, Field(ge=0, le=90)]


class DistanceReduction(Document):
    method: Literal["distance"]
    tolerance_pct: NonNegative
    n_samples: Annotated[int, Field(ge=1)]


class ProductionOptions(Document):
    """The keys beside `production_models`."""

    fpha_plane_reduction: Annotated[AngleReduction | DistanceReduction, Field(discriminator="method")] | None = None
