"""A page of sections as one HTML file."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from cobre_pipeline.results.charts.chart import COLOURS, OPACITIES
from cobre_pipeline.results.checks import Check
from cobre_pipeline.results.report.notices import Notice
from cobre_pipeline.results.report.parts import Section


def write_page(
    destination: Path,
    title: str,
    study: Mapping[str, Any],
    scope: Sequence[str],
    notices: Iterable[Notice],
    sections: Sequence[Section],
    tiles: Iterable[tuple[str, str, str]] = (),
    checks: Mapping[str, Check] | None = None,
    warnings: Sequence[Mapping[str, str]] = (),
) -> None:
    """`study` is the row of the table of that name. A tile is a title, a value and a remark."""
    page = _template().render(
        title=title,
        study=study,
        scope=scope,
        notices=list(notices),
        sections=sections,
        anchors={"checks", *(section.anchor for section in sections)},
        tiles=list(tiles),
        checks=checks,
        warnings=warnings,
    )
    destination.write_text(page, encoding="utf-8")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cobre_pipeline.results", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"colours": COLOURS, "opacities": OPACITIES}
    return environment.get_template("page.html.j2")
