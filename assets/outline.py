from cobre_pipeline.study.catalog.entries import is_dispatch, open_study  # noqa: F401
