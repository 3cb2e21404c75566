"""Catching a tensor on the wrong device, with no GPU at hand."""

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves


class one_device_only(TorchDispatchMode):
    """Fails on any operation that meets a tensor elsewhere. As on a GPU, CPU scalars may mix in."""

    def __init__(self, device):
        super().__init__()
        self.device = torch.device(device)

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **(kwargs or {}))
        for tensor in tree_leaves((args, kwargs, result)):
            if isinstance(tensor, torch.Tensor) and tensor.dim():
                assert tensor.device == self.device, f"{operation} met a tensor on {tensor.device}"
        return result
