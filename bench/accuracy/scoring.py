"""The interval score, averages that weigh each source alike, and Markdown tables."""

import numpy as np

LOG_LIMIT = 10  # So that one limit at zero or infinity does not decide a whole score.


def interval_score(low, high, level=0.95):
    """Score the interval of log(estimate / truth), by Gneiting and Raftery (2007), eq. 43.

    It is scaled so that a miss counts once. Lower is better, and an honest interval does best.
    """
    low, high = np.clip([low, high], -LOG_LIMIT, LOG_LIMIT)
    return (1 - level) / 2 * (high - low) + np.maximum(low, 0) + np.maximum(-high, 0)


def by_source(sources, rows):
    """Average the rows of each source, and then the sources. NaN marks a case that is absent."""
    sources, rows = np.array(sources), np.ma.masked_invalid(np.array(rows, float))
    means = [rows[sources == source].mean(axis=0) for source in np.unique(sources)]
    return np.ma.filled(np.ma.stack(means).mean(axis=0), np.nan)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
