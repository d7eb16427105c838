"""Fingerprints of the parts of a resolved case. How its files are laid out leaves no trace in them."""

from dataclasses import fields, replace
from functools import cached_property

from cobre_pipeline.case.case import Case
from cobre_pipeline.study.staleness.records import Inputs
from cobre_pipeline.study.storage.encoding import fingerprint

STAGE_PARTS = {
    "time": "the dates or blocks",
    "discount": "the discount rate",
    "risk": "the risk measure",
    "hydros": "the hydro limits or penalties",
    "commitments": "the anticipated thermals",
    "sources": "the non-controllable sources",
    "generic_rows": "the generic constraints",
}


class Fingerprints:
    def __init__(self, case: Case) -> None:
        self._case = case

    @cached_property
    def plants(self) -> dict[str, str]:
        return {str(plant.id): fingerprint(plant) for plant in self._case.plants}

    @cached_property
    def stages(self) -> dict[str, Inputs]:
        """Without the names of the blocks, which are in the calendar and change no LP."""
        return {
            str(stage.time.id): {
                STAGE_PARTS.get(part.name, f"the {part.name}"): fingerprint(getattr(stage, part.name))
                for part in fields(stage)
            }
            for stage in (replace(named, time=replace(named.time, block_names=())) for named in self._case.stages)
        }

    @cached_property
    def entity_ids(self) -> str:
        return fingerprint([registry.ids for registry in self._case.system.values()])

    @cached_property
    def parts(self) -> Inputs:
        """Together, the whole case."""
        case = self._case
        return {
            "the settings": fingerprint(case.settings),
            "the calendar": fingerprint((case.calendar, case.post_study_thermal, case.post_study_water)),
            "the entities or their names": fingerprint((case.name, case.system)),
            "the stage data": fingerprint(self.stages),
            "the plants": fingerprint(self.plants),
            "the productivities": fingerprint(case.energy),
            "the inflows, loads or availabilities": fingerprint(case.uncertainty),
            "the initial state": fingerprint(case.initial_state),
            "the warnings": fingerprint((frozenset(case.warnings), frozenset(case.unused_settings))),
        }
