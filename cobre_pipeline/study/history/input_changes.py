"""How two resolved cases differ, by setting, entity and stage.

The cases are plain trees of dicts and arrays, as `decode` gives them, so they may come from different versions.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from cobre_pipeline.case.case import KINDS, Case
from cobre_pipeline.case.problems import Subject, some
from cobre_pipeline.study.history.change_text import movement, stages_text
from cobre_pipeline.study.history.older_cases import with_defaults
from cobre_pipeline.study.storage.encoding import fingerprint

Tree = dict[str, Any]

_STATE_OWNERS = {state: kind.name for kind in KINDS.values() for state in kind.states}
_UNCERTAIN = {"inflow": "hydros", "load": "buses", "sources": "sources"}
_DERIVED = (
    "stage_ids",
    "hours_ahead",
    "blocks_ahead",
    "storage_range_hm3",
    "random",
    "sources_with_statistics",
    "noise_members",
)
_AS_IN_FILES = {"segment_cost_per_mwh": "cost_per_mwh", "forebay": "geometry (heights)", "area": "geometry (areas)"}
_MOST_ALIKE = 10  # entities in which one field changed; more share a line


def changed_inputs(before: Tree, after: Tree) -> list[str]:
    # Format 1 did not keep the post-study stages, which is not the same as having none.
    post_study = [part for part in ("post_study_thermal", "post_study_water") if part in before and part in after]
    before, after = _comparable(before, after), _comparable(after, before)
    found = _Changes(before, after)
    found.settings()
    found.entities()
    found.stages()
    found.plants()
    found.uncertainty()
    found.initial_state()
    for part in ("pre_study", "cycle", "seasons"):
        found.compare("calendar", part, before["calendar"][part], after["calendar"][part])
    found.compare("policy graph", "", before["calendar"]["declared_graph"], after["calendar"]["declared_graph"])
    for part in post_study:
        found.compare("calendar", f"{part}_stages", before[part], after[part])
    if not found.lines():  # otherwise they only repeat, plant by plant upstream, what was said already
        found.compare("energy productivities", "", before["energy"], after["energy"])
    return found.lines()


def _comparable(case: Tree, other: Tree) -> Tree:
    """With today's fields, and an empty registry for each kind of equipment that only the other's version knows."""
    system = dict(case["system"])
    for name, registry in other["system"].items():
        system.setdefault(name, registry | {"ids": (), "names": ()})
    return {**with_defaults(case, Case), "system": system}


class _Changes:
    def __init__(self, before: Tree, after: Tree) -> None:
        self._cases = before, after
        self._stage_ids = [[stage["time"]["id"] for stage in case["stages"]] for case in self._cases]
        # A roll numbers the stages anew, and then it is their dates that say which is which.
        starts = [[stage["time"]["start"] for stage in case["stages"]] for case in self._cases]
        by_date = _shared(*starts) if starts[0][0] != starts[1][0] else []
        self._stage_pairs = by_date or _shared(*self._stage_ids)
        self._shared = {
            name: _shared(registry["ids"], after["system"][name]["ids"]) for name, registry in before["system"].items()
        }
        # By subject and field: each change, with its stage if it has one.
        self._found: dict[tuple[str | Subject, str], list[tuple[int | None, str]]] = defaultdict(list)

    def lines(self) -> list[str]:
        alike = defaultdict(list)
        for subject, field in self._found:
            alike[subject.noun if isinstance(subject, Subject) else subject, field].append(subject)
        merged: dict[tuple[str | Subject, str], list[tuple[int | None, str]]] = {}
        for (_, field), subjects in alike.items():
            if len(subjects) > _MOST_ALIKE:
                merged[some(subjects), field] = [change for one in subjects for change in self._found[one, field]]
            else:
                merged |= {(one, field): self._found[one, field] for one in subjects}
        lines = []
        for (subject, field), changes in merged.items():
            stages = sorted({stage for stage, _ in changes if stage is not None})
            texts = {text for _, text in changes}
            text = texts.pop() if len(texts) == 1 else "changed"
            lines.append(
                f"{subject}: " + " ".join(filter(None, (_AS_IN_FILES.get(field, field), text, self._where(stages))))
            )
        return lines

    def compare(self, subject: str | Subject, field: str, old: Any, new: Any, stage: int | None = None) -> None:
        if field.rpartition(".")[2] in _DERIVED or fingerprint(old) == fingerprint(new):
            return
        if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys() and "pieces" not in old:
            for name in old:
                self.compare(subject, _joined(field, name), old[name], new[name], stage)
        elif _are_records(old) and _are_records(new) and len(old) == len(new):
            for pair in zip(old, new, strict=True):
                self.compare(subject, field, *pair, stage)
        elif not (stage is not None and _same_in_other_shape(old, new)):
            self._found[subject, field].append((stage, movement(old, new)))

    def settings(self) -> None:
        old, new = (case["settings"] | {"scenarios": dict(case["settings"]["scenarios"])} for case in self._cases)
        for field in ("openings", "methods"):
            first, second = old["scenarios"].pop(field), new["scenarios"].pop(field)
            for at, to in self._stage_pairs:
                self.compare("settings", f"scenarios.{field}", first[at], second[to], self._stage_ids[1][to])
        self.compare("settings", "", old, new)

    def entities(self) -> None:
        for name in self._shared:
            old, new = (
                dict(zip(*(case["system"][name][key] for key in ("ids", "names")), strict=True)) for case in self._cases
            )
            kind = self._cases[0]["system"][name]["kind"]
            for entity in sorted(old | new):
                subject = Subject(kind, entity, (old | new)[entity])
                if entity not in old or entity not in new:
                    self._found[subject, ""].append((None, "added" if entity in new else "removed"))
                else:
                    self.compare(subject, "name", old[entity], new[entity])

    def stages(self) -> None:
        for side, text in enumerate(("removed", "added")):
            all_ids = self._stage_ids[side]
            if ids := set(all_ids) - {all_ids[pair[side]] for pair in self._stage_pairs}:
                self._found[stages_text(sorted(ids)), ""].append((None, text))
        for positions in self._stage_pairs:
            old, new = (case["stages"][at] for case, at in zip(self._cases, positions, strict=True))
            stage = new["time"]["id"]
            old = old | {"time": old["time"] | {"id": stage}}
            for name in (name for name in old if name in new):
                if name in self._shared:
                    self._equipment(name, "", old[name], new[name], stage)
                elif name == "generic_rows":
                    self._by_owner("constraints", "", old[name], new[name], stage)
                elif name != "commitments":
                    self.compare("stages", name, old[name], new[name], stage)
                elif self._same_entities("thermals") and _differ_where_shared(old[name], new[name]):
                    self._found["anticipated thermals", ""].append((stage, "changed"))

    def plants(self) -> None:
        for first, second in self._shared["hydros"]:
            old, new = dict(self._cases[0]["plants"][first]), dict(self._cases[1]["plants"][second])
            if fingerprint(old) == fingerprint(new):
                continue
            subject, by_stage = self._label("hydros", second), (_take_by_stage(old), _take_by_stage(new))
            self.compare(subject, "", old, new)
            for at, to in self._stage_pairs:
                self.compare(subject, "", by_stage[0][at], by_stage[1][to], self._stage_ids[1][to])

    def uncertainty(self) -> None:
        old, new = (dict(case["uncertainty"]) for case in self._cases)
        for name, registry in _UNCERTAIN.items():
            first, second = dict(old.pop(name)), dict(new.pop(name))
            for field in [field for field in first if field.startswith(("mean", "std"))]:
                self._by_stage(registry, f"{name}.{field}", first.pop(field), second.pop(field))
            if name == "inflow":
                self._by_owner(registry, "inflow history", first.pop("history"), second.pop("history"))
                recent = first.pop("recent"), second.pop("recent")
                self._by_owner(registry, "recent inflows", *(side["windows"] for side in recent))
                self._by_entity(registry, "past inflows", recent[0]["past_m3s"], recent[1]["past_m3s"], None)
            self.compare("scenarios", name, first, second)
        self.compare("scenarios", "", old, new)

    def initial_state(self) -> None:
        old, new = (case["initial_state"] for case in self._cases)
        for kind, entity, lag in sorted(old.keys() & new.keys()):
            registry = _STATE_OWNERS.get(kind, "hydros")
            subject = self._label(registry, self._cases[1]["system"][registry]["ids"].index(entity))
            field = f"initial {kind}" + (f" (lag {lag})" if lag else "")
            self.compare(subject, field, old[kind, entity, lag], new[kind, entity, lag])

    def _equipment(self, registry: str, field: str, old: Any, new: Any, stage: int) -> None:
        if field in _DERIVED:
            return
        if field in ("groups", "steps"):
            self._by_owner(registry, field, old, new, stage)
        elif isinstance(old, dict):
            for name in (name for name in old if name in new):
                self._equipment(registry, _joined(field, name), old[name], new[name], stage)
        elif isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
            old, new = (self._unset(side, registry) if part is None else part for side, part in enumerate((old, new)))
            if target := KINDS[registry].references.get(field) if registry in KINDS else None:
                old, new = (self._ids(side, target, positions) for side, positions in enumerate((old, new)))
            self._by_entity(registry, field, old, new, stage)
        else:
            self.compare(registry, field, old, new, stage)

    def _by_entity(self, registry: str, field: str, old: Any, new: Any, stage: int | None) -> None:
        """Arrays whose first axis runs over the registry."""
        first, second = np.array(self._shared[registry], dtype=int).reshape(-1, 2).T
        old, new = old[first], new[second]
        if {old.ndim, new.ndim} == {2, 3}:  # format 1 had no block axis on thermal prices and deficit depths
            old, new = (np.repeat(a[:, None], b.shape[1], 1) if a.ndim == 2 else a for a, b in ((old, new), (new, old)))
        if old.shape == new.shape:
            differs = ((old != new) & ((old == old) | (new == new))).any(axis=tuple(range(1, old.ndim)))
        else:
            differs = [not _same_in_other_shape(*pair) for pair in zip(old, new, strict=True)]
        for at in np.flatnonzero(differs):
            self._found[self._label(registry, second[at]), field].append((stage, movement(old[at], new[at])))

    def _by_stage(self, registry: str, field: str, old: Any, new: Any) -> None:
        """Arrays by [stage, entity], which may start with the periods before the study."""
        counts = [len(ids) for ids in self._stage_ids]
        for first, second in self._stage_pairs:
            self._by_entity(
                registry, field, old[first - counts[0]], new[second - counts[1]], self._stage_ids[1][second]
            )
        if self._same_entities(registry):
            self.compare("scenarios", f"{field} before the study", old[: -counts[0]], new[: -counts[1]])

    def _by_owner(self, registry: str, field: str, old: Any, new: Any, stage: int | None = None) -> None:
        """Records, or a record of arrays, in which each entry names the position of its entity."""
        if self._same_entities(registry) and fingerprint(old) == fingerprint(new):
            return
        owner = "constraint" if registry == "constraints" else "hydro"
        for first, second in self._shared[registry]:
            pair = _owned(old, owner, first), _owned(new, owner, second)
            self.compare(self._label(registry, second), field, *pair, stage)

    def _same_entities(self, registry: str) -> bool:
        return bool(self._cases[0]["system"][registry]["ids"] == self._cases[1]["system"][registry]["ids"])

    def _unset(self, side: int, registry: str) -> Any:
        """In place of an optional array that no entity has a value for."""
        return np.full(len(self._cases[side]["system"][registry]["ids"]), np.nan)

    def _ids(self, side: int, registry: str, positions: Any) -> Any:
        return np.append(self._cases[side]["system"][registry]["ids"], -1).astype(int)[positions]

    def _label(self, registry: str, position: int) -> Subject:
        entities = self._cases[1]["system"][registry]
        return Subject(entities["kind"], entities["ids"][position], entities["names"][position])

    def _where(self, stages: list[int]) -> str:
        if len(stages) == len(self._stage_ids[1]) > 1:
            return "in every stage"
        return f"in {stages_text(stages)}" if stages else ""


def _shared(old: Sequence[Hashable], new: Sequence[Hashable]) -> list[tuple[int, int]]:
    """The two positions of each id that both have."""
    theirs = {entity: at for at, entity in enumerate(new)}
    return [(at, theirs[entity]) for at, entity in enumerate(old) if entity in theirs]


def _differ_where_shared(old: Tree, new: Tree) -> bool:
    return any(fingerprint(old[name]) != fingerprint(new[name]) for name in old.keys() & new.keys())


def _take_by_stage(plant: Tree) -> list[Tree]:
    """Remove what can vary with the stage from the plant, and return it for each."""
    regimes, positions = plant.pop("regimes"), plant.pop("stage_regime")
    series = {name: plant.pop(name) for name in list(plant) if name.startswith("evaporation")}
    return [
        regimes[regime] | {name: values[at] if values else None for name, values in series.items()}
        for at, regime in enumerate(positions)
    ]


def _owned(entries: Any, owner: str, position: int) -> Any:
    if isinstance(entries, dict):
        return {name: values[entries[owner] == position] for name, values in entries.items() if name != owner}
    return tuple(entry | {owner: None} for entry in entries if entry[owner] == position)


def _same_in_other_shape(old: Any, new: Any) -> bool:
    """A stage that gains a block has the same limits as before, more times."""
    arrays = isinstance(old, np.ndarray) and isinstance(new, np.ndarray)
    return arrays and old.shape != new.shape and set(old[old == old]) == set(new[new == new])


def _are_records(value: Any) -> bool:
    return isinstance(value, tuple) and all(isinstance(item, dict) for item in value)


def _joined(field: str, name: str) -> str:
    return f"{field}.{name}" if field else name
