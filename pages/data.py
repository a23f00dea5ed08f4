"""The data page."""

from emcore.ui import shell

shell.begin("Data")
