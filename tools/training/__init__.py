"""Derive every constant of `fit` from simulated data: `make train`.

`networks` trains the forecast's two neural networks, `bucket_network` and `tail_network`, with the
optimiser in `mlp`. Their examples are `observations` of `samples` from `forecast_laws`, and
`probes` ties the weights to the features. `calibration` measures the coverage that results.

`priors` and `exact_priors` tune the models of the tail index, on `index_laws`.
"""
