"""A study that was shortened by deleting its last stages from stages.json, and from no other file."""

from cobre_pipeline.case.problems import numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.uncertainty.moments import load_stage_ids


def dropped_stage_ids(reading: Reading) -> tuple[int, ...]:
    """The stages for which the loads run on without a gap. Any other unknown stage id is a slip, and is refused."""
    with_loads = load_stage_ids(reading)
    first = end = reading.calendar.stages[-1].id + 1
    while end in with_loads:
        end += 1
    if dropped := tuple(range(first, end)):
        message = f"the study ends before {numbered('stage', dropped)}, whose rows in the other files are not used."
        reading.problems.warn("stages.json", "", "stages", message, "Add the stages, unless this is intended.")
    return dropped
