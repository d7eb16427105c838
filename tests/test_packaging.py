import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_goes_into_the_wheel():
    """They are listed by hand, because assets/ is installed inside the package but lies beside it."""
    found = {
        ".".join((*prefix, *path.parent.relative_to(ROOT).parts))
        for folder, prefix in (("cobre_pipeline", ()), ("assets", ("cobre_pipeline",)))
        for path in (ROOT / folder).rglob("*.py")
    }
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == found
