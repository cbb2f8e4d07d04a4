"""The compiled version of ``Forest.solve`` in ``grid/radial.py``: the most value that one tree can serve.

It starts with every load and source at full power. It sweeps the tree to find the most violated limit,
and sheds whatever costs the fewest dollars for each volt or kVA gained, until no limit is violated.
This is the dual simplex method, with constraints added as they are needed. It finds the same optimum
as a solver, in microseconds.
"""

from math import copysign, sqrt
from typing import NamedTuple

from restorekit.case.arrays import Floats, Ints
from restorekit.fast.compiling import inner

TOLERANCE = 1e-8


class RadialProgram(NamedTuple):
    """One tree: its nodes, each listed after its parent and with the edge from that parent, and its terms.

    Voltages are divided by the ``gain`` from the root, so that an edge only subtracts r × kW + x × kvar.
    """

    parent: Ints  # [nodes]
    gain: Floats
    r: Floats
    x: Floats
    rating: Floats
    v_min: Floats
    v_max: Floats
    at: Ints  # [terms, or more]
    least: Floats
    worth: Floats
    kw: Floats
    kvar: Floats


class Tableau(NamedTuple):
    """A simplex tableau. The variable of each column is at one of its bounds, and the rows follow from them.

    The variables are the share of each term, then the root's voltage, and then the limits added so far.
    """

    rows: Floats  # [terms + 2, terms + 1]
    row_variable: Ints
    column_variable: Ints
    gain: Floats  # [columns] the reduced cost: dollars for one unit more, after the rows have followed
    value: Floats  # [variables]
    low: Floats
    high: Floats
    limit: Ints  # [variables] the node of a rating, or minus the node of a voltage limit; otherwise 0
    ratio: Floats  # [columns] working space
    useful: Ints
    work: Floats  # [3, nodes or columns]


@inner
def served_worth(tree: RadialProgram, t: Tableau) -> float:
    """The most value that the tree can serve, in dollars an hour; 0 if it has no feasible dispatch."""
    terms, rows, tiny = len(t.gain) - 1, 0, 0.0
    for j in range(terms):
        tiny = max(tiny, 1e-9 * tree.worth[j])
    for j in range(terms + 1):
        # Perturb the costs so that no two are equal and none is zero. Otherwise the method could cycle.
        t.gain[j] = tiny * (1 + (j * 0.618034) % 1) + (tree.worth[j] if j < terms else 0.0)
        t.low[j], t.high[j] = (tree.least[j], 1.0) if j < terms else (tree.v_min[0], tree.v_max[0])
        t.value[j], t.column_variable[j], t.limit[j] = t.high[j], j, 0
    for variable in range(terms + 1, len(t.value)):
        row = _worst_row(t, rows)
        if row < 0:
            if not _add_worst_limit(tree, t, rows, variable):
                break
            row, rows = rows, rows + 1
        if not _move_to_bound(t, row, rows):
            return 0.0
        if t.row_variable[row] > terms:  # drop a limit that no longer binds; a later sweep can add it again
            rows -= 1
            t.row_variable[row] = t.row_variable[rows]
            for j in range(terms + 1):
                t.rows[row, j] = t.rows[rows, j]
    worth = 0.0
    for j in range(terms):
        worth += tree.worth[j] * min(t.value[j], 1.0)
    return worth


@inner
def _worst_row(t: Tableau, rows: int) -> int:
    """The row that is furthest outside its bounds, or -1 if none is outside."""
    worst, most = -1, TOLERANCE
    for row in range(rows):
        k = t.row_variable[row]
        beyond = max(t.low[k] - t.value[k], t.value[k] - t.high[k])
        if beyond > most:
            worst, most = row, beyond
    return worst


