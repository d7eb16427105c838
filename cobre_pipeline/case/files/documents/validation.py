"""Check parsed JSON or YAML against a schema, in the user's words."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cobre_pipeline.case.files.documents.complaints import complaint, expectation
from cobre_pipeline.case.files.documents.locations import Location, locate
from cobre_pipeline.case.files.messages import Faults, closest, described
from cobre_pipeline.case.problems import Problems

Model = TypeVar("Model", bound=BaseModel)

_MAX_FAULTS_EXPLAINED = 5_000
_SAMPLED_ITEMS = 50


def validate(data: Any, model: type[Model], problems: Problems, file: str, entity: str = "") -> Model | None:
    """`data` as a `model`, or None once every fault has been reported."""
    with Faults(problems, file) as faults:
        return checked(data, model, faults, entity)
    return None


def checked(data: Any, model: type[Model], faults: Faults, entity: str = "") -> Model | None:
    """As `validate`, for a caller that checks many parts of one file."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        if error.error_count() <= _MAX_FAULTS_EXPLAINED:
            _explain(error, data, model, faults, entity)
            return None
    faults.add(
        entity,
        "",
        f"it has over {_MAX_FAULTS_EXPLAINED:,} faults, too many to list.",
        "Correct those shown, in every entry.",
    )
    sample = _first_items(data)
    try:
        model.model_validate(sample)
    except ValidationError as error:
        _explain(error, sample, model, faults, entity)
    return None


def _first_items(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _first_items(data[key]) for key in list(data)[:_SAMPLED_ITEMS]}
    return [_first_items(item) for item in data[:_SAMPLED_ITEMS]] if isinstance(data, list) else data


def _explain(error: ValidationError, data: Any, model: type[BaseModel], faults: Faults, entity: str) -> None:
    details = error.errors(include_url=False)[:_MAX_FAULTS_EXPLAINED]
    located = [(locate(detail["loc"], data, model), detail) for detail in details]
    meant = {at.path: _key_meant(at) for at, detail in located if detail["type"] == "extra_forbidden"}
    misspelt = {(*path[:-1], key) for path, key in meant.items()}
    holders_of_faults = {at.path[:length] for at, _ in located for length in range(len(at.path))}
    # A value that fits no branch of a union fails in each; only a branch of the right type says why.
    wanted: dict[tuple[str | int, ...], list[str | None]] = {}
    for at, detail in located:
        wanted.setdefault(at.path, []).append(expectation(detail))
    for at, detail in located:
        kind, alternatives = detail["type"], wanted[at.path]
        if kind == "extra_forbidden":
            faults.add(*at.named(entity), "this key is not known.", _fix_for_key(meant[at.path], at.known_keys))
        elif kind == "missing" and at.path in misspelt:
            continue
        elif at.path in holders_of_faults and (kind == "too_short" or expectation(detail)):
            continue  # the faults inside it are the cause
        elif len(alternatives) > 1 and expectation(detail):
            if None not in alternatives:
                either = " or ".join(dict.fromkeys(map(str, alternatives)))
                faults.add(*at.named(entity), f"it is {described(detail['input'])}.", f"Give {either}.")
                alternatives.append(None)  # said once
        else:
            faults.add(*at.named(entity), *complaint(detail))


def _key_meant(at: Location) -> str | None:
    word = str(at.path[-1])
    absent = [key for key in at.known_keys if key not in at.given_keys]
    return closest(word, absent) or closest(word, at.known_keys, cutoff=0.8)


def _fix_for_key(meant: str | None, known_keys: tuple[str, ...]) -> str:
    if meant:
        return f"Did you mean {meant}?"
    return f"Remove it. The keys here are {', '.join(known_keys)}." if known_keys else "Remove it."
