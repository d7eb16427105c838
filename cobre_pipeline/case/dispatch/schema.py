"""The keys of a dispatch file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.production.efficiency import GRAVITY_MW_PER_M3S_PER_M
from cobre_pipeline.case.limits import MAX_STAGES
from cobre_pipeline.case.time.calendar import HM3_PER_M3S_HOUR

DEFAULT_BAR = "BAR_1"

_LARGEST = 1e12  # past this the LP's tolerances mean nothing
_MOST_COEFFICIENTS = 20


def _as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Name = Annotated[str, BeforeValidator(_as_text)]
Number = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Factor = Annotated[float, Field(gt=0, le=_LARGEST)]
Polynomial = Annotated[tuple[Number, ...], Field(max_length=_MOST_COEFFICIENTS)]
Mode = Literal["constant", "simplified", "specific", "exact"]

FIELDS_OF_MODE: dict[Mode, tuple[str, ...]] = {
    "constant": ("p",),
    "simplified": ("p",),
    "specific": ("pe", "a", "b"),
    "exact": ("a", "b", "losses", "rho"),
}


class Meta(Document):
    horizon: Annotated[int, Field(ge=1, le=MAX_STAGES)]
    name: Name | None = None
    demand: tuple[Amount, ...] | None = None
    Cdef: Amount | None = None
    delta_t: Factor | None = None
    p_base: float | None = None
    c_pmax: float | None = None
    Solver: str | None = None
    Solver_Options: dict[str, Any] | None = None


class Unit(Document):
    Qmin: Amount
    Qmax: Amount
    Vmin: Amount
    Vmax: Amount
    Vini: Amount
    Vmeta: Amount
    afluencia: tuple[Number, ...]
    upstreams: tuple[Name, ...] | None = None
    compute_total_inflow: bool = True
    mode: Mode = "constant"
    p: Amount | None = None
    pe: Amount | None = None
    a: Polynomial | None = None
    b: Polynomial | None = None
    losses: Polynomial | None = None
    rho: Polynomial | None = None
    bar: Name = DEFAULT_BAR

    @property
    def is_linear(self) -> bool:
        return self.mode in ("constant", "simplified")


class HydroSection(Document):
    units: Annotated[dict[Name, Unit], Field(min_length=1)]
    zeta: Factor = GRAVITY_MW_PER_M3S_PER_M
    zeta_vol: Factor = HM3_PER_M3S_HOUR

    @property
    def hours(self) -> float:
        return self.zeta_vol / HM3_PER_M3S_HOUR


class Bar(Document):
    demand: tuple[Amount, ...]
    Cdef: Amount
    slack: bool | None = None
    c_pmax: float | None = None


class BarSection(Document):
    units: Annotated[dict[Name, Bar], Field(min_length=1)]


class DispatchFile(Document):
    meta: Meta
    hydro: HydroSection
    bars: BarSection | None = None
