"""Anticipated thermals: which stage decides each delivery, on what terms, and what was decided before the study.

A delivery period is a study stage or, past them, a post-study thermal stage or one of a cycle's next lap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cobre_pipeline.arrays import Bools, Floats, Ints
from cobre_pipeline.case.conditions.reader import BOUNDARY, Conditions
from cobre_pipeline.case.conditions.state import COMMITMENT, StateKey
from cobre_pipeline.case.equipment.base import NO_BLOCKS, NO_FLAGS, NO_POSITIONS, NO_VALUES
from cobre_pipeline.case.equipment.thermals import THERMAL, ThermalEntry, Thermals
from cobre_pipeline.case.problems import Subject, some
from cobre_pipeline.case.resolving.resolver import Resolver, exceeds, floats
from cobre_pipeline.case.time.reader import Timeline, discount_over

_BEFORE_THE_STUDY = -1


@dataclass(frozen=True)
class Commitments:
    """Anticipated thermals. A lag counts stages ahead: 1 is the next one."""

    anticipated: Bools  # [thermal]
    delivered: Ints  # thermals whose mean output in this stage was fixed, and paid for, earlier
    held: Ints  # thermals with an earlier commitment for a later stage, one entry for each commitment
    held_lag: Ints
    decided: Ints  # thermals that commit now, one entry for each commitment
    decided_lag: Ints
    min_mw: Floats  # [decision]
    max_mw: Floats  # [decision]
    segment_mw: Floats  # [decision, segment]
    segment_cost_per_mw: Floats  # [decision, segment]: price × delivery hours, discounted to this stage
    discounted_hours: Floats  # [decision]: the delivery's hours, discounted to this stage

    @staticmethod
    def none() -> "Commitments":
        nobody = NO_POSITIONS
        return Commitments(
            NO_FLAGS, nobody, nobody, nobody, nobody, nobody, NO_VALUES, NO_VALUES, NO_BLOCKS, NO_BLOCKS, NO_VALUES
        )


@dataclass(frozen=True)
class _Deliveries:
    """The anticipated plants, and the terms of their deliveries by [plant, period] and then segment."""

    thermal: Ints
    decided_in: Ints  # a stage, _BEFORE_THE_STUDY, or the period itself where the lead is too short to matter
    min_mw: Floats
    max_mw: Floats
    segment_mw: Floats
    segment_cost_per_mwh: Floats


@dataclass(frozen=True)
class Anticipation:
    case: Resolver
    timeline: Timeline
    conditions: Conditions
    thermals: Sequence[Thermals]

    def by_stage(self) -> list[Commitments]:
        plan, period = self._deliveries, np.arange(len(self._hours))
        anticipated = np.isin(np.arange(len(self.case.system.thermals)), plan.thermal)
        rate = self.timeline.document.policy_graph.annual_discount_rate
        later = (
            discount_over(stage.hours / 24, rate) if stage.repeats is None else self.timeline.discounts[stage.repeats]
            for stage in self.conditions.thermal_stages
        )
        discounts = floats([*self.timeline.discounts, *later])
        stages = []
        for stage, _ in self.case.spans:
            held, held_for = np.nonzero((plan.decided_in < stage) & (period > stage))
            now = deciding, decided_for = np.nonzero((plan.decided_in == stage) & (period > stage))
            discounted_hours = self._hours[decided_for] * floats(discounts[stage:end].prod() for end in decided_for)
            stages.append(
                Commitments(
                    anticipated=anticipated,
                    delivered=plan.thermal[plan.decided_in[:, stage] < stage],
                    held=plan.thermal[held],
                    held_lag=held_for - stage,
                    decided=plan.thermal[deciding],
                    decided_lag=decided_for - stage,
                    min_mw=plan.min_mw[now],
                    max_mw=plan.max_mw[now],
                    segment_mw=plan.segment_mw[now],
                    segment_cost_per_mw=plan.segment_cost_per_mwh[now] * discounted_hours[:, None],
                    discounted_hours=discounted_hours,
                )
            )
        return stages

    def initial_state(self) -> dict[StateKey, float]:
        plan, registry = self._deliveries, self.case.system.thermals
        self._check_owners()
        assumed = np.array([thermal.gnl_config is not None for thermal in self.case.inventory[THERMAL]], dtype=bool)
        message = "this format cannot say what was committed before the study, so the plant's minimum is assumed."
        fix = f"To give the real commitments, use the v0.23 format and its {BOUNDARY}."
        self.case.warn_about(THERMAL.file, registry, assumed, "gnl_config", message, fix)
        state = {}
        for plant, thermal in enumerate(plan.thermal):
            mw = plan.min_mw[plant] if assumed[thermal] else self._committed_mw(plant)
            for period in np.flatnonzero(plan.decided_in[plant] == _BEFORE_THE_STUDY):
                state[StateKey(COMMITMENT, registry.ids[thermal], int(period) + 1)] = float(mw[period])
        return state

    @cached_property
    def _hours(self) -> Floats:
        return np.append(self.case.stage_hours, [stage.hours for stage in self.conditions.thermal_stages])

    @cached_property
    def _deliveries(self) -> _Deliveries:
        entries = self.case.inventory[THERMAL]
        who = np.flatnonzero([bool(entry.gnl_config or entry.anticipated_config) for entry in entries])
        decided_in = np.array([self._decision_stages(entries[thermal]) for thermal in who], dtype=np.int64)
        later = ((0, 0), (0, len(self.conditions.thermal_stages)))
        stages = zip(self.thermals, self.case.calendar.stages, strict=True)
        prices = [_mean_price(stage.segment_cost_per_mwh[who], time.block_hours) for stage, time in stages]
        deliveries = _Deliveries(
            who,
            decided_in.reshape(len(who), len(self._hours)),
            np.pad(self.case.stage_means(np.hstack([stage.min_mw[who] for stage in self.thermals])), later),
            np.pad(self.case.stage_means(np.hstack([stage.max_mw[who] for stage in self.thermals])), later),
            np.pad(np.stack([stage.segment_mw[who] for stage in self.thermals], 1), (*later, (0, 0)), mode="edge"),
            np.pad(np.stack(prices, 1), (*later, (0, 0))),
        )
        for plant in range(len(who)):
            self._fill_later_terms(deliveries, plant)
        return deliveries

    def _decision_stages(self, thermal: ThermalEntry) -> Ints:
        """A lead in hours counts back from the end of the period; a stage's end belongs to that stage."""
        lead = thermal.anticipated_config
        if lead and lead.lead_time_hours:
            edges = np.append(0.0, np.cumsum(self._hours))
            return np.asarray(np.searchsorted(edges.round(6), (edges[1:] - lead.lead_time_hours).round(6)) - 1)
        stages = thermal.gnl_config.lag_stages if thermal.gnl_config else (lead and lead.lead_stages) or 0
        return np.maximum(np.arange(len(self._hours)) - stages, _BEFORE_THE_STUDY)

    def _fill_later_terms(self, plan: _Deliveries, plant: int) -> None:
        conditions, stages = self.conditions, len(self.case.stage_ids)
        entry = self.case.inventory[THERMAL][plan.thermal[plant]]
        subject, missing = self.case.system.thermals.subject(plan.thermal[plant]), []
        for period, later in enumerate(conditions.thermal_stages, start=stages):
            if later.repeats is not None:
                for values in (plan.min_mw, plan.max_mw, plan.segment_cost_per_mwh):
                    values[plant, period] = values[plant, later.repeats]
                continue
            stage_id = self.case.stage_ids[-1] + 1 + period - stages
            has_entered = entry.entry_stage_id is None or entry.entry_stage_id <= stage_id
            if not has_entered or (entry.exit_stage_id is not None and entry.exit_stage_id <= stage_id):
                continue
            terms, decided_in = conditions.terms.get((entry.id, later.key)), plan.decided_in[plant, period]
            if decided_in == _BEFORE_THE_STUDY:
                plan.min_mw[plant, period], plan.max_mw[plant, period] = (
                    entry.generation.min_mw,
                    entry.generation.max_mw,
                )
            elif terms:
                plan.min_mw[plant, period], plan.max_mw[plant, period] = terms.min_mw, terms.max_mw
                plan.segment_cost_per_mwh[plant, period, 0] = terms.cost_per_mwh
            elif decided_in < stages:
                missing.append(later.key)
        if missing and conditions.readable:
            message = f"the study decides the delivery of post-study stage {some(missing)}, which has no bounds."
            fix = "Give cost_per_mwh, min_mw and max_mw for each such stage."
            self.case.problems.error(conditions.terms_file, subject, "post_study_bounds", message, fix)

    def _check_owners(self) -> None:
        conditions, registry, error = self.conditions, self.case.system.thermals, self.case.problems.error
        keys = {stage.key for stage in conditions.thermal_stages}
        named = [(conditions.file, "commitments", id_, bool(listed)) for id_, listed in conditions.commitments.items()]
        named += [(conditions.terms_file, "post_study_bounds", id_, True) for id_, _ in conditions.terms]
        for file, field, thermal_id, has_values in named:
            thermal = self.case.find(file, registry, thermal_id)
            if thermal is not None and has_values and thermal not in self._deliveries.thermal:
                fix = f"Give it an anticipated_config in {THERMAL.file}, or remove the entry."
                error(file, registry.subject(thermal), field, "the plant is not anticipated.", fix)
        for (thermal_id, key), terms in conditions.terms.items():
            place = conditions.terms_file, Subject(THERMAL.noun, thermal_id, part=f"stage {key}"), "post_study_bounds"
            if key not in keys:
                error(*place, "there is no such post-study thermal stage.", "Correct it or declare the stage.")
            if terms.min_mw > terms.max_mw:
                error(*place, f"min_mw, {terms.min_mw:g}, is above max_mw, {terms.max_mw:g}.", "Correct one of them.")

    def _committed_mw(self, plant: int) -> Floats:
        """The mean of the plant's windows over each period; they must cover just those decided before the study."""
        plan, conditions, registry = self._deliveries, self.conditions, self.case.system.thermals
        windows = conditions.commitments.get(registry.ids[plan.thermal[plant]], [])
        spans = [(p.start, p.end) for p in self.case.calendar.stages] + [p[1:3] for p in conditions.thermal_stages]
        days = np.array([[max((min(b, w.end_date) - max(a, w.start_date)).days, 0) for w in windows] for a, b in spans])
        lengths = floats((end - start).days for start, end in spans)
        mw = days @ floats(window.value_mw for window in windows) / np.maximum(days.sum(axis=1), 1)
        earlier, covered = plan.decided_in[plant] == _BEFORE_THE_STUDY, days.sum(axis=1)
        low, high = plan.min_mw[plant], plan.max_mw[plant]
        faults = {
            "no window covers all of {}, whose output was decided before the study.": (
                earlier & (covered < lengths),
                "Add windows; give 0 MW where nothing was committed.",
            ),
            "a window reaches into {}, whose output the study decides.": (
                ~earlier & (covered > 0),
                "Shorten the window, or lengthen the plant's lead.",
            ),
            "the commitment for {} is outside the plant's limits for that stage.": (
                earlier & (covered > 0) & (exceeds(low, mw) | exceeds(mw, high)),
                "Correct value_mw or the limits; a plant that is out of service takes 0.",
            ),
        }
        place = conditions.file, registry.subject(plan.thermal[plant]), "commitments"
        for message, (periods, fix) in faults.items():
            if periods.any() and conditions.readable:
                dates = some(f"{spans[period][0]} to {spans[period][1]}" for period in np.flatnonzero(periods))
                self.case.problems.error(*place, message.format(dates), fix)
        if outside := [w.start_date for w, inside in zip(windows, days.T, strict=True) if not inside.any()]:
            message = f"the window from {some(outside)} lies in no study or post-study stage and has no effect."
            self.case.problems.warn(*place, message, "Remove it, or declare post_study_thermal_stages.")
        return np.asarray(np.clip(mw, low, high))


def _mean_price(by_block: Floats, hours: Floats) -> Floats:
    """[plant, segment]. Averaging the differences from the first block keeps a single price free of rounding."""
    first = by_block[:, :1]
    return np.asarray(first[:, 0] + np.average(by_block - first, axis=1, weights=hours))
