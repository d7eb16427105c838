"""Any number of results against a base: one database and one page."""

from cobre_pipeline.results.variants.database import paired_differences
from cobre_pipeline.results.variants.page import VARIANTS_DATABASE, VARIANTS_PAGE, write_variants

__all__ = ["VARIANTS_DATABASE", "VARIANTS_PAGE", "paired_differences", "write_variants"]
