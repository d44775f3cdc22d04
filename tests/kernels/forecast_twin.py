"""The forecast in slow NumPy: whole arrays in double precision, with no search and no shortcut."""

import numpy as np
from scipy import special, stats

from tailfast._fit.forecast.trained import FILE

SCORES = stats.norm.ppf([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
RUNGS = np.r_[1:7, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 2 ** np.r_[10:19]]
RUNG_HAZARDS = -special.digamma(RUNGS)
KNOTS = np.array([32, 20, 12, 7, 4, 2.4, 1.4, 0.7, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-5])
LINES = 64 * 4 ** np.arange(7)


def network(name, x):
    layers = np.load(FILE)[name]
    for i, layer in enumerate(layers.dtype.names):
        x = np.r_[np.maximum(x, 0) if i else x, 1] @ layers[layer].astype(float)
    return x


def squashed(x):
    return np.sign(x) * np.log1p(np.minimum(abs(x), 1e4))


def at_score(table, z):
    ends = [table[0] - 200 * (table[1] - table[0]), table[-1] + 200 * (table[-1] - table[-2])]
    reach = SCORES[-1] + 100 * (SCORES[-1] - SCORES[-2])
    return np.interp(z, np.r_[-reach, SCORES, reach], np.r_[ends[0], table, ends[1]])


class Twin:
    def __init__(self, lows, highs, seen, n, weights=None, roots=None):
        self.lows, self.highs = lows, highs
        self.gaps = np.r_[np.inf, lows[:-1] - highs[1:], np.inf, np.inf]  # Above each cell.
        counts = np.diff(seen, prepend=0)
        self.repetition = self.find_repetition(counts)
        self.roots = None if roots is None else roots / np.sqrt(self.repetition)
        self.counts, self.n = counts / self.repetition, n / self.repetition
        self.lasts = (seen if weights is None else weights) / self.repetition
        self.firsts = np.r_[min(self.lasts[0], 1) / 3, self.lasts[:-1]]
        self.lengths = np.log(self.lasts / self.firsts)
        self.is_single = (lows == highs) & (self.counts < 1.5)
        self.spread_cells()
        self.read()
        self.predict()

    def find_repetition(self, counts):
        off_grid = []
        for cell in range(2, min(counts.size - 2, 48)):
            gaps = self.gaps[cell - 1 : cell + 3]
            sizes = np.array([gaps, gaps / self.lows[cell - 2 : cell + 2]])
            first, second = np.triu_indices(4, 1)
            is_on_grid = (abs(sizes[:, first] - sizes[:, second]) < 0.07 * sizes[:, second]).any()
            if self.lows[cell] == self.highs[cell] and not is_on_grid:
                off_grid.append(counts[cell])
        found, uneven = np.array(off_grid, float), 1
        if found.size >= 12 and (found > 1).mean() >= 0.4 and found.mean() <= 4 * found[:6].mean():
            uneven = min(found @ found / found.sum(), 2 * found.mean())
        divisor = np.gcd.reduce(counts[1:48]) if counts.size > 16 else 1
        return max(min(max(divisor, uneven), counts.sum() / 20), 1)

    def spread_cells(self):
        above, below, further = self.gaps[:-2], self.gaps[1:-1], self.gaps[2:]
        self.margins = np.min([above, below, further, self.lows], axis=0) / 2 * (above.size > 1)
        up, down = (np.where(self.is_single, gap / 2, self.margins) for gap in (above, below))
        up[0] = down[-1] = 0
        self.uppers, self.lowers = np.log(self.highs + up), np.log(self.lows - down)
        self.spread_uppers = self.uppers.copy()
        if self.highs[0] == np.inf:
            slope = (self.lowers[0] - self.lowers[1]) / self.lengths[1] if up.size > 2 else 0.5
            self.spread_uppers[0] = self.lowers[0] + np.clip(slope, 1e-3, 2) * self.lengths[0]
        sizes = np.diff(self.lasts, prepend=0)
        self.is_wide = self.highs > 1.035 * self.lows
        is_closed = (self.lows < self.highs) & (self.highs < np.inf)
        doubtful = np.flatnonzero(is_closed & (self.is_wide | (sizes**2 > 4 * self.lasts)))
        self.insides = {cell: network("buckets", self.bucket_inputs(cell)) for cell in doubtful}

    def bucket_inputs(self, cell):
        widths = np.maximum(self.uppers - self.lowers, 1e-15)
        x = [
            np.clip(np.log(widths[cell]), -8, 3) / 2,
            np.clip(np.log(self.lengths[cell]), -8, 4) / 2,
            np.log(np.log(self.n / self.lasts[cell]) + 0.003) / 2,
            np.clip(np.log(self.firsts[cell]), -2, 25) / 5 - 1,
            np.clip(np.log(self.lasts[cell] - self.firsts[cell]), -2, 25) / 5 - 1,
            min(2 * self.margins[cell] / (self.highs[cell] - self.lows[cell]), 1) ** 0.5,
            self.is_wide[cell],
        ]
        for other in cell - 1, cell - 2, cell + 1, cell + 2:
            if 0 <= other < widths.size and self.highs[other] < np.inf:
                upper = other if other < cell else other - 1
                gap = (self.lowers[upper] - self.uppers[upper + 1]) / widths[cell]
                extent = np.log(widths[other] / widths[cell])
                slope = extent + np.log(self.lengths[cell] / self.lengths[other])
                x += [
                    1,
                    np.clip(extent, -4, 4) / 2,
                    np.clip(slope, -6, 6),
                    np.clip(gap, 0, 4) ** 0.5,
                ]
            else:
                x += [-int(other == 0), 0, 0, 0]
        return np.array(x, float)

    def moved(self, ranks, z):
        if self.roots is None:
            angles = np.arcsin(np.sqrt(np.minimum(ranks / self.n, 1))) + z / 2 / np.sqrt(self.n)
            return self.n * np.sin(np.clip(angles, 1e-50, np.pi / 2)) ** 2
        table = [np.r_[0, column, 1e6 * column[-1]] for column in (self.lasts**0.5, self.roots)]
        roots = np.maximum(np.interp(np.sqrt(ranks), *table) + z / 2, 1e-50)
        return np.minimum(np.interp(roots, *table[::-1]) ** 2, self.n)

    def observed(self, ranks, z):
        way = np.linspace(0, 1, 9)
        ups, is_corner = (
            np.tile(1 - way, (self.lasts.size, 1)),
            np.tile(way % 1 == 0, (self.lasts.size, 1)),
        )
        for cell, y in self.insides.items():
            steps, steepness = np.exp(np.clip(y[:9], -12, 3)), np.exp(np.clip(y[9], -3, 3))
            offsets = y[4] + np.r_[-steps[3::-1].cumsum()[::-1], 0, steps[5:].cumsum()]
            ups[cell] = special.expit(at_score(offsets, z) + steepness * special.logit(1 - way))
            is_corner[cell] = True
        corners = self.firsts[:, None] * np.exp(way * self.lengths[:, None])
        levels = self.lowers[:, None] + ups * (self.spread_uppers - self.lowers)[:, None]
        places = np.maximum.accumulate(np.log(self.moved(corners[is_corner], z)))
        return np.interp(np.log(ranks), places, levels[is_corner])

    def cell_at(self, ranks):
        return np.minimum(np.searchsorted(self.lasts, ranks), self.lasts.size - 1)

    def read(self):
        self.stride = max(self.lasts[0] / 32, 1) if self.lows[0] < self.highs[0] else 1
        ranks = (RUNGS - 1 / 3) * self.stride
        can_read = ranks <= 0.7 * self.lasts[-1]
        if self.roots is not None:
            roots = np.interp(ranks**0.5, np.r_[0, self.lasts] ** 0.5, np.r_[0, self.roots])
            can_read &= 3 * roots**2 > ranks
        can_read[:3] = True
        self.size = size = int(np.logical_and.accumulate(can_read).sum())
        cells = self.cell_at(ranks)
        levels = np.where(self.is_single[cells], np.log(self.lows[cells]), self.observed(ranks, 0))
        levels[size:] = levels[size - 1]
        self.levels = levels = np.minimum.accumulate(levels)

        def slope(top, bottom):
            return (levels[top] - levels[bottom]) / (RUNG_HAZARDS[top] - RUNG_HAZARDS[bottom])

        self.unit = slope(1, min(size, 15) - 1) + slope(0, size - 1) / 100 or 1e-3
        rungs = np.arange(1, RUNGS.size)
        slopes, is_read, counts = slope(rungs - 1, rungs), rungs < size, np.diff(RUNGS)
        ratios, hills = slopes / self.unit, (slopes * counts).cumsum() / counts.cumsum()
        surprises = 2 * (slopes[4:] - hills[3:-1]) / (slopes[4:] + hills[3:-1] + 1e-300)
        surprises /= np.sqrt(1 / counts[4:] + 1 / counts.cumsum()[3:-1])
        at = np.searchsorted(RUNGS, LINES)
        misfits = (surprises**2 - 1).cumsum()[at - 5] / np.sqrt(2 * at)
        relative = np.clip(np.log(hills[at - 1] / self.unit + 1e-300), -3, 3)
        cells = self.cell_at(LINES)
        is_step = (self.lows == self.highs)[cells]
        is_step &= np.diff(self.lasts, prepend=0)[cells] ** 2 >= 9 * LINES
        is_drawn = (at < size) & (self.stride == 1) & ~self.is_wide[cells] & ~is_step
        self.line_slopes = hills[at - 1] * is_drawn
        cells = [0, min(1, self.lasts.size - 1), self.cell_at(32.32 * self.stride)]
        hidden = np.log((self.highs + 2 * self.margins) / self.lows)[cells]
        hidden[self.is_single[cells] | (hidden == np.inf)] = 0
        self.inputs = np.r_[
            np.log(np.minimum(ratios, 1e3) + 0.03) * is_read,
            ((np.minimum(ratios, 8) / 2 - 0.5) * is_read)[:15],
            np.clip(size - np.arange(1, 29, 2), 0, 2) / 2 - 0.5,
            (squashed(surprises / 2) * is_read[4:])[7:],
            (np.c_[1 - squashed(misfits) / 2, relative] * (at < size)[:, None]).ravel(),
            np.clip(np.log(self.unit), -8, 3) / 1.5 + 1,
            np.clip(np.log(self.n / self.stride), 0, 30) ** 0.5 * 1.5 - 4.5,
            min(np.log(self.stride), 20) / 3,
            np.clip(np.log(self.lasts[0] / self.stride), 0, 12) / 2,
            self.lows[0] < self.highs[0],
            self.highs[0] == np.inf,
            squashed(3 * hidden / self.unit) / 2,
            3 / self.lasts.size * (self.lasts.size < 12),
        ]

    def slopes_at(self, z):
        return self.line_slopes * np.maximum(1 + 0.8 * z / np.sqrt(LINES), 0)

    def inside(self, ranks, z):
        data, along = self.observed(ranks, z), np.log(LINES / ranks[:, None])
        lines = self.observed(LINES, z) + self.slopes_at(z) * along
        return data + ((lines - data[:, None]) * (along > 0)) @ self.line_weights

    def predict(self):
        raw, gates, log_odds = np.split(network("tail", self.inputs), [117, 126])
        shares = special.softmax(np.where(np.r_[self.line_slopes, 1] > 0, log_odds, -np.inf))
        shares[:-1] *= shares[:-1] >= 0.02
        self.line_weights, own = shares[:-1] / shares.sum(), shares[-1] / shares.sum()
        first = 0 if self.stride > 1 else min(np.sum(self.lasts[-1] / 3 < KNOTS), 12)
        ranks = KNOTS[first:]
        self.junction = ranks[:1] * self.stride
        hazards = np.log(self.n / self.stride / ranks)
        self.hazards = np.r_[hazards, hazards[-1] + 1000]
        factors = np.exp(np.clip(special.expit(gates) * raw.reshape(13, 9), -12, 8))[first:]
        edges = []
        for z, factor in zip(SCORES, factors.T, strict=True):
            places = z / np.sqrt(ranks + 1.5) - np.log(ranks)
            data = np.interp(places, RUNG_HAZARDS[::-1], self.levels[::-1])
            data += self.unit * np.maximum(places - RUNG_HAZARDS[0], 0)
            runs = np.diff(hazards)
            rises = (self.line_weights @ self.slopes_at(z) * runs + own * np.diff(data)) * factor
            last = rises[-1] / runs[-1]
            last = max(last * (last > 0.02 * self.unit), z * self.unit / 20)
            leeway = 1.25 * own + 5 * (1 - own)
            below = self.moved(ranks[1:] * self.stride, leeway - min(z, 0))
            above = self.moved(ranks[1:] * self.stride, -leeway - max(z, 0))
            floors = np.where(below > 3, np.log(self.lows[self.cell_at(below)]), -np.inf)
            ceilings = np.where(above > 1, np.log(self.highs[self.cell_at(above)]), np.inf)
            edges.append(edge := list(self.inside(self.junction, z)))
            level = edge[0]
            for rise, floor, ceiling in zip(rises, floors, ceilings, strict=True):
                edge.append(max(np.clip(level + rise, floor, ceiling), edge[-1]))
                level = min(edge[-1], level + rise) if z < 0 else edge[-1]
            edge.append(edge[-1] + 1000 * last)
            if self.lows[0] < self.highs[0] < np.inf:
                sure = np.log(self.n / (1 + 0.7 * max(z, 0)) ** 2)
                for knot in np.flatnonzero(hazards[:-1] < sure):
                    room = max(np.log(self.highs[0]) - edge[knot], 0)
                    room *= max(runs[knot] / (sure - hazards[knot]), 1)
                    edge[knot + 1] = min(edge[knot + 1], edge[knot] + room)
        self.knots = np.sort(edges, axis=0).T[1:]

    def log_levels(self, hazards, z):
        junction = self.junction
        if z < 0 and self.stride > 1:
            junction = np.maximum(self.moved(junction, z) * (1 - 1e-9), 20.02 * self.stride)
        start = np.log(self.n / junction)
        knots = np.r_[self.inside(junction, z), [at_score(row, z) for row in self.knots]]
        past = np.interp(hazards, np.r_[start, self.hazards[1:]], np.maximum.accumulate(knots))
        levels = np.where(hazards < start, self.inside(self.n * np.exp(-hazards), z), past)
        is_pile = self.lows[0] == self.highs[0] and self.counts[0] >= 5
        uppers = self.uppers.copy()
        uppers[0] += max(self.unit / 4 * is_pile, np.log1p(self.margins[0] / self.highs[0]))
        snapped = levels.copy()
        spills = self.counts * self.margins > 3 * (self.highs - self.lows + 2 * self.margins)
        for cell in np.flatnonzero(
            ((self.lows == self.highs) | self.is_wide | spills) & ~self.is_single
        ):
            is_near = (self.lowers[cell] <= levels) & (levels <= uppers[cell])
            snapped[is_near] = np.clip(
                levels[is_near], *np.log([self.lows[cell], self.highs[cell]])
            )
        ends_a_mode = (self.lows[:-1] > 100 * self.highs[1:]) & (self.counts.cumsum()[:-1] >= 3)
        for cell in np.flatnonzero(ends_a_mode):
            low, high = np.log([self.highs[cell + 1], self.lows[cell]])
            is_between = (low < levels) & (levels < high)
            snapped[is_between] = np.where(levels[is_between] < (low + high) / 2, low, high)
        return snapped
