"""A JSON schema for each JSON file of a case, from the models that check it, for an editor to complete its keys."""

from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import create_model

from cobre_pipeline.case.case import KINDS
from cobre_pipeline.case.conditions.reader import BOUNDARY, INITIAL, POST_STUDY
from cobre_pipeline.case.conditions.schema import BoundaryConditionsFile, InitialConditionsFile, PostStudyStagesFile
from cobre_pipeline.case.constraints.schema import (
    ConstraintEntry,
    ConstraintEntryWithSense,
    NamedExpression,
    ParameterEntry,
)
from cobre_pipeline.case.constraints.stepped_rules_schema import SteppedRulesFile
from cobre_pipeline.case.files.documents.json_file import write_json
from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.hydro.production.schema import ProductionEntry, ProductionOptions
from cobre_pipeline.case.resolving.penalties_schema import PenaltiesFile
from cobre_pipeline.case.settings.schema import ConfigFile
from cobre_pipeline.case.time.schema import StagesFile
from cobre_pipeline.case.uncertainty.correlation_schema import CorrelationFile

_DRAFT = "https://json-schema.org/draft/2020-12/schema"


# These files are checked entry by entry, so that they have no model of their own elsewhere.
class ProductionModelsFile(ProductionOptions):
    production_models: tuple[ProductionEntry, ...]


class GenericConstraintsFile(Document):
    constraints: tuple[ConstraintEntry | ConstraintEntryWithSense, ...]
    expressions: tuple[NamedExpression, ...] | None = None


class GenericParametersFile(Document):
    scalar_parameters: tuple[ParameterEntry, ...]


def document_models() -> dict[str, type[Document]]:
    """By the name of the file in a case."""
    models: dict[str, type[Document]] = {
        "config.json": ConfigFile,
        "stages.json": StagesFile,
        "penalties.json": PenaltiesFile,
        BOUNDARY: BoundaryConditionsFile,
        INITIAL: InitialConditionsFile,
        POST_STUDY: PostStudyStagesFile,
        "system/hydro_production_models.json": ProductionModelsFile,
        "scenarios/correlation.json": CorrelationFile,
        "constraints/generic_constraints.json": GenericConstraintsFile,
        "constraints/generic_parameters.json": GenericParametersFile,
        "constraints/stepped_rules.json": SteppedRulesFile,
    }
    for kind in KINDS.values():
        entries: dict[str, Any] = {kind.key: (tuple[kind.model, ...], ...)}  # type: ignore[name-defined]
        models[kind.file] = create_model(f"{kind.name.title()}File", __base__=Document, **entries)
        models |= {table.file: table.document for table in kind.tables if table.document}
    return models


def write_schemas(folder: Path) -> list[Path]:
    """A schema has the keys of every generation; `validate` tells which of them go together."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for file, model in document_models().items():
        schema = {"$schema": _DRAFT, **model.model_json_schema(), "title": file}
        schema["properties"] = {"$schema": {"type": "string"}, **schema["properties"]}
        paths.append(folder / f"{PurePosixPath(file).stem}.schema.json")
        write_json(schema, paths[-1])
    return paths
