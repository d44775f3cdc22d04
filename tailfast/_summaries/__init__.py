"""What one pass keeps of a sample.

`Tail`, `Sketch` and `Histogram` are the public summaries, `stored` is the format of a sketch, and
`survival` gives the curve that `fit` reads from any of them.
"""
