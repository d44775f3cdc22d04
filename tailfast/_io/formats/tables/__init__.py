"""Tables: delimited text, workbooks, Parquet, Arrow and .npy."""
