"""Bytes to a Table and back: encodings, headers, cells and exports."""
