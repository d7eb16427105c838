"""The page that compares a study with its variants."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import dagster as dg

from cobre_pipeline.study.analysis.variants import compare_variants
from cobre_pipeline.study.catalog.studies_file import StudyEntry
from cobre_pipeline.study.errors import OutputBusy

from .study_run import explained


def page_key(base: str) -> dg.AssetKey:
    return dg.AssetKey([base, "variants"])


def page_metadata(page: Path) -> dict[str, dg.MetadataValue[str]]:
    return {"page": dg.MetadataValue.path(page)}


def page_asset(base: StudyEntry, variants: Sequence[StudyEntry]) -> dg.AssetsDefinition:
    @dg.asset(
        key=page_key(base.name),
        deps=[dg.AssetKey([entry.name, "results"]) for entry in (base, *variants) if not entry.problems],
        group_name=base.name,
        description="The study and its variants on one page. Results that are missing or stale are left out.",
        kinds={"duckdb"},
        output_required=False,
    )
    def asset(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[None]]:
        while True:
            with explained(), suppress(OutputBusy):
                page = compare_variants(base, variants)
                break
            context.log.info(f"Waiting for another run of {base.name} to end.")
        if page:
            yield dg.MaterializeResult(metadata=page_metadata(page))
        else:
            context.log.warning(f"There is nothing to compare until {base.name} and a variant are up to date.")

    return asset
