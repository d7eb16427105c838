"""The SQL of the views and checks: Jinja templates, which share the macros in weights.sql."""

from functools import cache

import jinja2


def sql_file(name: str, **values: object) -> str:
    return _environment().get_template(f"{name}.sql").render(values)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("cobre_pipeline.results", "sql")
    return jinja2.Environment(loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
