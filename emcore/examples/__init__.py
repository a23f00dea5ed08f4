"""Small tables that ship with the package. README.md in this folder gives their sources."""

from importlib import resources

from emcore.tables.options import Options
from emcore.tables.read import read_bytes
from emcore.tables.table import Table

FILES = {"Common solvents": "solvents.csv", "Two normals": "two_gaussians.csv", "Old Faithful": "faithful.csv"}


def content(title: str) -> bytes:
    return (resources.files(__name__) / FILES[title]).read_bytes()


def load(title: str) -> Table:
    return read_bytes(content(title), FILES[title], Options())
