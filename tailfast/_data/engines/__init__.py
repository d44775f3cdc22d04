"""Adapters for data that another engine holds: lazy frames, iterators, Dask and Spark.

`steps` has the plan that every engine runs, and `query` is what a lazy frame looks like from
outside. `streams` reads Polars, DuckDB and Arrow in this process, with `c_stream` for other
libraries, and `iterators` reads Python's. `dask` and `spark` run the steps on their workers. No
engine is imported until one of its objects is passed.
"""
