"""Write the workbook that the table tests read."""

from datetime import date
from pathlib import Path

from openpyxl import Workbook  # type: ignore[import-untyped]

Rows = list[list[object]]
CLEAN: Rows = [["time", "signal"], [0, 1.5], [10, -2.25], [20, 1234.5]]
INDENTED: Rows = [[None, *row] for row in CLEAN]
SHEETS: dict[str, Rows] = {
    "Notes": [["Measured on the old reader"]],
    "Clean": CLEAN,
    "Text": [[" Time", "SIGNAL "], ["0", "1,5"], [" 10", "-2,25"], ["20", "1.234,5"]],
    "Offset": [["Plate 2"], [], *INDENTED[:2], [], *INDENTED[2:]],
    "Faults": [
        ["time", "error", "date", "formula", "gap"],
        [0, 1, 1, 1, "#N/A"],
        [1, "#DIV/0!", date(2024, 2, 1), "=A3*2", None],
        [2, 3, 3, 3, 3],
    ],
    "Far": CLEAN,
}


def main() -> None:
    """Write sheets.xlsx beside this script."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in SHEETS.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook["Far"]["XFD1048576"] = 1
    workbook.save(Path(__file__).with_name("sheets.xlsx"))


if __name__ == "__main__":
    main()
