"""The largest eigenvalues of a symmetric band matrix of norm at most 1, many at a time.

``band[k, i]`` couples rows i and i + k; entries that lie outside the matrix do not count. The band
is tridiagonal, or else block tridiagonal with 2 x 2 blocks, of which the outer are triangular.

Counts of the eigenvalues above a probe keep each one bracketed, so none is lost. Interpolation of
the determinant suggests where to probe next, and ends the search once its error is small enough.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import simd
from mcengine._hardware.scalars import greater, lesser
from mcengine.spectra import determinants, interpolation
from mcengine.spectra.determinants import COUNT, LANES, LEVEL, SHIFT
from mcengine.spectra.interpolation import DOUBT, FAR, RATIO, SHARE, THIRD, UNSTEADY

Jobs = NDArray[np.int64]

#: Beyond every eigenvalue, and not round, so that no probe lands on a round eigenvalue.
BOUND = 1.0137
#: The columns of a table of intervals, in which an interval's row is the count above its top:
#: the two ends, and a third point beyond one of them with no eigenvalue between, or infinity;
#: the determinant's level at each of those;
#: how many eigenvalues it holds;
#: the order of the root to interpolate, or 0 for none, or ``_FOUND``;
#: the longest step that would still show progress;
#: and the best guess.
_TOP, _BOTTOM, _THIRD, _LEVELS, _COPIES, _ORDER, _LEASH, _GUESS = 0, 1, 2, 3, 6, 7, 8, 9
_FOUND = -1.0
_WHOLE = BOUND, -BOUND, math.inf, math.nan, math.nan, 0.0, 0.0, 0.0, 0.0
#: A job is an unfinished interval: its row, that of the one before, and how many probes it gets.
_ROW, _BEFORE, _CUTS = range(3)


@inner()
def normalise(band: Floats) -> float:
    """Divide by Gershgorin's bound on the norm, and return it; 1 for a zero matrix."""
    bound = 0.0
    for i in range(band.shape[1]):
        total = abs(band[0, i])
        for k in range(1, len(band)):
            total += abs(band[k, i]) + (abs(band[k, i - k]) if i >= k else 0.0)
        bound = greater(bound, total)
    bound = bound if bound > 0 else 1.0
    for k in range(len(band)):
        for i in range(band.shape[1]):
            band[k, i] /= bound
    return bound


@inner()
def _list_jobs(table: Floats, wanted: int, jobs: Jobs, fits: Floats) -> tuple[int, int]:
    """Count the unfinished intervals among those that hold the wanted values, and their cuts."""
    size = cuts = row = before = 0
    while wanted > 0 and row < len(table):
        this, job = np.uint64(row), np.uint64(size)
        order, copies = table[this, _ORDER], int(table[this, _COPIES])
        # Several eigenvalues are taken for one only while they stay together.
        values = 1 if order else lesser(copies, wanted)
        if order != _FOUND:
            # Most cuts would be lost on an interval that lies mostly below the wanted values.
            own = 2 if order else 2 + values * (values - 1) // copies
            jobs[job, _ROW], jobs[job, _BEFORE], jobs[job, _CUTS] = row, before, own
            top, bottom, third = table[this, _TOP], table[this, _BOTTOM], table[this, _THIRD]
            middle, far = table[this, _LEVELS + _TOP], table[this, _LEVELS + _BOTTOM]
            middle, far, end = (far, middle, bottom) if third < top else (middle, far, top)
            fits[FAR, job] = (far - middle) / order
            fits[THIRD, job] = (table[this, _LEVELS + _THIRD] - middle) / order
            fits[RATIO, job] = (top - bottom) / abs(third - end)
            size, cuts = size + 1, cuts + own
        before, row, wanted = row, row + copies, wanted - values
    return size, cuts


