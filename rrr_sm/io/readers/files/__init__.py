"""Bytes in, text out: paths, encodings and workbooks."""
