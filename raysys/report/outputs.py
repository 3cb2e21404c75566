"""All of a run's files."""

from pathlib import Path

from raysys.report.page import write_page
from raysys.report.pairs import pair_table
from raysys.report.results import DETAILS, Results
from raysys.report.summary import write_summary
from raysys.report.workbook import write_workbook
from raysys.storage import write_csv, write_text


def write_outputs(results: Results, folder: Path) -> None:
    """summary.json comes last, so a folder that has it is whole."""
    (folder / "summary.json").unlink(missing_ok=True)
    write_csv(folder / "plan.csv", results.plan)
    write_csv(folder / "changes.csv", results.changes)
    write_csv(folder / "convergence.csv", results.convergence)
    write_text(folder / "details.json", DETAILS.dump_json(results.details).decode())
    pairs = pair_table(results)
    write_page(results, pairs, folder / "report.html")
    write_workbook(results, pairs, folder / "plan.xlsx")
    write_summary(results.summary, folder)
