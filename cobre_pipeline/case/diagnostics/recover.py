"""Carry on past a fault that has been reported, so that the other files are still checked."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from cobre_pipeline.case.files.documents.validation import Model


def recovered(data: Any, model: type[Model], stand_ins: Mapping[str, Any]) -> Model:
    """`data` without its faulty keys; `stand_ins` has a harmless value for each required one."""
    given = data if isinstance(data, dict) else {}
    faulty = faulty_keys(given, model)
    return model.model_validate({**stand_ins, **{key: value for key, value in given.items() if key not in faulty}})


def faulty_keys(data: Mapping[str, Any], model: type[Model]) -> set[str]:
    try:
        model.model_validate(data)
    except ValidationError as error:
        return {str(fault["loc"][0]) for fault in error.errors() if fault["loc"]}
    return set()
