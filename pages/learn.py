"""The learn page."""

from emcore.ui import shell

shell.begin("Learn")
