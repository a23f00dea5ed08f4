"""The impute page."""

from emcore.ui import shell

shell.begin("Impute")
