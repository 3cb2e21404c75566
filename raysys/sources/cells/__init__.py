"""Sheets of cells, and the dates, codes and numbers in them."""
