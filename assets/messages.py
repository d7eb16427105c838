from cobre_pipeline.study.progress_lines import ProgressLines  # noqa: F401
