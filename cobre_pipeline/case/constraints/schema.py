"""generic_constraints.json and generic_parameters.json."""

from typing import Literal

from cobre_pipeline.case.files.documents.fields import Name, NonNegative
from cobre_pipeline.case.files.documents.schema import Document


class Slack(Document):
    enabled: bool
    penalty: NonNegative | None = None
    penalty_basis: Literal["per_hour", "per_unit"] | None = None


class ConstraintEntry(Document):
    id: int
    name: Name
    description: str | None = None
    expression: str
    active_when: str | None = None
    slack: Slack


class ConstraintEntryWithSense(ConstraintEntry):
    """Up to v0.5, where the bounds table has a single `bound`."""

    sense: Literal["<=", ">=", "=="]


class NamedExpression(Document):
    name: Name
    description: str | None = None
    expression: str


class ComputedSpec(Document):
    hydro_id: int
    tag: Literal[
        "equivalent_productivity",
        "accumulated_productivity",
        "integrated_equivalent_productivity",
        "integrated_accumulated_productivity",
        "integrated_equivalent_productivity_mwh_per_hm3",
        "integrated_accumulated_productivity_mwh_per_hm3",
        "specific_productivity",
        "reference_volume",
        "reference_turbine",
        "min_storage",
        "max_storage",
        "max_stored_energy",
        "max_stored_energy_mwh",
    ]


class ParameterEntry(Document):
    id: int
    name: Name
    kind: Literal["constant", "per_stage", "seasonal", "per_stage_block", "computed", "expression"]
    value: float | None = None
    values: tuple[tuple[int, float], ...] | None = None
    block_values: tuple[tuple[int, int, float], ...] | None = None
    computed_spec: ComputedSpec | None = None
    expression: str | None = None
