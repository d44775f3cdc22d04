"""The forecast in slow NumPy: whole arrays in double precision, with no search and no shortcut."""

import numpy as np
from scipy import special, stats

from tailfast._fit.forecast.trained import FILE

Z_SCORES = stats.norm.ppf([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])
GRID_POINTS = np.r_[
    1:7, 8, 11, 16, 23, 32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 2 ** np.r_[10:19]
]
GRID_HAZARDS = -special.digamma(GRID_POINTS)
KNOTS = np.array([32, 20, 12, 7, 4, 2.4, 1.4, 0.7, 0.3, 0.1, 0.03, 0.01, 1e-3, 1e-5])
LINES = 64 * 4 ** np.arange(7)


def network(name, x):
    layers = np.load(FILE)[name]
    for i, layer in enumerate(layers.dtype.names):
        x = np.r_[np.maximum(x, 0) if i else x, 1] @ layers[layer].astype(float)
    return x


def signed_log1p(x):
    return np.sign(x) * np.log1p(np.minimum(abs(x), 1e4))


def at_z(table, z):
    ends = [table[0] - 200 * (table[1] - table[0]), table[-1] + 200 * (table[-1] - table[-2])]
    reach = Z_SCORES[-1] + 100 * (Z_SCORES[-1] - Z_SCORES[-2])
    return np.interp(z, np.r_[-reach, Z_SCORES, reach], np.r_[ends[0], table, ends[1]])


