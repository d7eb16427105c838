"""Given correlation between inflows, loads and sources."""

from collections import Counter

import numpy as np

from cobre_pipeline.arrays import Floats
from cobre_pipeline.case.files.messages import did_you_mean
from cobre_pipeline.case.problems import Subject, numbered
from cobre_pipeline.case.resolving.reading import Reading
from cobre_pipeline.case.settings.model import Settings
from cobre_pipeline.case.uncertainty.correlation_schema import CorrelationFile, Group, Profile
from cobre_pipeline.case.uncertainty.model import Correlation, CorrelationGroup

_FILE = "scenarios/correlation.json"
_ROUNDING = 1e-6


def read_correlation(reading: Reading, settings: Settings) -> Correlation | None:
    document = reading.files.document(_FILE, CorrelationFile)
    if document is None:
        return None
    names = sorted(document.profiles)
    profiles = tuple(_profile(reading, settings, name, document.profiles[name]) for name in names)
    return Correlation(profiles, _schedule(reading, document, names))


def _schedule(reading: Reading, document: CorrelationFile, names: list[str]) -> tuple[int, ...]:
    stage_ids, error = [stage.id for stage in reading.calendar.stages], reading.problems.error
    scheduled: dict[int, int] = {}
    for entry in document.schedule or ():
        stage = f"stage {entry.stage_id}"
        if entry.stage_id not in stage_ids and entry.stage_id not in reading.dropped_stage_ids:
            error(_FILE, stage, "schedule", "there is no such stage.", "Correct the id or remove the entry.")
        elif entry.stage_id in scheduled:
            error(_FILE, stage, "schedule", "the stage is listed twice.", "Give it one profile.")
        if entry.profile_name not in names:
            fix = did_you_mean(entry.profile_name, names, "Add it to profiles.")
            error(_FILE, stage, "profile_name", f"there is no profile {entry.profile_name}.", fix)
        scheduled[entry.stage_id] = names.index(entry.profile_name) if entry.profile_name in names else 0
    unscheduled = [id_ for id_ in stage_ids if id_ not in scheduled]
    if unscheduled and len(names) > 1 and "default" not in names:
        fix = 'Schedule every stage, or name one profile "default".'
        error(_FILE, numbered("stage", unscheduled), "schedule", "no profile applies.", fix)
    return tuple(scheduled.get(id_, names.index("default") if "default" in names else 0) for id_ in stage_ids)


def _profile(reading: Reading, settings: Settings, name: str, profile: Profile) -> tuple[CorrelationGroup, ...]:
    listings = Counter(member for group in profile.correlation_groups for member in group.entities)
    for member in (member for member, times in listings.items() if times > 1):
        message = f"{member.type} {member.id} is listed more than once."
        reading.problems.error(_FILE, f"profile {name}", "entities", message, "Put it in one group, once.")
    groups = []
    for group in profile.correlation_groups:
        label = f"profile {name}, group {group.name}"
        members, matrix = _members(reading, label, group), _matrix(reading, label, group)
        _warn_mixed_schemes(reading, settings, label, group)
        if matrix is not None and len(members) == len(matrix):
            order = np.argsort(members)
            groups.append(CorrelationGroup(np.array(members)[order], matrix[np.ix_(order, order)]))
    return tuple(sorted(groups, key=lambda group: int(group.members[0])))


def _members(reading: Reading, label: str, group: Group) -> list[int]:
    hydros, buses, sources = reading.system.hydros, reading.system.buses, reading.system.sources
    classes = {"inflow": (hydros, 0), "load": (buses, len(hydros)), "ncs": (sources, len(hydros) + len(buses))}
    members = []
    for member in group.entities:
        registry, first = classes[member.type]
        if member.id in registry.position:
            members.append(first + registry.position[member.id])
        else:
            reading.problems.unknown_id(
                _FILE, label, "entities", Subject(registry.kind, member.id), "Correct the id or the type."
            )
    return members


def _matrix(reading: Reading, label: str, group: Group) -> Floats | None:
    size = len(group.entities)
    if len(group.matrix) != size or any(len(row) != size for row in group.matrix):
        message = f"the matrix is not {size} by {size}."
        reading.problems.error(_FILE, label, "matrix", message, "Give one row and one column for each entity.")
        return None
    matrix = np.array(group.matrix)
    rules = {
        "Correlations lie between -1 and 1.": np.abs(matrix) > 1 + _ROUNDING,
        "The diagonal holds ones.": np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING),
        "The matrix must be symmetric.": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    broken = {fix: np.argwhere(faults)[0] for fix, faults in rules.items() if faults.any()}
    for fix, (row, column) in broken.items():
        reading.problems.error(
            _FILE, label, "matrix", f"row {row + 1}, column {column + 1} is {matrix[row, column]}.", fix
        )
    if broken:
        return None
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        message = f"no series can have these correlations (an eigenvalue is {lowest:.3g}), so a nearby matrix is used."
        reading.problems.warn(_FILE, label, "matrix", message, "Estimate all the pairs over the same years.")
    return matrix


def _warn_mixed_schemes(reading: Reading, settings: Settings, label: str, group: Group) -> None:
    for sampling in (settings.training.sampling, settings.simulation.sampling):
        schemes = {"inflow": sampling.inflow, "load": sampling.load, "ncs": sampling.sources}
        if len({schemes[member.type] for member in group.entities}) > 1:
            message = "classes that are sampled under different schemes are independent along a path."
            reading.problems.warn(_FILE, label, "entities", message, "Give them the same scheme in scenario_source.")
            return
