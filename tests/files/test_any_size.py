"""A messy file is read alike on both sides of every size at which a reader changes its way."""

from pathlib import Path

import pytest

from lotwise.files.reading import open_source
from lotwise.files.table import ReadOptions
from lotwise.files.text import blocks, dialect, encodings, read_text, scanned_text

HEADER = "sku,description,demand,order_cost"
ROWS = [f"A-{at},Steel bolt,{100 + at % 50},{20 + at % 7}" for at in range(1200)]
# Each makes the file above a large one in one respect.
THRESHOLDS = {
    "search for totals": [(read_text, "_SPREADSHEET_ROWS", 100)],
    "search for padding": [(dialect, "_SEARCHED_BYTES", 1000)],
    "sample of the encoding": [(encodings, "_SAMPLE_BYTES", 1000), (encodings, "_CHUNK", 4096)],
    "blocks of the careful reader": [(read_text, "_BLOCK_BYTES", 4096)],
    "fast reader": [(scanned_text, "LEAST_BYTES", 0), (blocks, "BLOCK_BYTES", 8192)],
    "blocks read again": [(scanned_text, "LEAST_BYTES", 0), (scanned_text, "KEPT_BYTES", 0)],
}
THRESHOLDS["all"] = [change for changes in THRESHOLDS.values() for change in changes]


def sums(rows, label=","):
    figures = [[int(cell) for cell in row.split(",")[2:]] for row in rows]
    return ",".join([label, *(str(sum(column)) for column in zip(*figures, strict=True))])


# The lines below the header, and how many SKUs they add to `ROWS`.
MESSES = {
    "sums first": ([sums(ROWS), *ROWS], 0),
    "sums last": ([*ROWS, sums(ROWS)], 0),
    "sums with a description": ([*ROWS, sums(ROWS, ",Everything")], 0),
    "sums under a code": ([*ROWS, sums(ROWS, "ZZ,Everything")], None),
    "sums first under a code": ([sums(ROWS, "ZZ,Everything"), *ROWS], None),
    "sums above a note": ([*ROWS, sums(ROWS), "", "Printed on 1 May"], 0),
    "a total": ([*ROWS, sums(ROWS, "Grand total,")], 0),
    "a subtotal": ([*ROWS[:600], sums(ROWS[:600], "Bolts total,"), *ROWS[600:]], 0),
    "a subtotal with no name": ([*ROWS[:600], sums(ROWS[:600]), *ROWS[600:]], None),
    "the header again": ([*ROWS[:900], HEADER, *ROWS[900:]], 0),
    "blank lines": ([*ROWS[:900], "", ",,,", *ROWS[900:], "", ""], 0),
    "a footnote": ([*ROWS, "", "Source: the ERP export"], 0),
    "a row of units": ([",,per year,EUR", *ROWS], 0),
    "padding late": ([*ROWS, 'Z, "Bolt, long", 5, 6'], 1),
    "a short row late": ([*ROWS[:1100], "Z,Bolt,5", *ROWS[1100:]], 1),
    "a line break in a cell": ([*ROWS, 'Z,"Bolt\nlong",5,6'], 1),
    "a decimal comma late": ([*ROWS, 'Z,Bolt,"5,5",6'], 1),
    "a currency late": ([*ROWS, "Z,Bolt,5,$6"], 1),
    "an accent late": ([*ROWS, "Z,Crème brûlée,5,6"], 1),
}


def reading(lines):
    Path("in.csv").write_bytes("\n".join([HEADER, *lines, ""]).encode("cp1252"))
    table = open_source("in.csv", ReadOptions(recognises=HEADER.split(",")[2:].__contains__), "")
    try:
        return table.collect().rows(), table.notes
    finally:
        table.close()


@pytest.mark.parametrize("mess", MESSES)
def test_no_threshold_changes_the_rows_or_the_notes(mess):
    lines, added = MESSES[mess]
    rows, notes = reading(lines)
    if added is None:  # it may be a SKU, so it is either skipped or named
        assert notes
    else:
        assert len(rows) == len(ROWS) + added
    for name, changes in THRESHOLDS.items():
        with pytest.MonkeyPatch.context() as patch:
            for change in changes:
                patch.setattr(*change)
            assert reading(lines) == (rows, notes), name


def test_a_file_of_140_000_rows_loses_its_sums_and_keeps_a_late_padded_row():
    many = [f"A-{at},Steel bolt zinc plated,{100 + at % 50},{20 + at % 7}" for at in range(140_000)]
    for lines in ([sums(many), *many], [*many, sums(many)]):
        assert len(reading(lines)[0]) == len(many)
    assert reading([*many, 'Z, "Bolt, long", 5, 6'])[0][-1][1] == "Bolt, long"
