"""Bytes in, text out: paths, archives, encodings, workbooks and DataFrames."""
