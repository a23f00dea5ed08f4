"""The table as the rest of the package sees it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from emcore.messages import Note

Kind = Literal["number", "score", "flag", "category", "name", "cas", "smiles", "id", "text"]
Role = Literal["label", "fill", "predictor", "ignore"]
Scale = Literal["auto", "linear", "log", "logit"]

QUANTITIES = ("number", "score", "flag")


@dataclass(frozen=True)
class Column:
    """What one column holds, and what the user wants done with it.

    number, score, and a flag written 0/1 are float64 in the frame; a flag written in words
    keeps them, and `levels` gives the words for no and yes. A category (a few repeated words)
    and SMILES can be predictors but are never filled.
    """

    name: Hashable
    kind: Kind
    role: Role
    unit: str = ""
    scale: Scale = "auto"
    minimum: float | None = None
    maximum: float | None = None
    levels: tuple[object, object] | None = None


def no_marks() -> pd.DataFrame:
    """An empty `Table.marks`."""
    types = {"row": "int64", "column": "int64", "kind": "str", "value": "float64", "text": "str"}
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in types.items()})


@dataclass(frozen=True, eq=False)
class Table:
    """A table that has been read: its values, its columns' meanings and its special cells.

    `marks` has one line for each cell of a quantity that was not a plain number or a plain gap:
    its `row` and `column` (positions), its `text` as written, and its `kind`:

    ============  ===========================================  =================
    kind          meaning                                      in `frame`
    ============  ===========================================  =================
    above, below  a limit at `value`                           NaN
    miscible      a lower limit at `value`, written as a word  NaN
    none          no value exists: never filled                NaN
    unreadable    a typo: its text is kept, never filled       NaN
    approximate   read as `value` (~77, 100-102, 695 ± 40)     `value`
    ============  ===========================================  =================
    """

    frame: pd.DataFrame
    columns: tuple[Column, ...]
    marks: pd.DataFrame = field(default_factory=no_marks)
    notes: tuple[Note, ...] = ()

    @property
    def row_names(self) -> list[str]:
        """What to call each row: its name, else another label, else its number."""
        names = pd.Series([f"row {i}" for i in range(1, len(self.frame) + 1)])
        for kind in ("id", "cas", "name"):
            for j in [j for j, column in enumerate(self.columns) if column.kind == kind][:1]:
                text = self.frame.iloc[:, j].reset_index(drop=True)
                names = text.astype(str).where(text.notna(), names)
        return list(names)

    def title(self, position: int) -> str:
        """A column's name with its unit, for display."""
        column = self.columns[position]
        shown = not column.unit or column.unit in str(column.name)
        return str(column.name) if shown else f"{column.name} ({column.unit})"
