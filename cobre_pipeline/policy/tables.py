"""A pool of cuts as rows of the policy's tables, and back. Lists run over the decided states and then the lags."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from cobre_pipeline.arrays import Floats
from cobre_pipeline.lp.program import Matrix
from cobre_pipeline.policy.model import StagePolicy
from cobre_pipeline.sddp.basin_cuts import BasinCuts
from cobre_pipeline.sddp.cuts import Cuts, slope_type
from cobre_pipeline.sddp.state import Visited

NUMBERS = pa.large_list(pa.float64())


def _schema(**columns: pa.DataType) -> pa.Schema:
    return pa.schema({"stage_id": pa.int32(), **columns, "pool_id": pa.int32()})


_INT, _REAL = pa.int32(), pa.float64()
_STATES = _schema(position=_INT, kind=pa.string(), entity_id=pa.int64(), lag=_INT, typical_value=_REAL)
_CUTS = _schema(cut_id=_INT, iteration=_INT, is_feasibility_cut=pa.bool_(), intercept=_REAL, coefficients=NUMBERS)
_BASIN_CUTS = _schema(basin=_INT, iteration=_INT, intercept=_REAL, positions=pa.large_list(_INT), coefficients=NUMBERS)
_VISITED = _schema(future_cost=_REAL, state=NUMBERS)


def _states(node: StagePolicy, pool: int) -> pa.Table:
    keys = node.keys + node.lag_keys
    named = ([key[part] for key in keys] for part in range(3))
    return _table(_STATES, node, pool, np.arange(len(keys)), *named, node.typical)


def _cuts(node: StagePolicy, pool: int) -> pa.Table:
    cuts = node.cuts
    columns = cuts.iterations, cuts.feasibility, cuts.intercepts, _lists(cuts.slopes, cuts.lag_slopes)
    return _table(_CUTS, node, pool, np.arange(len(cuts)), *columns)


def _basin_cuts(node: StagePolicy, pool: int) -> pa.Table:
    if (cuts := node.cuts.basins) is None:
        return _BASIN_CUTS.empty_table()
    rows = Matrix.of(sparse.hstack([cuts.slopes.csr(), cuts.lag_slopes.csr()]))
    lists = (pa.LargeListArray.from_arrays(rows.starts.astype(np.int64), part) for part in (rows.columns, rows.values))
    return _table(_BASIN_CUTS, node, pool, cuts.basin, cuts.iterations, cuts.intercepts, *lists)


def _visited(node: StagePolicy, pool: int) -> pa.Table:
    if (visited := node.visited) is None:
        return _VISITED.empty_table()
    return _table(_VISITED, node, pool, visited.values, _lists(visited.states, visited.lags))


TABLES: Mapping[str, tuple[pa.Schema, Callable[[StagePolicy, int], pa.Table]]] = {
    "states": (_STATES, _states),
    "cuts": (_CUTS, _cuts),
    "basin_cuts": (_BASIN_CUTS, _basin_cuts),
    "visited": (_VISITED, _visited),
}


def cuts_of(rows: pa.Table, decided: int, width: int, basins: BasinCuts | None) -> Cuts:
    coefficients = _matrix(rows["coefficients"], width)
    # Single precision only where it loses nothing, as when the cuts were trained in it.
    narrow = coefficients.astype(slope_type(width - decided))
    coefficients = narrow if np.array_equal(narrow, coefficients) else coefficients
    return Cuts(
        intercepts=rows["intercept"].to_numpy(),
        slopes=coefficients[:, :decided].copy(),
        lag_slopes=coefficients[:, decided:].copy(),
        feasibility=rows["is_feasibility_cut"].to_numpy(),
        iterations=rows["iteration"].to_numpy().astype(np.int64),
        basins=basins,
    )


def basin_cuts_of(rows: pa.Table, about: Mapping[str, Any], decided: int, width: int) -> BasinCuts:
    positions, values = (rows[name].combine_chunks() for name in ("positions", "coefficients"))
    starts = np.append(0, np.cumsum(values.value_lengths().to_numpy(), dtype=np.int64))
    entries = values.flatten().to_numpy().copy(), positions.flatten().to_numpy().copy(), starts
    matrix = sparse.csr_array(entries, shape=(len(rows), width))
    matrix.check_format()
    basin, iterations = (rows[name].to_numpy().astype(np.int64) for name in ("basin", "iteration"))
    slopes, lag_slopes = Matrix.of(matrix[:, :decided]), Matrix.of(matrix[:, decided:])
    cuts = basin, rows["intercept"].to_numpy(), slopes, lag_slopes, iterations
    return BasinCuts(np.array(about["floors"]), *cuts, tuple(about["checksums"]), np.array(about["weights"]))


def visited_of(rows: pa.Table, decided: int, width: int) -> Visited:
    points = _matrix(rows["state"], width)
    lags = points[:, decided:].astype(slope_type(width - decided))
    return Visited(points[:, :decided].copy(), lags, rows["future_cost"].to_numpy())


def _table(schema: pa.Schema, node: StagePolicy, pool: int, *columns: Any) -> pa.Table:
    count = len(columns[0])
    return pa.table([np.full(count, node.stage_id), *columns, np.full(count, pool)], schema)


def _lists(states: Floats, lags: Floats) -> pa.Array:
    rows = np.hstack([states, lags], dtype=np.float64)
    return pa.LargeListArray.from_arrays(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())


def _matrix(lists: pa.ChunkedArray, width: int) -> Floats:
    return np.asarray(lists.combine_chunks().flatten().to_numpy().reshape(len(lists), width))
