"""Dollars of one year in those of another, by the US Bureau of Labor Statistics' CPI-U."""

from typing import Any

import numpy as np

# Annual means of all items for all urban consumers; 1982 to 1984 is 100.
FIRST_YEAR = 1990
CPI = [
    *(130.7, 136.2, 140.3, 144.5, 148.2, 152.4, 156.9, 160.5, 163.0, 166.6),
    *(172.2, 177.1, 179.9, 184.0, 188.9, 195.3, 201.6, 207.3, 215.3, 214.5),
    *(218.1, 224.9, 229.6, 233.0, 236.7, 237.0, 240.0, 245.1, 251.1, 255.7),
    *(258.8, 271.0, 292.7, 304.7, 313.7, 321.9),
]


def inflation(since: Any, until: Any) -> Any:
    """The factor between years, or arrays of them. Beyond the index, prices stand still."""
    years = FIRST_YEAR + np.arange(len(CPI))
    return np.interp(until, years, CPI) / np.interp(since, years, CPI)
