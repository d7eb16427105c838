"""The resource through which a run takes its options, and its steps share the studies that they have opened."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

import dagster as dg

from cobre_pipeline.case.problems import CaseError
from cobre_pipeline.study.options.checking import options_of
from cobre_pipeline.study.options.declared import OPTIONS, Option

from .abandoned import running
from .graph import AssetGraph
from .internals import SHARED_EVENT_FILES, event_files_held_open
from .study_run import StudyRun

STUDY_OPTIONS = "study_options"

_TYPES = {"integer": int, "switch": bool, "text": str, "path": str, "changes": [dg.Permissive()]}


class OpenStudies:
    """Those of one process of a run. They share nothing but their options."""

    def __init__(self, options: Mapping[str, Any], opened: Mapping[str, StudyRun]) -> None:
        self._options, self._opened = options, dict(opened)

    def of(self, graph: AssetGraph) -> StudyRun:
        if graph.entry.name not in self._opened:
            self._opened[graph.entry.name] = StudyRun(graph, self._options)
        return self._opened[graph.entry.name]

    def close(self) -> None:
        for run in self._opened.values():
            run.unlock()


def study_run(context: dg.AssetExecutionContext | dg.OpExecutionContext, graph: AssetGraph) -> StudyRun:
    studies: OpenStudies = getattr(context.resources, STUDY_OPTIONS)
    return studies.of(graph)


def run_config(options: Mapping[str, Any]) -> dict[str, Any]:
    return {"resources": {STUDY_OPTIONS: {"config": dict(options)}}}


def build_resources(opened: Mapping[str, StudyRun]) -> dict[str, dg.ResourceDefinition]:
    """`opened` has the studies, by name, that the caller has already opened."""

    @dg.resource(config_schema=dg.Permissive())
    def open_studies(context: dg.InitResourceContext) -> Iterator[OpenStudies]:
        assert context.run
        studies = OpenStudies(context.resource_config, opened)
        with running(context.run.run_id), event_files_held_open(*SHARED_EVENT_FILES), closing(studies):
            yield studies

    schema = {name: _field(option) for name, option in OPTIONS.items()}
    about = "Options for this run alone. One that is left out, or null, keeps the study's own setting."
    return {STUDY_OPTIONS: open_studies.configured(_checked, config_schema=schema, description=about)}


def _checked(config: Mapping[str, Any]) -> dict[str, Any]:
    """Dagster calls this as it plans a run, so that a value out of range is refused before there is one."""
    try:
        return options_of(**config).given()
    except CaseError as error:  # Dagster would show any error but its own beneath a traceback
        raise dg.DagsterInvalidInvocationError(str(error)) from None


def _without_options(config: Mapping[str, Any]) -> Mapping[str, Any]:
    """The resource cannot refuse these, since it is shared with studies that take them."""
    options = config.get("resources", {}).get(STUDY_OPTIONS, {}).get("config", {})
    if given := [name for name, value in options.items() if value is not None]:
        raise dg.DagsterInvalidInvocationError(f"A dispatch takes no options. Leave out {', '.join(given)}.")
    return config


def _field(option: Option) -> dg.Field:
    kind: Any = _TYPES[option.kind]
    if option.choices:
        kind = dg.Enum(f"study_{option.name}", [dg.EnumValue(choice) for choice in option.choices])
    return dg.Field(dg.Noneable(kind), is_required=False, description=option.description)


NO_OPTIONS = dg.ConfigMapping(_without_options, dg.Permissive())

# Built once, since definitions can be merged only if a resource that they share is the same object.
RESOURCES = build_resources({})
