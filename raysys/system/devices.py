"""How much work a device takes at once, and how it gets there."""

from typing import Any, TypeVar

import numpy as np
import torch

Array = TypeVar("Array", np.ndarray, torch.Tensor)  # before and after `uploaded`
CPU_CELLS = 1 << 17  # to stay in cache
BYTES_A_CELL = 640  # twenty doubles are alive for each cell, in a quarter of the memory
USUAL_MEMORY = 8 << 30


def batch_cells(device: torch.device) -> int:
    if device.type == "cpu":
        return CPU_CELLS
    known = device.type == "cuda"
    memory = torch.cuda.get_device_properties(device).total_memory if known else USUAL_MEMORY
    return int(memory) // BYTES_A_CELL


def uploaded(record: Any, device: torch.device) -> Any:
    """A dataclass of arrays of one type, with tensors in their place. They travel together."""
    arrays = {name: np.asarray(array) for name, array in vars(record).items()}
    whole = torch.tensor(np.concatenate(list(arrays.values()), axis=None), device=device)
    parts = whole.split([array.size for array in arrays.values()])
    return type(record)(*(p.view(a.shape) for p, a in zip(parts, arrays.values(), strict=True)))
