from .jobs import with_checked_schedule  # noqa: F401
