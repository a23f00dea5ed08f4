"""The parts of the Data page."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from emcore import escape, examples
from emcore.messages import InputError
from emcore.tables import decoding, read
from emcore.tables.options import DECIMALS, ROLES, SCALES, SEPARATORS, Options
from emcore.tables.scales import find_scale
from emcore.tables.table import QUANTITIES, Table
from emcore.ui import shell, state, widgets

_KINDS = {
    "number": "numbers",
    "score": "whole scores",
    "flag": "yes or no",
    "category": "categories",
    "name": "names",
    "cas": "CAS numbers",
    "smiles": "SMILES",
    "id": "IDs",
    "text": "text",
}


def sources() -> None:
    """Upload, paste or pick an example."""
    uploads = st.session_state.setdefault("uploads", 0)

    def take_upload() -> None:
        if file := st.session_state[f"upload {uploads}"]:
            state.offer(state.File(file.name, file.getvalue()))
            st.session_state["uploads"] += 1  # a fresh uploader, which frees its copy of the bytes

    def take_paste() -> None:
        state.offer(state.File("pasted.txt", st.session_state["pasted"].encode()))

    left, right = st.columns([3, 2], vertical_alignment="center")
    left.file_uploader(
        "Upload your table",
        key=f"upload {uploads}",
        on_change=take_upload,
        label_visibility="visible",
        help="CSV, TSV, TXT, xlsx, xls or ods, with one row for each solvent",
    )
    with right.container(horizontal=True):
        with st.popover("Paste cells", icon=":material/content_paste:"), st.form("paste", border=False):
            st.text_area("Cells copied from a spreadsheet, with their headers", key="pasted", height=180, width=480)
            st.form_submit_button("Read these cells", on_click=take_paste)
        if title := st.menu_button("Examples", list(examples.FILES), icon=":material/science:"):
            state.offer(state.example(title))


def reading_options(file: state.File, table: Table | None) -> None:
    """The controls that messages about reading point to. `table` is None for a file that was refused."""
    chosen, tag = file.options, id(file)
    sheets = table.source.sheets if table and table.source else read.sheet_names(file.data)

    def choice(label: str, options: dict[str, Any], value: Any, **more: Any) -> Any:
        words = ["automatic", *options]
        index = next((i for i, word in enumerate(words) if word in options and options[word] == value), 0)
        return options.get(st.selectbox(label, words, index, key=f"{label} {tag}", **more))

    with st.form(f"reading {tag}", border=False):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            sheet = choice("Sheet", {name: name for name in sheets}, chosen.sheet) if sheets else None
            encodings = {name: name for name in ("utf-8", "utf-16", *decoding.CODE_PAGES)}
            encoding = None if sheets else choice("Encoding", encodings, chosen.encoding)
            separator = None if sheets else choice("Separator", SEPARATORS, chosen.separator)
            decimal = choice("Decimal", DECIMALS, chosen.decimal, help="Settles numbers such as 1,234")
            header = st.number_input(
                "Header row",
                0,
                value=chosen.header_row,
                placeholder="automatic",
                key=f"header {tag}",
                help="0 if there is none",
            )
            codes = st.text_input(
                "Gap code",
                " ".join(f"{code:g}" for code in chosen.gap_codes),
                placeholder="such as -999",
                key=f"codes {tag}",
            )
            again = st.form_submit_button("Read again")
        if table and table.source and table.source.edited:
            st.caption("Reading again starts from the file, without the cells that you edited here.")
    if again:
        try:
            numbers = tuple(float(code.replace("−", "-")) for code in codes.replace(", ", " ").split())
        except ValueError:
            shell.show_error(
                InputError(f"Gap code '{codes}' is not a number. Write numbers with spaces between, such as -999 9999.")
            )
            return
        options = Options(sheet, encoding, separator, decimal, header, numbers)
        if (
            table
            and table.source
            and (sheet, encoding, separator, header)
            == (chosen.sheet, chosen.encoding, chosen.separator, chosen.header_row)
        ):
            options = replace(table.source.options, decimal=decimal, gap_codes=numbers)
        state.offer(replace(file, options=options))
        st.rerun()


def how_it_was_read(table: Table) -> None:
    assert table.source
    st.markdown(" · ".join(f"**{name}:** {escape.markdown(value)}" for name, value in table.source.found.items()))
    reading_options(state.current_file(), table)


def _try(change: Callable[[], Table]) -> None:
    """Apply a change, or keep the table and say why not."""
    try:
        state.change(change())
    except InputError as error:
        st.session_state["refused change"] = error


def cells(table: Table) -> None:
    """The cells as written, to be edited in place."""
    rows = widgets.page_of(table.frame.shape, state.key("cells"))

    def apply(base: Table, edits: dict) -> None:
        lines = {rows.start + int(row): line for row, line in edits["edited_rows"].items()}
        lines |= dict(enumerate(filter(None, edits["added_rows"]), len(base.frame)))
        changes = {
            (row, int(name[1:])): text or ""
            for row, line in lines.items()
            for name, text in line.items()
            if name[0] == "c"
        }
        _try(lambda: read.with_edits(base, changes) if changes else base)

    base, arguments = widgets.editor(state.key(f"cells {rows.start}"), lambda: table, apply)
    page = base.source.body.cells.iloc[rows].reset_index(drop=True)
    settings = {
        base.title(j): st.column_config.TextColumn(
            pinned=column.kind == "name",
            width="medium" if column.kind == "name" else "small" if column.kind == "smiles" else None,
            alignment="right" if column.kind in QUANTITIES else "left",
        )
        for j, column in enumerate(base.columns)
    }
    page, config = widgets.by_position(page.set_axis([base.title(j) for j in range(page.shape[1])], axis=1), settings)
    st.data_editor(page, column_config=config, hide_index=True, num_rows="add", alt="The table as read", **arguments)
    st.caption("Double-click a cell to change it. Add a solvent in the empty row at the bottom.")


def _column_lines(table: Table) -> pd.DataFrame:
    miscible = table.marks[table.marks["kind"] == "miscible"].groupby("column")["value"].first()
    lines = []
    for j, column in enumerate(table.columns):
        found = ""
        if column.modelled:
            scale = find_scale(column, table.numbers(j))
            ends = [
                f"{word} {end:,.10g}"
                for word, end in (("from", scale.minimum), ("up to", scale.maximum))
                if np.isfinite(end)
            ]
            found = ", ".join([scale.kind, *ends])
        gaps = int(table.frame.iloc[:, j].isna().sum())
        lines.append(
            (
                table.title(j),
                _KINDS[column.kind],
                gaps,
                column.role,
                column.scale,
                column.minimum,
                column.maximum,
                miscible.get(j),
                found,
            )
        )
    numbers = ["Minimum", "Maximum", "Miscible means at least"]
    return pd.DataFrame(lines, columns=["Column", "Holds", "Gaps", "Role", "Scale", *numbers, "In use"]).astype(
        dict.fromkeys(numbers, float)
    )


def columns(table: Table) -> None:
    """Each column's role, scale and range, to be corrected."""

    def apply(base: Table, edits: dict) -> None:
        assert base.source
        old = base.source.options
        roles, scales, ranges, miscible = (dict(old.roles), dict(old.scales), dict(old.ranges), dict(old.miscible))
        for row, line in edits["edited_rows"].items():
            column = base.columns[int(row)]
            for field, chosen in (("Role", roles), ("Scale", scales), ("Miscible means at least", miscible)):
                if line.get(field) is not None:
                    chosen[column.name] = line[field]
                elif field in line:
                    chosen.pop(column.name, None)
            if {"Minimum", "Maximum"} & set(line):
                ranges[column.name] = line.get("Minimum", column.minimum), line.get("Maximum", column.maximum)
        _try(
            lambda: _checked(
                read.with_options(base, replace(old, roles=roles, scales=scales, ranges=ranges, miscible=miscible))
            )
        )

    _, arguments = widgets.editor(state.key("columns"), lambda: table, apply)
    lines = _column_lines(table)
    config = {
        "Role": st.column_config.SelectboxColumn(options=ROLES, required=True),
        "Scale": st.column_config.SelectboxColumn(options=SCALES, required=True, width="small"),
        "In use": st.column_config.TextColumn(width=220),
        **dict.fromkeys(["Minimum", "Maximum"], st.column_config.NumberColumn(width=100, format="%.12g")),
    }
    shown = [name for name in lines if name != "Miscible means at least" or lines[name].notna().any()]
    st.data_editor(
        lines,
        column_config=config,
        column_order=shown,
        hide_index=True,
        disabled=["Column", "Holds", "Gaps", "In use"],
        alt="How each column is used",
        **arguments,
    )
    st.caption(
        "Double-click to change. **fill**: its gaps are filled. **predictor**: it informs other columns, and its "
        "own gaps stay. "
        "**label** and **ignore**: carried along unused. No fill passes a minimum or maximum."
    )


def _checked(table: Table) -> Table:
    """Refuse a scale that its column cannot take now, rather than on a later page."""
    for j, column in enumerate(table.columns):
        if column.modelled and column.scale != "auto":
            find_scale(column, table.numbers(j))
    return table
