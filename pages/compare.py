"""The compare page."""

from emcore.ui import shell

shell.begin("Compare")
