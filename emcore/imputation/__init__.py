"""A Table to an Imputation: scales, descriptors, model averaging, validation and diagnostics."""
