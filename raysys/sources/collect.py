"""Reading everything under the user's paths, through a cache keyed by content."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash

from raysys.errors import RaysysError
from raysys.sources.files import Source, files_under, unpack
from raysys.sources.reader import Reading, layouts, read
from raysys.sources.tables import TABLES
from raysys.storage import atomic, digest, write_text

CACHE_VERSION = 1  # raise it when a change to the readers changes what they return
SHARE_OUT_BYTES = 256 << 20  # below this, starting other processes costs more than it saves
Task = Callable[[], Reading]
RunTasks = Callable[[Sequence[Task]], Iterable[Reading]]


@dataclass(frozen=True)
class Collection:
    readings: list[Reading]
    skipped: list[str]  # files in folders that hold no known table
    cached: int


def collect(
    paths: Sequence[Path], cache: Path | None = None, share_out: RunTasks | None = None
) -> Collection:
    """Every header is checked before any file is read through."""
    found, skipped = _find(paths)
    entries = [cache and _entry(cache, source, number) for source, number, _ in found]
    readings = [
        _load(entry, label) if entry else None
        for entry, (_, _, label) in zip(entries, found, strict=True)
    ]
    todo = [i for i, reading in enumerate(readings) if reading is None]
    tasks = [partial(_read_and_keep, *found[i][:2], entries[i]) for i in todo]
    size = sum(path.stat().st_size for path in {found[i][0].path for i in todo})
    if share_out and len(tasks) > 1 and size >= SHARE_OUT_BYTES:
        fresh = share_out(tasks)
    else:
        fresh = (task() for task in tasks)
    for i, reading in zip(todo, fresh, strict=True):
        readings[i] = reading
    return Collection([r for r in readings if r], skipped, len(found) - len(todo))


def _find(paths: Sequence[Path]) -> tuple[list[tuple[Source, int, str]], list[str]]:
    """Each recognised sheet as (source, its number in the source, label)."""
    found, skipped = [], []
    for file, named in files_under(paths):
        sheets = [
            (source, number, layout.sheet.label)
            for source in unpack(Source(file))
            for number, layout in enumerate(layouts(source))
        ]
        found += sheets
        if file.stat().st_size == 0 and (named or file.suffix in (".csv", ".zip", ".gz")):
            raise RaysysError(f"{file}: is empty. Download or save it again.")
        if not sheets and named:
            raise _unknown(file)
        if not sheets:
            skipped.append(str(file))
    if not found:
        raise _unknown(", ".join(map(str, paths)))
    return found, skipped


def _unknown(where: object) -> RaysysError:
    return RaysysError(
        f"{where}: no header of a known table was found. A panel needs the columns month, origin, "
        "dest, carrier, flights and passengers. The other tables are: "
        f"{', '.join(table.title for table in TABLES if table.name != 'panel')}."
    )


def _entry(cache: Path, source: Source, number: int) -> Path:
    """A file is hashed once; after that its size and times stand for its content."""
    stat = source.path.stat()
    memo = cache / digest(source.path.resolve(), stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)
    if not memo.exists():
        content = xxhash.xxh3_128()
        with source.path.open("rb") as stream:
            while block := stream.read(1 << 20):
                content.update(block)
        write_text(memo, content.hexdigest())
    return cache / f"{digest(CACHE_VERSION, memo.read_text(), source.members, number)}.parquet"


def _read_and_keep(source: Source, number: int, entry: Path | None) -> Reading:
    reading = read(layouts(source)[number])
    if entry:
        facts = json.dumps(vars(reading) | {"rows": None})
        with atomic(entry) as scratch:
            table = pa.Table.from_pandas(reading.rows).replace_schema_metadata({"facts": facts})
            pq.write_table(table, scratch)
    return reading


def _load(entry: Path, label: str) -> Reading | None:
    try:
        table = pq.read_table(entry)
        stored = Reading(**json.loads(table.schema.metadata[b"facts"]))
    except (OSError, pa.ArrowException, TypeError):  # not there yet, or unusable: read the file
        return None
    return replace(stored, label=label, rows=table.to_pandas())
