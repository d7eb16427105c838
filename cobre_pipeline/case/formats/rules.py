"""What a case means in each generation of the format. Readers ask for a rule, never for a version."""

from enum import StrEnum


class Generation(StrEnum):
    V0_1 = "v0.1"
    V0_5 = "v0.5"
    V0_18 = "v0.18"
    V0_23 = "v0.23"

    @property
    def rules(self) -> "Rules":
        return Rules(self)


V1, V5, V18, V23 = ((generation,) for generation in Generation)
OLDER, NEWER = V1 + V5, V18 + V23


class Rules:
    """One line for each difference in meaning. `dialects.py` lists which keys, columns and files each one has."""

    def __init__(self, generation: Generation) -> None:
        # Stages and settings
        self.seasons_from_dates = generation in NEWER  # for a stage without a season_id
        self.openings_key = "num_openings" if generation in NEWER else "num_scenarios"
        self.config_chooses_openings_file = generation in NEWER  # otherwise the file is used if it exists
        self.boundary_conditions_file = generation in V23

        # Inflows
        self.fixed_order_means_pacf = generation in V5
        self.residual_ratio_from_coefficients = generation in NEWER
        self.external_series_replace_statistics = generation in NEWER
        self.inflow_slack_priced_in_config = generation in V1
        self.inflow_slack_capped_by_default = generation in V23

        # Hydro plants
        self.unit_groups = generation in NEWER
        self.turbined_cost_key = "turbined_cost" if generation in NEWER else "fpha_turbined_cost"
        self.turbined_cost_only_with_planes = generation in OLDER
        self.filling_rate_key = "filling_min_rate_m3s" if generation in NEWER else "filling_inflow_m3s"
        self.filling_rises_from_initial_storage = generation in V23  # otherwise it counts back from the dead volume
        self.evaporation_by_calendar_month = generation in NEWER  # otherwise by the season, over the stage's hours

        # Production functions
        self.productivity_in_production_models = generation in NEWER  # otherwise in hydros.json
        self.optimized_fit_by_default = generation in NEWER
        self.fit_uses_mean_inflow = generation in NEWER
        self.fit_allows_one_storage_point = generation in NEWER
        self.fit_window_allows_percent = generation in OLDER  # 95 as well as 0.95

        # Constraints
        self.two_sided_constraints = generation in NEWER  # otherwise each has a sense and one bound
        self.slack_needs_penalty_basis = generation in V23
        self.older_id_columns = generation in OLDER  # such as station_id for pumping_station_id
