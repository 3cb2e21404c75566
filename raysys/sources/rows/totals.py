"""Adding up a stream of rows by their keys, while more of them are being read."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain
from queue import Full, Queue

import pyarrow as pa
from pyarrow import acero

WAITING_PARTS = 2


def added_up(first: pa.Table, rest: Iterator[pa.Table], sums: Sequence[str]) -> pa.Table:
    """Every other column is a key. `rest` is read on this thread, where Ctrl-C can reach it."""
    waiting: Queue[pa.Table | None] = Queue(WAITING_PARTS)
    batches = (batch for part in iter(waiting.get, None) for batch in part.to_batches())
    source = acero.RecordBatchReaderSourceNodeOptions(
        pa.RecordBatchReader.from_batches(first.schema, batches)
    )
    grouping = acero.AggregateNodeOptions(
        [(name, "hash_sum", None, name) for name in sums],
        keys=[name for name in first.column_names if name not in sums],
    )
    plan = acero.Declaration(
        "aggregate", grouping, [acero.Declaration("record_batch_reader_source", source)]
    )
    with ThreadPoolExecutor(1) as adder:
        totals = adder.submit(plan.to_table, use_threads=False)

        def hand_over(part: pa.Table | None) -> None:
            while not totals.done():  # if it has failed, nothing will make room
                with suppress(Full):
                    return waiting.put(part, timeout=1)

        try:
            for part in chain([first], rest):
                if totals.done():  # it has failed, and says why below
                    break
                hand_over(part)
        finally:
            hand_over(None)
    return totals.result().select(first.column_names)
