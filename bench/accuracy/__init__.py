"""The manual's figures of accuracy. Run each module as in `python -m bench.accuracy.gate`.

| Module | Measures | Page |
|---|---|---|
| `rare_values` | Quantiles of `fit`, on real series | accuracy.md |
| `tail_index`, `families` | alpha, on simulated laws | accuracy.md |
| `networks` | alpha, on real networks | accuracy.md |
| `runs` | `compare` and `check`, on real runs | runs.md |
| `gate` | `check`, on independent values | gate.md |
| `incidents` | `changes` and `explain` | incidents.md |
| `worst` | `worst_of` and the extremal index | answers.md |
| `alarms` | examples/alarms.py | alarms.md |
| `sampling` | Sample weights | sampling.md |

`data` builds the real data that some of them need.
"""
