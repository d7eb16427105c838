from cobre_pipeline.study.catalog.entries import last_study, lists_studies  # noqa: F401
