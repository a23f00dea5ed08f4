"""Data to a Mixture: fitting, selection, standard errors and lessons."""
