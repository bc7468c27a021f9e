"""CUDA source compiled for the CPU, and launched with its arguments checked against its declaration."""

import ctypes
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from checks.emulation.arrays import DeviceArray

TYPES = {"double": np.float64, "float": np.float32, "integer": np.int64, "unsigned": np.uint32}


@cache
def build(code, name):
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "kernel.so"
        options = ["-O1", "-std=c++17", "-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-fcf-protection=none", "-w"]
        command = ["g++", *options, "-include", Path(__file__).with_name("block.h"), "-xc++", "-", "-o", library]
        subprocess.run(command, input=f"{code}\nEXPORT({name})", text=True, check=True)
        launch = ctypes.CDLL(str(library)).launch
    launch.restype = ctypes.c_bool
    return launch


def parameters(code, name):
    """Return the dtype of each parameter, whether it is a pointer, and its name."""
    types = TYPES | {"real": TYPES[re.search(r"typedef (\w+) real;", code)[1]]}
    declared = re.findall(r"(\w+)(\*?) (\w+)(?:,|\s*$)", re.search(rf"\b{name}\(([^)]*)\)", code)[1])
    return [(types[kind], bool(star), label) for kind, star, label in declared]


def pack(argument, dtype, pointer, label):
    """Return a one-element array that holds the argument as the kernel receives it."""
    if not pointer:
        if type(argument) is not dtype:
            raise TypeError(f"{label} must be a {dtype.__name__}, not {type(argument).__name__}")
        return np.array([argument])
    if not isinstance(argument, DeviceArray) or argument.dtype != dtype or not argument.held.flags.c_contiguous:
        raise TypeError(f"{label} must be a contiguous device array of {dtype.__name__}")
    return np.array([argument.held.ctypes.data], np.uintp)


class RawKernel:
    seed = 0  # of the order of blocks, warps and threads; 0 is forward

    def __init__(self, code, name):
        self.launch, self.parameters = build(code, name), parameters(code, name)
        self.waits = "__syncthreads" in code or "__shfl" in code

    def __call__(self, grid, block, args):
        (blocks,), (size,) = grid, block
        if not (0 < blocks <= 1 << 16 and 0 < size <= 1024 and size % 32 == 0):
            raise ValueError(f"cannot launch {blocks} blocks of {size} threads")
        packed = [pack(argument, *parameter) for argument, parameter in zip(args, self.parameters, strict=True)]
        addresses = (ctypes.c_void_p * len(packed))(*(value.ctypes.data for value in packed))
        if not self.launch(blocks, size, self.seed, self.waits, addresses):
            raise RuntimeError("the threads of a block wait at different places")
