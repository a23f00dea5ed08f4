"""The stated limits on a table's size."""

from emcore.messages import InputError

FILE_BYTES = 100 * 2**20
UNPACKED_BYTES = 500 * 2**20
ROWS = 1_000_000
CELLS = 20_000_000
MODELLED_COLUMNS = 200
COLUMNS = 16_384  # as many as a spreadsheet can show
_MARGIN_ROWS = 100  # room for titles, headers and footnotes while a file is being read


def check_shape(rows: int, columns: int, *, with_margin: bool = False) -> None:
    rows -= _MARGIN_ROWS * with_margin
    if rows > ROWS:
        raise InputError(f"The table has more than {ROWS:,} rows, which is the limit. Split it or take a sample.")
    if columns > COLUMNS:
        raise InputError(f"The table has more than {COLUMNS:,} columns. Put each solvent in a row of its own.")
    if rows * columns > CELLS:
        raise InputError(
            f"The table has more than {CELLS:,} cells, which is the limit. Delete rows or columns that you "
            "do not need, and any stray cell far from the rest."
        )


def check_modelled(columns: int) -> None:
    if columns > MODELLED_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns of numbers, and at most {MODELLED_COLUMNS} can be modelled. "
            "Delete some, or leave them out with --role NAME=ignore."
        )
