"""Compare a plain percentile with `fit`, on many simulated hours like that of access.log.gz."""

import numpy as np
from make_access_log import requests, true_quantile

import tailfast as tf

HOURS, REQUESTS = 200, 40_000
Q = np.array([0.999, 0.9999, 0.99999, 0.999999])

rng = np.random.default_rng(1)
truth = np.array([true_quantile(q) for q in Q])
plain, fitted, covered = [], [], []
for _ in range(HOURS):
    _, seconds = requests(rng, REQUESTS)
    result = tf.fit(seconds)
    low, high = result.quantile_interval(Q)
    plain.append(np.quantile(seconds, Q))
    fitted.append(result.quantile(Q))
    covered.append((low <= truth) & (truth <= high))

factors = [np.exp(np.abs(np.log(found / truth)).mean(axis=0)) for found in (plain, fitted)]
print("quantile   truth    np.quantile is off by   fit is off by   its interval holds")
for q, true, *off, share in zip(Q, truth, *factors, np.mean(covered, axis=0), strict=True):
    print(f"p{100 * q:<8g} {true:5.2f} s   {off[0]:<22.2f}  {off[1]:<14.2f}  {share:.0%}")
