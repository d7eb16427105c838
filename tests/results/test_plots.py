import numpy as np
import pytest

from cobre_pipeline.results.errors import ResultsError
from cobre_pipeline.results.plots import convergence_png, plot_fpha
from cobre_pipeline.results.plots.plant_fit import read_plant_fit
from cobre_pipeline.results.query import query


def test_a_plant_is_read_back_from_the_database_alone(hostile):
    fit = read_plant_fit(hostile, "=1+1")
    assert fit.surface.generation_mw(50.0, 80.0) == pytest.approx(0.9 * 0.00981 * 80 * (192 - 100.8))
    assert len(fit.points) == 4 * 3
    storage, flow, generation = fit.points.to_numpy().T
    allowed = (fit.planes[:, :3] @ np.array([np.ones(12), storage, flow])).min(axis=0)
    assert generation == pytest.approx(allowed)


def test_the_plot_names_the_plant_and_shows_its_operation(hostile, tmp_path):
    plot_fpha(hostile, "1", tmp_path / "plot.svg", stage_id=2)
    picture = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    for words in ("DROP TABLE costs", "stage 2", "Exact function", "Planes minus exact", "simulated operation"):
        assert words in picture


@pytest.mark.parametrize(
    ("hydro", "stage_id", "message"),
    [("9", None, "no hydro with the id or name 9"), ("2", None, "has no planes in this study"), ("0", 7, "in stage 7")],
)
def test_what_cannot_be_drawn_is_explained(hostile, tmp_path, hydro, stage_id, message):
    with pytest.raises(ResultsError, match=message):
        plot_fpha(hostile, hydro, tmp_path / "plot.png", stage_id)


def test_convergence_is_drawn_from_the_first_iteration(known):
    assert convergence_png(query(known, "FROM convergence LIMIT 1")).startswith(b"\x89PNG")
