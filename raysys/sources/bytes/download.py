"""Fetching the tables that BTS serves at plain addresses, with retries and resume."""

import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

import requests
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential

from raysys.errors import RaysysError, suggestion

# name: (file name before _YEAR_NUMBER.zip, months in a file)
DOWNLOADS = {
    "db1b-market": ("Origin_and_Destination_Survey_DB1BMarket", 3),
    "db1b-coupon": ("Origin_and_Destination_Survey_DB1BCoupon", 3),
    "db1b-ticket": ("Origin_and_Destination_Survey_DB1BTicket", 3),
    "ontime": ("On_Time_Reporting_Carrier_On_Time_Performance_1987_present", 1),
    "ontime-marketing": ("On_Time_Marketing_Carrier_On_Time_Performance_Beginning_January_2018", 1),
}
ATTEMPTS = 5
TIMEOUT_SECONDS = 60
Progress = Callable[[int, int | None], None]  # bytes so far, bytes in all


def file_names(table: str, first: int, last: int) -> list[str]:
    """The files that cover the periods from `first` to `last`."""
    if table not in DOWNLOADS:
        raise RaysysError(f"'{table}' cannot be downloaded. {suggestion(table, DOWNLOADS)}")
    if first > last:
        raise RaysysError("--from is later than --to. Swap them.")
    stem, months = DOWNLOADS[table]
    names = (f"{stem}_{p // 12}_{p % 12 // months + 1}.zip" for p in range(first, last + 1))
    return list(dict.fromkeys(names))


def fetch(url: str, target: Path, progress: Progress, first_wait: float = 1.0) -> None:
    """`target` appears only when it is a sound zip; until then the bytes are in a .part file."""
    if zipfile.is_zipfile(target):
        return
    part = target.with_name(target.name + ".part")
    retrying = Retrying(
        retry=retry_if_exception_type(requests.RequestException),
        stop=stop_after_attempt(ATTEMPTS),
        wait=wait_exponential(first_wait, max=30),
        reraise=True,
    )
    try:
        retrying(_continue, url, part, progress)
    except requests.RequestException as error:
        raise RaysysError(
            f"{url}: gave up after {ATTEMPTS} attempts ({error}). "
            "Run the command again to go on from where it stopped."
        ) from None
    if not _is_sound(part):
        part.unlink()
        raise RaysysError(
            f"{url}: the answer is an error page or a damaged zip. "
            "Check that BTS has published this period, and try again."
        )
    part.replace(target)


def _continue(url: str, part: Path, progress: Progress) -> None:
    have = part.stat().st_size if part.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS) as response:
        if response.status_code == 416:  # nothing is left to send
            return
        if response.status_code == 404:
            raise RaysysError(f"{url}: BTS has no such file. Choose months that it has published.")
        response.raise_for_status()
        have = have if response.status_code == 206 else 0
        length = response.headers.get("Content-Length")
        total = have + int(length) if length else None
        with part.open("ab" if have else "wb") as file:
            for block in response.iter_content(1 << 16):
                have += file.write(block)
                progress(have, total)


def _is_sound(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error):
        return False