class Twin:
    def __init__(self, lows, highs, seen, n, weights=None, roots=None):
        self.lows, self.highs = lows, highs
        self.gaps = np.r_[np.inf, lows[:-1] - highs[1:], np.inf, np.inf]  # Above each bin.
        counts = np.diff(seen, prepend=0)
        self.repetition = self.find_repetition(counts)
        self.roots = None if roots is None else roots / np.sqrt(self.repetition)
        self.counts, self.n = counts / self.repetition, n / self.repetition
        self.lasts = (seen if weights is None else weights) / self.repetition
        self.firsts = np.r_[min(self.lasts[0], 1) / 3, self.lasts[:-1]]
        self.lengths = np.log(self.lasts / self.firsts)
        self.is_single = (lows == highs) & (self.counts < 1.5)
        self.spread_bins()
        self.read()
        self.predict()

    def find_repetition(self, counts):
        off_grid = []
        for index in range(2, min(counts.size - 2, 48)):
            gaps = self.gaps[index - 1 : index + 3]
            sizes = np.array([gaps, gaps / self.lows[index - 2 : index + 2]])
            first, second = np.triu_indices(4, 1)
            is_on_grid = (abs(sizes[:, first] - sizes[:, second]) < 0.07 * sizes[:, second]).any()
            if self.lows[index] == self.highs[index] and not is_on_grid:
                off_grid.append(counts[index])
        found, uneven = np.array(off_grid, float), 1
        if found.size >= 12 and (found > 1).mean() >= 0.4 and found.mean() <= 4 * found[:6].mean():
            uneven = min(found @ found / found.sum(), 2 * found.mean())
        divisor = np.gcd.reduce(counts[1:48]) if counts.size > 16 else 1
        return max(min(max(divisor, uneven), counts.sum() / 20), 1)

    def spread_bins(self):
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
        self.insides = {index: network("buckets", self.bucket_inputs(index)) for index in doubtful}

    def bucket_inputs(self, index):
        widths = np.maximum(self.uppers - self.lowers, 1e-15)
        x = [
            np.clip(np.log(widths[index]), -8, 3) / 2,
            np.clip(np.log(self.lengths[index]), -8, 4) / 2,
            np.log(np.log(self.n / self.lasts[index]) + 0.003) / 2,
            np.clip(np.log(self.firsts[index]), -2, 25) / 5 - 1,
            np.clip(np.log(self.lasts[index] - self.firsts[index]), -2, 25) / 5 - 1,
            min(2 * self.margins[index] / (self.highs[index] - self.lows[index]), 1) ** 0.5,
            self.is_wide[index],
        ]
        for other in index - 1, index - 2, index + 1, index + 2:
            if 0 <= other < widths.size and self.highs[other] < np.inf:
                upper = other if other < index else other - 1
                gap = (self.lowers[upper] - self.uppers[upper + 1]) / widths[index]
                extent = np.log(widths[other] / widths[index])
                slope = extent + np.log(self.lengths[index] / self.lengths[other])
                x += [
                    1,
                    np.clip(extent, -4, 4) / 2,
                    np.clip(slope, -6, 6),
                    np.clip(gap, 0, 4) ** 0.5,
                ]
            else:
                x += [-int(other == 0), 0, 0, 0]
        return np.array(x, float)

    def shifted_rank(self, ranks, z):
        if self.roots is None:
            angles = np.arcsin(np.sqrt(np.minimum(ranks / self.n, 1))) + z / 2 / np.sqrt(self.n)
            return self.n * np.sin(np.clip(angles, 1e-50, np.pi / 2)) ** 2
        table = [np.r_[0, column, 1e6 * column[-1]] for column in (self.lasts**0.5, self.roots)]
        roots = np.maximum(np.interp(np.sqrt(ranks), *table) + z / 2, 1e-50)
        return np.minimum(np.interp(roots, *table[::-1]) ** 2, self.n)

    def empirical(self, ranks, z):
        way = np.linspace(0, 1, 9)
        ups, is_corner = (
            np.tile(1 - way, (self.lasts.size, 1)),
            np.tile(way % 1 == 0, (self.lasts.size, 1)),
        )
        for index, y in self.insides.items():
            steps, steepness = np.exp(np.clip(y[:9], -12, 3)), np.exp(np.clip(y[9], -3, 3))
            offsets = y[4] + np.r_[-steps[3::-1].cumsum()[::-1], 0, steps[5:].cumsum()]
            ups[index] = special.expit(at_z(offsets, z) + steepness * special.logit(1 - way))
            is_corner[index] = True
        corners = self.firsts[:, None] * np.exp(way * self.lengths[:, None])
        levels = self.lowers[:, None] + ups * (self.spread_uppers - self.lowers)[:, None]
        positions = np.maximum.accumulate(np.log(self.shifted_rank(corners[is_corner], z)))
        return np.interp(np.log(ranks), positions, levels[is_corner])

    def bin_at(self, ranks):
        return np.minimum(np.searchsorted(self.lasts, ranks), self.lasts.size - 1)

    def read(self):
        self.rank_scale = max(self.lasts[0] / 32, 1) if self.lows[0] < self.highs[0] else 1
        ranks = (GRID_POINTS - 1 / 3) * self.rank_scale
        is_usable = ranks <= 0.7 * self.lasts[-1]
        if self.roots is not None:
            roots = np.interp(ranks**0.5, np.r_[0, self.lasts] ** 0.5, np.r_[0, self.roots])
            is_usable &= 3 * roots**2 > ranks
        is_usable[:3] = True
        self.size = size = int(np.logical_and.accumulate(is_usable).sum())
        bins = self.bin_at(ranks)
        levels = np.where(self.is_single[bins], np.log(self.lows[bins]), self.empirical(ranks, 0))
        levels[size:] = levels[size - 1]
        self.levels = levels = np.minimum.accumulate(levels)

        def slope(top, bottom):
            return (levels[top] - levels[bottom]) / (GRID_HAZARDS[top] - GRID_HAZARDS[bottom])

        self.top_slope = slope(1, min(size, 15) - 1) + slope(0, size - 1) / 100 or 1e-3
        points = np.arange(1, GRID_POINTS.size)
        slopes, is_read, counts = slope(points - 1, points), points < size, np.diff(GRID_POINTS)
        ratios, hills = slopes / self.top_slope, (slopes * counts).cumsum() / counts.cumsum()
        residuals = 2 * (slopes[4:] - hills[3:-1]) / (slopes[4:] + hills[3:-1] + 1e-300)
        residuals /= np.sqrt(1 / counts[4:] + 1 / counts.cumsum()[3:-1])
        at = np.searchsorted(GRID_POINTS, LINES)
        misfits = (residuals**2 - 1).cumsum()[at - 5] / np.sqrt(2 * at)
        relative = np.clip(np.log(hills[at - 1] / self.top_slope + 1e-300), -3, 3)
        bins = self.bin_at(LINES)
        is_step = (self.lows == self.highs)[bins]
        is_step &= np.diff(self.lasts, prepend=0)[bins] ** 2 >= 9 * LINES
        is_drawn = (at < size) & (self.rank_scale == 1) & ~self.is_wide[bins] & ~is_step
        self.line_slopes = hills[at - 1] * is_drawn
        bins = [0, min(1, self.lasts.size - 1), self.bin_at(32.32 * self.rank_scale)]
        hidden = np.log((self.highs + 2 * self.margins) / self.lows)[bins]
        hidden[self.is_single[bins] | (hidden == np.inf)] = 0
        self.inputs = np.r_[
            np.log(np.minimum(ratios, 1e3) + 0.03) * is_read,
            ((np.minimum(ratios, 8) / 2 - 0.5) * is_read)[:15],
            np.clip(size - np.arange(1, 29, 2), 0, 2) / 2 - 0.5,
            (signed_log1p(residuals / 2) * is_read[4:])[7:],
            (np.c_[1 - signed_log1p(misfits) / 2, relative] * (at < size)[:, None]).ravel(),
            np.clip(np.log(self.top_slope), -8, 3) / 1.5 + 1,
            np.clip(np.log(self.n / self.rank_scale), 0, 30) ** 0.5 * 1.5 - 4.5,
            min(np.log(self.rank_scale), 20) / 3,
            np.clip(np.log(self.lasts[0] / self.rank_scale), 0, 12) / 2,
            self.lows[0] < self.highs[0],
            self.highs[0] == np.inf,
            signed_log1p(3 * hidden / self.top_slope) / 2,
            3 / self.lasts.size * (self.lasts.size < 12),
        ]

    def slopes_at(self, z):
        return self.line_slopes * np.maximum(1 + 0.8 * z / np.sqrt(LINES), 0)

    def inside(self, ranks, z):
        data, along = self.empirical(ranks, z), np.log(LINES / ranks[:, None])
        lines = self.empirical(LINES, z) + self.slopes_at(z) * along
        return data + ((lines - data[:, None]) * (along > 0)) @ self.line_weights

    def predict(self):
        raw, gates, log_odds = np.split(network("tail", self.inputs), [117, 126])
        shares = special.softmax(np.where(np.r_[self.line_slopes, 1] > 0, log_odds, -np.inf))
        shares[:-1] *= shares[:-1] >= 0.02
        self.line_weights, own = shares[:-1] / shares.sum(), shares[-1] / shares.sum()
        first = 0 if self.rank_scale > 1 else min(np.sum(self.lasts[-1] / 3 < KNOTS), 12)
        ranks = KNOTS[first:]
        self.splice = ranks[:1] * self.rank_scale
        hazards = np.log(self.n / self.rank_scale / ranks)
        self.hazards = np.r_[hazards, hazards[-1] + 1000]
        factors = np.exp(np.clip(special.expit(gates) * raw.reshape(13, 9), -12, 8))[first:]
        bounds = []
        for z, factor in zip(Z_SCORES, factors.T, strict=True):
            positions = z / np.sqrt(ranks + 1.5) - np.log(ranks)
            data = np.interp(positions, GRID_HAZARDS[::-1], self.levels[::-1])
            data += self.top_slope * np.maximum(positions - GRID_HAZARDS[0], 0)
            runs = np.diff(hazards)
            rises = (self.line_weights @ self.slopes_at(z) * runs + own * np.diff(data)) * factor
            last = rises[-1] / runs[-1]
            last = max(last * (last > 0.02 * self.top_slope), z * self.top_slope / 20)
            leeway = 1.25 * own + 5 * (1 - own)
            below = self.shifted_rank(ranks[1:] * self.rank_scale, leeway - min(z, 0))
            above = self.shifted_rank(ranks[1:] * self.rank_scale, -leeway - max(z, 0))
            floors = np.where(below > 3, np.log(self.lows[self.bin_at(below)]), -np.inf)
            ceilings = np.where(above > 1, np.log(self.highs[self.bin_at(above)]), np.inf)
            bounds.append(bound := list(self.inside(self.splice, z)))
            level = bound[0]
            for rise, floor, ceiling in zip(rises, floors, ceilings, strict=True):
                bound.append(max(np.clip(level + rise, floor, ceiling), bound[-1]))
                level = min(bound[-1], level + rise) if z < 0 else bound[-1]
            bound.append(bound[-1] + 1000 * last)
            if self.lows[0] < self.highs[0] < np.inf:
                sure = np.log(self.n / (1 + 0.7 * max(z, 0)) ** 2)
                for knot in np.flatnonzero(hazards[:-1] < sure):
                    room = max(np.log(self.highs[0]) - bound[knot], 0)
                    room *= max(runs[knot] / (sure - hazards[knot]), 1)
                    bound[knot + 1] = min(bound[knot + 1], bound[knot] + room)
        self.knots = np.sort(bounds, axis=0).T[1:]

    def log_levels(self, hazards, z):
        splice = self.splice
        if z < 0 and self.rank_scale > 1:
            splice = np.maximum(self.shifted_rank(splice, z) * (1 - 1e-9), 20.02 * self.rank_scale)
        start = np.log(self.n / splice)
        knots = np.r_[self.inside(splice, z), [at_z(row, z) for row in self.knots]]
        past = np.interp(hazards, np.r_[start, self.hazards[1:]], np.maximum.accumulate(knots))
        levels = np.where(hazards < start, self.inside(self.n * np.exp(-hazards), z), past)
        is_point_mass = self.lows[0] == self.highs[0] and self.counts[0] >= 5
        uppers = self.uppers.copy()
        uppers[0] += max(
            self.top_slope / 4 * is_point_mass, np.log1p(self.margins[0] / self.highs[0])
        )
        snapped = levels.copy()
        spills = self.counts * self.margins > 3 * (self.highs - self.lows + 2 * self.margins)
        for index in np.flatnonzero(
            ((self.lows == self.highs) | self.is_wide | spills) & ~self.is_single
        ):
            is_near = (self.lowers[index] <= levels) & (levels <= uppers[index])
            snapped[is_near] = np.clip(
                levels[is_near], *np.log([self.lows[index], self.highs[index]])
            )
        ends_a_mode = (self.lows[:-1] > 100 * self.highs[1:]) & (self.counts.cumsum()[:-1] >= 3)
        for index in np.flatnonzero(ends_a_mode):
            low, high = np.log([self.highs[index + 1], self.lows[index]])
            is_between = (low < levels) & (levels < high)
            snapped[is_between] = np.where(levels[is_between] < (low + high) / 2, low, high)
        return snapped
