"""plan.xlsx: a sheet for each carrier that a planner can edit and have scored."""

from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from raysys.plan.records import CarrierSummary
from raysys.report.reasons import planner_table
from raysys.report.results import Results
from raysys.report.summary import carrier_table
from raysys.storage import atomic, safe_name

WHOLE, SIGNED, PERCENT = "#,##0", "+#,##0;-#,##0;0", "0%"
OVERVIEW = {
    "carrier": ("Carrier", "@", 12),
    "passengers_now": ("Passengers today", WHOLE, 14),
    "passengers_plan": ("Passengers planned", WHOLE, 14),
    "gain_percent": ("Gain %", "0.0", 10),
    "gain_low_percent": ("Likely from %", "0.0", 10),
    "gain_high_percent": ("Likely to %", "0.0", 10),
    "gain_together_percent": ("If all plans fly %", "0.0", 10),
    "budget": ("Budget", WHOLE, 16),
    "cost_plan": ("Cost of plan", WHOLE, 16),
    "bound_gap_percent": ("Gap to bound %", "0.000", 10),
}
# The first five titles are the ones that `raysys whatif --plan` reads.
ROUTES = {
    "carrier": ("Carrier", "@", 9),
    "origin": ("Origin", "@", 9),
    "dest": ("Dest", "@", 9),
    "flights_now": ("Flights now", WHOLE, 10),
    "flights_plan": ("Flights plan", WHOLE, 10),
    "change": ("Change", SIGNED, 10),
    "cost_per_flight": ("Cost per flight", WHOLE, 11),
    "seats_per_flight": ("Seats per flight", WHOLE, 10),
    "passengers_now": ("Passengers now", WHOLE, 13),
    "passengers_plan": ("Passengers plan", WHOLE, 13),
    "load_now": ("Load now", PERCENT, 9),
    "load_plan": ("Load plan", PERCENT, 9),
    "next_flight": ("Next flight wins", WHOLE, 11),
    "reason": ("Why", "@", 110),
}
HEADER_ROW = 3  # counted from zero


def write_workbook(results: Results, path: Path) -> None:
    summary, options = results.summary, {"strings_to_formulas": False, "strings_to_urls": False}
    title = f"Frequency plan for {summary.month}{' (simulated market)' * summary.simulated}"
    with atomic(path) as scratch, xlsxwriter.Workbook(scratch, options) as book:
        overview = book.add_worksheet("Summary")
        overview.write(0, 0, title, book.add_format({"bold": True, "font_size": 14}))
        overview.write(1, 0, f"Costs are in {summary.cost_unit}. Read the sheet Assumptions first.")
        _table(book, overview, carrier_table(summary).reset_index(), OVERVIEW)
        for carrier, plan in results.plan.groupby("carrier", sort=False):
            sheet = book.add_worksheet(safe_name(carrier))
            _carrier_sheet(
                book, sheet, planner_table(plan, summary.cost_unit), summary.carriers[carrier]
            )
        notes = [("Warning", text) for text in summary.warnings]
        notes += [("Forecast", summary.held_out.verdict)]
        notes += [("Assumption", text) for text in summary.assumptions]
        sheet = book.add_worksheet("Assumptions")
        sheet.set_column(0, 0, 14, book.add_format({"bold": True, "valign": "top"}))
        sheet.set_column(1, 1, 120, book.add_format({"text_wrap": True, "valign": "top"}))
        for row, note in enumerate(notes):
            _text_row(sheet, row, note)


def _text_row(sheet: Any, row: int, texts: tuple[str, ...]) -> None:
    for column, text in enumerate(texts):
        sheet.write_string(row, column, text)


def _table(
    book: Any, sheet: Any, table: pd.DataFrame, columns: dict[str, tuple[str, str, int]]
) -> None:
    heading = book.add_format(
        {"bold": True, "text_wrap": True, "bg_color": "#1767aa", "font_color": "white"}
    )
    for column, (name, (title, form, width)) in enumerate(columns.items()):
        style = book.add_format(
            {"num_format": form} | ({"bg_color": "#fff6d5"} if name == "flights_plan" else {})
        )
        sheet.set_column(column, column, width)
        sheet.write(HEADER_ROW, column, title, heading)
        # write() would take {=...} for a formula, whatever the workbook's options.
        write = sheet.write_string if form == "@" else sheet.write_number
        for row, value in enumerate(table[name], start=HEADER_ROW + 1):
            if pd.notna(value):
                write(row, column, value, style)
    sheet.set_row(HEADER_ROW, 32)
    sheet.freeze_panes(HEADER_ROW + 1, 0)
    sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(table), len(columns) - 1)


def _carrier_sheet(book: Any, sheet: Any, table: pd.DataFrame, summary: CarrierSummary) -> None:
    _table(book, sheet, table, ROUTES)
    first, last = HEADER_ROW + 2, HEADER_ROW + 1 + len(table)
    signed, whole = (book.add_format({"num_format": form}) for form in (SIGNED, WHOLE))
    for row, change in enumerate(table["change"], start=first):
        sheet.write_formula(f"F{row}", f"=E{row}-D{row}", signed, change)
    sheet.data_validation(
        f"E{first}:E{last}", {"validate": "integer", "criteria": ">=", "value": 0}
    )
    sheet.write(
        "A1",
        "Edit the yellow column. To score it, run: raysys whatif --model FOLDER --plan plan.xlsx",
    )
    sheet.write("A2", "Budget left:", book.add_format({"bold": True}))
    sheet.merge_range("C2:D2", "", whole)
    left = f"={summary.budget}-SUMPRODUCT(E{first}:E{last},G{first}:G{last})"
    sheet.write_formula("C2", left, whole, summary.budget - summary.cost_plan)
