"""How much work a device takes at once."""

import torch

CPU_CELLS = 1 << 17  # to stay in cache
BYTES_A_CELL = 640  # twenty doubles are alive for each cell, in a quarter of the memory
USUAL_MEMORY = 8 << 30


def batch_cells(device: torch.device) -> int:
    if device.type == "cpu":
        return CPU_CELLS
    known = device.type == "cuda"
    memory = torch.cuda.get_device_properties(device).total_memory if known else USUAL_MEMORY
    return int(memory) // BYTES_A_CELL
