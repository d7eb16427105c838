"""The cases that ship with the package."""

from pathlib import Path


def bundled_study() -> Path:
    """The case directory of Rio Sereno, an invented system of five plants on three buses, over 24 months."""
    return Path(__file__).with_name("rio_sereno")


def starter_case() -> Path:
    """What `init` copies: two invented plants, three thermals and two buses, over 12 months."""
    return Path(__file__).with_name("starter")
