"""Results as files for other programs."""

from cobre_pipeline.results.export.files import export
from cobre_pipeline.results.export.text import csv_text, json_text

__all__ = ["csv_text", "export", "json_text"]