@inner()
def _place_probes(
    table: Floats, jobs: Jobs, fits: Floats, size: int, spare: int, resolution: float, at: Floats
) -> int:
    """Spread each interval's probes round its guess if that is trusted, or else over all of it."""
    used = 0
    for job in range(np.uint64(size)):
        this, cuts = np.uint64(jobs[job, _ROW]), jobs[job, _CUTS] + spare
        top, bottom, third = table[this, _TOP], table[this, _BOTTOM], table[this, _THIRD]
        way = (top - bottom) * fits[SHARE, job]
        guess = bottom + way if third < top else top - way
        step, doubt = lesser(top - guess, guess - bottom), fits[DOUBT, job]
        if table[this, _ORDER] and step < table[this, _LEASH]:
            following = this + np.uint32(table[this, _COPIES])
            above = table[np.uint64(jobs[job, _BEFORE]), _BOTTOM] if this else 2.0
            below = table[following, _TOP] if np.int64(following) < len(table) else -2.0
            apart = lesser(above - guess, guess - below)
            # Each other eigenvalue bends the line, which moves the guess by up to this many steps.
            bend = (top - bottom - step) * abs(third - guess) / (apart * apart)
            error = len(table) * bend + doubt
            settled = step * error < resolution / 2 and error < 1 and doubt < UNSTEADY
            if settled and table[this, _COPIES] == 1:
                table[this, _ORDER], table[this, _GUESS], cuts = _FOUND, guess, 0
            # A neighbour that is close enough to spoil the guess tells on what scale to look.
            reach = step * lesser(2 * bend + doubt, 2.0) if bend < 30 else 3 * apart
            reach = greater(reach, 1.2 * resolution)
            top, bottom = lesser(top, guess + reach), greater(bottom, guess - reach)
            table[this, _LEASH] = 0.7 * step
        else:
            table[this, _ORDER], table[this, _LEASH] = 0.0, math.inf
            if bottom == -BOUND and top == BOUND and 16 * jobs[job, _CUTS] < len(table):
                bottom = 0.5  # A few leaders mostly lie above.
        part = (top - bottom) / (cuts + 1)
        for cut in range(cuts):
            at[SHIFT, np.uint64(used + cut)] = top - (cut + 1) * part
        jobs[job, _CUTS], used = cuts, used + cuts
    return used


@inner()
def _narrow(
    table: Floats, jobs: Jobs, size: int, resolution: float, probes: Floats, points: Floats
) -> None:
    """Replace each interval by those of its parts that hold an eigenvalue.

    ``points`` lists its probes from the top down, between its ends and their outer neighbours.
    """
    used = 0
    for job in range(np.uint64(size)):
        this, cuts = np.uint32(jobs[job, _ROW]), jobs[job, _CUTS]
        if not cuts:
            continue
        copies, order, leash = table[this, _COPIES], table[this, _ORDER], table[this, _LEASH]
        count, last, end = float(this), this + copies, np.uint64(cuts + 2)
        third, beyond = table[this, _THIRD], np.uint64(cuts + 3)
        points[0, SHIFT] = third if third > table[this, _TOP] else math.inf
        points[beyond, SHIFT] = third if third < table[this, _TOP] else -math.inf
        points[0, LEVEL] = points[beyond, LEVEL] = table[this, _LEVELS + _THIRD]
        points[1, SHIFT], points[1, LEVEL] = table[this, _TOP], table[this, _LEVELS + _TOP]
        points[end, SHIFT] = table[this, _BOTTOM]
        points[end, LEVEL] = table[this, _LEVELS + _BOTTOM]
        points[0, COUNT] = points[1, COUNT] = count
        points[end, COUNT] = points[beyond, COUNT] = last
        for cut in range(cuts):
            probe, point = np.uint64(used + cut), np.uint64(cut + 2)
            count = lesser(greater(probes[COUNT, probe], count), last)
            points[point, SHIFT], points[point, LEVEL] = probes[SHIFT, probe], probes[LEVEL, probe]
            points[point, COUNT] = count
        used += cuts
        for cut in range(cuts + 1):
            if points[np.uint64(cut + 2), COUNT] > points[np.uint64(cut + 1), COUNT]:
                _keep(table, points, cut, copies, order, leash, resolution)


