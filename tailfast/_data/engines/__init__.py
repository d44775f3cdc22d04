"""Data that an engine holds, and that are reduced where they lie.

`steps` has the plan that every engine runs, and `query` is what a lazy frame looks like from
outside. `streams` reads Polars, DuckDB and Arrow in this process, with `c_stream` for other
libraries, and `iterators` reads Python's. `dask` and `spark` run the steps on their workers. No
engine is imported until one of its objects is passed.
"""