@inner
def _add_worst_limit(tree: RadialProgram, t: Tableau, rows: int, variable: int) -> bool:
    """Sweep the tree, and add the most violated limit as a new row. Returns False if no limit is violated."""
    terms, p, q, v = len(t.gain) - 1, t.work[0], t.work[1], t.work[2]
    for i in range(len(tree.parent)):
        p[i] = q[i] = 0.0
    for j in range(terms):
        p[tree.at[j]] += tree.kw[j] * t.value[j]
        q[tree.at[j]] += tree.kvar[j] * t.value[j]
    for i in range(len(tree.parent) - 1, 0, -1):
        p[tree.parent[i]] += p[i]
        q[tree.parent[i]] += q[i]
    v[0] = t.value[terms]

    unbalanced = abs(p[0]) > 1e-4 or abs(q[0]) > 1e-4  # nothing may flow into the root
    limit = 0 if unbalanced else _worst_limit(tree, p, q, v)
    if not (unbalanced or limit):
        return False
    node = abs(limit)
    a, b = _octagon_side(p[node], q[node]) if limit else (1.0, 0.0) if abs(p[0]) > 1e-4 else (0.0, 1.0)
    if limit < 0:
        t.value[variable], t.low[variable], t.high[variable] = v[node], tree.v_min[node], tree.v_max[node]
    else:
        rating = tree.rating[node] if node else 0.0
        t.value[variable], t.low[variable], t.high[variable] = a * p[node] + b * q[node], -rating, rating
    t.row_variable[rows], t.limit[variable] = variable, limit
    _write_row(tree, t, rows, limit, a, b)
    return True


@inner
def _worst_limit(tree: RadialProgram, p: Floats, q: Floats, v: Floats) -> int:
    """Fill in the voltages from the root's. Returns the most violated limit, as in ``Tableau.limit``."""
    limit, worst = 0, TOLERANCE
    for i in range(1, len(tree.parent)):
        v[i] = v[tree.parent[i]] - tree.r[i] * p[i] - tree.x[i] * q[i]
        beyond = 5 * max(tree.v_min[i] - v[i], v[i] - tree.v_max[i])
        if beyond > worst:
            limit, worst = -i, beyond
        kva = max(abs(p[i]), abs(q[i]), (abs(p[i]) + abs(q[i])) * sqrt(0.5))
        if kva - 1e-6 > tree.rating[i] * (1 + worst):
            limit, worst = i, kva / max(tree.rating[i], 1e-9) - 1
    return limit


@inner
def _write_row(tree: RadialProgram, t: Tableau, rows: int, limit: int, a: float, b: float) -> None:
    """Write a limit, in terms of the present columns, into the first free row.

    A limit bounds  Σ over terms of (A × kW + B × kvar) × share.  A and B are sums over the edges between
    the root and the term: of (a, b) on a rated edge, or of (−r, −x) on the path to a node's voltage.
    """
    terms, per_kw, per_kvar, factor = len(t.gain) - 1, t.work[0], t.work[1], t.work[2]
    for i in range(len(tree.parent)):
        per_kw[i] = per_kvar[i] = 0.0
    node = abs(limit)
    per_kw[node], per_kvar[node] = a, b
    while limit < 0 and node:
        per_kw[node], per_kvar[node], node = -tree.r[node], -tree.x[node], tree.parent[node]
    for i in range(1, len(tree.parent)):
        per_kw[i] += per_kw[tree.parent[i]]
        per_kvar[i] += per_kvar[tree.parent[i]]
    for j in range(terms):
        factor[j] = per_kw[tree.at[j]] * tree.kw[j] + per_kvar[tree.at[j]] * tree.kvar[j]
    factor[terms] = limit < 0  # a voltage limit includes the root's voltage

    new = t.rows[rows]
    for j in range(terms + 1):
        k = t.column_variable[j]
        new[j] = factor[k] if k <= terms else 0.0
    for row in range(rows):
        weight = factor[t.row_variable[row]]
        if weight:
            for j in range(terms + 1):
                new[j] += weight * t.rows[row, j]


@inner
def _octagon_side(p: float, q: float) -> tuple[float, float]:
    """The outward direction of the side of the octagon that a flow exceeds the most."""
    if max(abs(p), abs(q)) < (abs(p) + abs(q)) * sqrt(0.5):
        return copysign(sqrt(0.5), p), copysign(sqrt(0.5), q)
    return (1.0, 0.0) if abs(p) > abs(q) else (0.0, 1.0)


@inner
def _move_to_bound(t: Tableau, row: int, rows: int) -> bool:
    """Bring a row to its bound by moving the cheapest columns. Returns False if they cannot do it."""
    k, factors = t.row_variable[row], t.rows[row]
    target = t.low[k] if t.value[k] < t.low[k] else t.high[k]
    direction, count = copysign(1.0, target - t.value[k]), 0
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
def _range_left(t: Tableau, column: int) -> float:
    """The change that takes a column to its other bound."""
    k = t.column_variable[column]
    return t.low[k] + t.high[k] - 2 * t.value[k]


@inner
def _pivot(t: Tableau, row: int, column: int, rows: int) -> None:
    """Exchange the variables of a row and a column."""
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