@inner(forceinline=True)
def _keep(
    table: Floats,
    points: Floats,
    first: int,
    copies: float,
    order: float,
    leash: float,
    resolution: float,
) -> None:
    """Enter the part amid four points, of an interval that had these copies, order and leash."""
    a, b, c, d = np.uint64(first), np.uint64(first + 1), np.uint64(first + 2), np.uint64(first + 3)
    this, held = np.uint32(points[b, COUNT]), points[c, COUNT] - points[b, COUNT]
    top, bottom = points[b, SHIFT], points[c, SHIFT]
    up = points[a, SHIFT] - top if points[a, COUNT] == points[b, COUNT] else math.inf
    down = bottom - points[d, SHIFT] if points[d, COUNT] == points[c, COUNT] else math.inf
    outer = a if up < down else d
    third = points[outer, SHIFT] if lesser(up, down) < math.inf else math.inf
    if held < copies and order and abs(points[b, LEVEL] - points[c, LEVEL]) > 4 * order:
        third = math.inf  # A tight cluster has just been split. From afar it is still one root.
    else:
        order = held if third < math.inf and (held == 1 or held == copies) else 0.0
    table[this, _TOP], table[this, _LEVELS + _TOP] = top, points[b, LEVEL]
    table[this, _BOTTOM], table[this, _LEVELS + _BOTTOM] = bottom, points[c, LEVEL]
    table[this, _THIRD], table[this, _LEVELS + _THIRD] = third, points[outer, LEVEL]
    table[this, _COPIES], table[this, _GUESS] = held, (top + bottom) / 2
    table[this, _ORDER] = order if top - bottom > resolution else _FOUND
    table[this, _LEASH] = leash if held == copies else math.inf


@inner(allocates=True)
def search(band: Floats, resolution: float, values: Floats, copies: Floats) -> tuple[int, float]:
    """Fill in the largest ``values`` and their ``copies``. Return their number and least gap.

    Eigenvalues that ``resolution`` does not tell apart are one value, and make the gap 0. There
    are fewer than were asked for if the spectrum ends first.
    """
    simd.align_spills()
    n, wanted, room = band.shape[1], values.size, 2 * (values.size + LANES)
    table, jobs = np.empty((n, _GUESS + 1)), np.empty((wanted, 3), np.int64)
    fits, probes, points = np.empty((5, room)), np.empty((3, room)), np.empty((room, 3))
    squares, work = np.empty(n), np.empty(determinants.STATES * room)
    for i in range(n):
        squares[i] = -determinants.TINY - (band[1, i - 1] * band[1, i - 1] if i else 0.0)
    for i in range(room):  # Idle lanes must not hold subnormals, which are slow.
        probes[SHIFT, i] = fits[FAR, i] = fits[THIRD, i] = fits[RATIO, i] = BOUND
    for column, entry in enumerate(_WHOLE):
        table[0, column] = entry
    table[0, _COPIES] = n
    while True:
        size, cuts = _list_jobs(table, wanted, jobs, fits)
        if not size:
            break
        interpolation.fit(fits, size)
        used = _place_probes(table, jobs, fits, size, -cuts % LANES // size, resolution, probes)
        if len(band) == 2:
            determinants.probe_by_minors(band, squares, probes, used)
        else:
            determinants.probe_by_blocks(band, probes, used, work)
        _narrow(table, jobs, size, resolution, probes, points)

    row, gap = 0, math.inf
    while size < wanted and row < n:
        values[size], copies[size] = table[row, _GUESS], table[row, _COPIES]
        if size:
            gap = lesser(gap, values[size - 1] - values[size])
        row, size, gap = row + int(copies[size]), size + 1, gap if copies[size] == 1 else 0.0
    return size, gap


@kernel()
def largest_eigenvalues(
    band: Floats, resolution: float, values: Floats, copies: Floats
) -> tuple[int, float]:
    """``search`` for Python. A kernel that called this one would have it compiled twice."""
    return search(band, resolution, values, copies)
