"""Write the workbooks that the table tests read."""

from datetime import date
from pathlib import Path

import xlsxwriter  # type: ignore[import-untyped]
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


def write_formulas() -> None:
    """Write formulas.xlsx, in which XlsxWriter stores 0 for each result that it is not given."""
    with xlsxwriter.Workbook(Path(__file__).with_name("formulas.xlsx")) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(
            "A1", ["time", "placeholder", "supplied", "empty", "one placeholder"]
        )
        sheet.write_row("F1", ["array", "array's second column"])
        for time, row in enumerate([2, 3, 4]):
            sheet.write(f"A{row}", time)
            sheet.write(f"B{row}", f"=A{row}+1")
            sheet.write_formula(f"C{row}", f"=A{row}*2", value=2 * time)
            sheet.write_formula(f"D{row}", f"=A{row}/2", value="")
        sheet.write_column("E2", [5, 6, "=SUM(E2:E3)"])
        sheet.write_array_formula("F2:G4", "{=A2:B4+1}")


def write_sheets() -> None:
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
    write_sheets()
    write_formulas()
