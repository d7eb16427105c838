"""What Dagster loads: the studies that COBRE_PIPELINE_STUDIES names, or else the bundled one."""

import dagster as dg

from cobre_pipeline.study.catalog.registry import shown_studies

from .factory import build_definitions

# In one process by default: the steps start their own workers, and share one reading of the case.
_EXECUTORS = dg.Selector({"in_process": {}, "multiprocess": {"max_concurrent": dg.Field(int, is_required=False)}})
_EXECUTOR = dg.multi_or_in_process_executor.configured(
    lambda config: config, name="study_executor", config_schema=dg.Field(_EXECUTORS, default_value={"in_process": {}})
)


@dg.definitions
def definitions() -> dg.Definitions:
    return dg.Definitions.merge(build_definitions(shown_studies), dg.Definitions(executor=_EXECUTOR))
