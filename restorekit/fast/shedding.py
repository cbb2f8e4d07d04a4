"""The twin of ``tree_worth`` in ``grid/sweep.py``: the most load value that one tree can carry.

The plain version hands every limit to a solver. Few of them bind, so this one starts with everything
at full power, sweeps the tree for the limit that is broken worst, and sheds what costs the fewest
dollars for each volt or kVA gained, until none is broken. That is the dual simplex method, with
constraints added as they are met, and it reaches the same optimum in microseconds.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.compiling import inner, routine

TOLERANCE = 1e-8


class Tree(NamedTuple):
    """Nodes, each after its parent and with the edge that leads to it; then the tree's terms.

    Voltages are divided by the boost from the root, so that every edge only drops r × kW + x × kvar.
    """

    parent: Ints
    r: Floats
    x: Floats
    rating: Floats
    v_min: Floats
    v_max: Floats
    at: Ints  # [terms]
    least: Floats
    worth: Floats
    kw: Floats
    kvar: Floats


class _Tableau(NamedTuple):
    """Each row is a variable that follows from the columns, and each column stands at one of its bounds.

    A variable is a term's share, or next the root's voltage, or after that a limit that has been met.
    """

    rows: Floats  # [rows, columns]
    row_variable: Ints
    column_variable: Ints
    gain: Floats  # [columns] dollars for each unit more, once the rows have followed
    value: Floats  # [variables]
    low: Floats
    high: Floats
    ratio: Floats  # [columns] working space
    useful: Ints


@routine
def tree_worth(tree: Tree) -> float:
    """The value of the load served, in dollars an hour; 0 if no dispatch is within the limits."""
    terms = len(tree.at)
    n, steps = terms + 1, 20 + 4 * terms
    t = _Tableau(
        np.empty((min(n + 1, steps), n)), np.empty(n + 1, np.int64), np.arange(n), np.empty(n),
        np.empty(n + steps), np.empty(n + steps), np.empty(n + steps), np.empty(n), np.empty(n, np.int64),
    )  # fmt: skip
    work = np.empty((3, max(len(tree.parent), n)))
    return _dual_simplex(tree, t, work, steps)


@inner
def _dual_simplex(tree: Tree, t: _Tableau, work: Floats, steps: int) -> float:
    terms, rows, tiny = len(tree.at), 0, 0.0
    for j in range(terms):
        tiny = max(tiny, 1e-9 * tree.worth[j])
    for j in range(terms + 1):
        # No two terms are worth quite the same, and none is worth nothing, or the steps could go in circles.
        t.gain[j] = tiny * (1 + (j * 0.618034) % 1) + (tree.worth[j] if j < terms else 0.0)
        t.low[j], t.high[j] = (tree.least[j], 1.0) if j < terms else (tree.v_min[0], tree.v_max[0])
        t.value[j] = t.high[j]
    for step in range(steps):
        row = _worst_row(t, rows)
        if row < 0:
            if not _add_worst_limit(tree, t, rows, terms + 1 + step, work):
                break
            row, rows = rows, rows + 1
        if not _mend(t, row, rows):
            return 0.0
        if t.row_variable[row] > terms:  # a limit that binds no more; the sweep will tell if it does again
            rows -= 1
            t.row_variable[row] = t.row_variable[rows]
            for j in range(terms + 1):
                t.rows[row, j] = t.rows[rows, j]
    worth = 0.0
    for j in range(terms):
        worth += tree.worth[j] * min(t.value[j], 1.0)
    return worth


@inner
def _worst_row(t: _Tableau, rows: int) -> int:
    """The row that is furthest outside its bounds, or -1."""
    worst, most = -1, TOLERANCE
    for row in range(rows):
        k = t.row_variable[row]
        beyond = max(t.low[k] - t.value[k], t.value[k] - t.high[k])
        if beyond > most:
            worst, most = row, beyond
    return worst


@inner
def _add_worst_limit(tree: Tree, t: _Tableau, rows: int, variable: int, work: Floats) -> bool:
    """Sweep, and make a new row of the limit that is broken worst. False if all hold.

    Every limit is  Σ over terms of (a × kW + b × kvar) × share ≤ bound,  with a and b summed along the
    path to the term's node. A voltage limit has the root's voltage in it too.
    """
    nodes, terms = len(tree.parent), len(tree.at)
    p, q, v = work[0], work[1], work[2]
    for i in range(nodes):
        p[i] = q[i] = 0.0
    for j in range(terms):
        p[tree.at[j]] += tree.kw[j] * t.value[j]
        q[tree.at[j]] += tree.kvar[j] * t.value[j]
    for i in range(nodes - 1, 0, -1):
        p[tree.parent[i]] += p[i]
        q[tree.parent[i]] += q[i]

    node, a, b, of_root, value, low, high = 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if abs(p[0]) > 1e-4:  # nothing flows into the root
        a, value = 1.0, p[0]
    elif abs(q[0]) > 1e-4:
        b, value = 1.0, q[0]
    else:
        v[0], worst, is_voltage = t.value[terms], TOLERANCE, False
        for i in range(1, nodes):
            v[i] = v[tree.parent[i]] - tree.r[i] * p[i] - tree.x[i] * q[i]
            beyond = 5 * max(tree.v_min[i] - v[i], v[i] - tree.v_max[i])
            if beyond > worst:
                node, worst, is_voltage = i, beyond, True
            kva = max(abs(p[i]), abs(q[i]), (abs(p[i]) + abs(q[i])) * sqrt(0.5))
            if kva - 1e-6 > tree.rating[i] * (1 + worst):
                node, worst, is_voltage = i, kva / max(tree.rating[i], 1e-9) - 1, False
        if not node:
            return False
        if is_voltage:
            of_root, value, low, high = 1.0, v[node], tree.v_min[node], tree.v_max[node]
        else:
            a, b = _octagon_side(p[node], q[node])
            value, low, high = a * p[node] + b * q[node], -tree.rating[node], tree.rating[node]

    for i in range(nodes):  # p and q now hold a and b
        p[i] = q[i] = 0.0
    p[node], q[node] = a, b
    while of_root and node:
        p[node], q[node], node = -tree.r[node], -tree.x[node], tree.parent[node]
    for i in range(1, nodes):
        p[i] += p[tree.parent[i]]
        q[i] += q[tree.parent[i]]
    factor = v
    for j in range(terms):
        factor[j] = p[tree.at[j]] * tree.kw[j] + q[tree.at[j]] * tree.kvar[j]
    factor[terms] = of_root

    new = t.rows[rows]
    for j in range(terms + 1):
        k = t.column_variable[j]
        new[j] = factor[k] if k <= terms else 0.0
    for row in range(rows):
        weight = factor[t.row_variable[row]]
        if weight:
            for j in range(terms + 1):
                new[j] += weight * t.rows[row, j]
    t.row_variable[rows], t.value[variable], t.low[variable], t.high[variable] = variable, value, low, high
    return True


@inner
def _octagon_side(p: float, q: float) -> tuple[float, float]:
    """The outward direction of the side that a flow is furthest beyond."""
    if max(abs(p), abs(q)) < (abs(p) + abs(q)) * sqrt(0.5):
        return np.sign(p) * sqrt(0.5), np.sign(q) * sqrt(0.5)
    return (1.0, 0.0) if abs(p) > abs(q) else (0.0, 1.0)


@inner
def _mend(t: _Tableau, row: int, rows: int) -> bool:
    """Bring a row to its bound, by moving the columns that do so most cheaply. False if they cannot."""
    k, factors = t.row_variable[row], t.rows[row]
    target = t.low[k] if t.value[k] < t.low[k] else t.high[k]
    direction, count = np.sign(target - t.value[k]), 0
    for j in range(len(factors)):
        effect = factors[j] * _range_left(t, j) * direction
        if effect > 1e-11:
            t.useful[count], t.ratio[count] = j, abs(t.gain[j] / factors[j])
            count += 1
    while count:
        best = 0
        for i in range(1, count):
            best = i if t.ratio[i] < t.ratio[best] else best
        j, count = t.useful[best], count - 1
        t.useful[best], t.ratio[best] = t.useful[count], t.ratio[count]
        moved, whole, needed = t.column_variable[j], _range_left(t, j), (target - t.value[k]) / factors[j]
        enough = abs(needed) <= abs(whole) + TOLERANCE
        change = needed if enough else whole
        for other in range(rows):
            t.value[t.row_variable[other]] += t.rows[other, j] * change
        if enough:
            t.value[moved] += change
            t.value[k] = target
            _pivot(t, row, j, rows)
            return True
        t.value[moved] = t.high[moved] if whole > 0 else t.low[moved]
    return False


@inner
def _range_left(t: _Tableau, column: int) -> float:
    """The change that takes a column to its other bound."""
    k = t.column_variable[column]
    return t.low[k] + t.high[k] - 2 * t.value[k]


@inner
def _pivot(t: _Tableau, row: int, column: int, rows: int) -> None:
    """The row's variable becomes a column, and the column's now follows from the others."""
    solved = t.rows[row]
    scale, solved[column] = -1 / solved[column], -1.0
    for j in range(len(solved)):
        solved[j] *= scale
    for other in range(rows + 1):
        factors = t.rows[other] if other < rows else t.gain
        weight = factors[column]
        if other != row and weight:
            factors[column] = 0.0
            for j in range(len(solved)):
                factors[j] += weight * solved[j]
    t.row_variable[row], t.column_variable[column] = t.column_variable[column], t.row_variable[row]
