"""The summaries that one pass over a sample leaves: top values, sketches and histograms.

`Tail`, `Sketch` and `Histogram` are the public summaries, `stored` is the format of a sketch, and
`survival` gives the curve that `fit` reads from any of them.
"""
