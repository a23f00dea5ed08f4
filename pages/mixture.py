"""The mixture page."""

from emcore.ui import shell

shell.begin("Mixture")
