"""A strict stand-in for CuPy, whose kernels run on the CPU."""

import sys
from types import ModuleType, SimpleNamespace

import cupy as installed
import numpy as np

from checks.emulation.arrays import DeviceArray, check_call, checked, traffic
from checks.emulation.kernels import RawKernel

SIZE_DEPENDS_ON_VALUES = {"flatnonzero", "union1d"}


class Namespace(SimpleNamespace):
    """Stands for a part of CuPy, and can hold only names that this part has."""

    def __init__(self, real, **members):
        super().__init__(**{name: member for name, member in members.items() if getattr(real, name)})


class StandIn(ModuleType):
    """``free`` is the device memory that it reports, and the largest array that it lets the host send."""

    ndarray = DeviceArray

    def __init__(self, free=1 << 30):
        super().__init__("cupy")
        self.free, cuda = free, installed.cuda
        runtime = Namespace(
            cuda.runtime,
            getDeviceCount=lambda: 1,
            memGetInfo=lambda: (self.free, 1 << 34),
            CUDARuntimeError=cuda.runtime.CUDARuntimeError,
        )
        memory = Namespace(cuda.memory, OutOfMemoryError=cuda.memory.OutOfMemoryError)
        self.cuda, self.RawKernel = Namespace(cuda, runtime=runtime, memory=memory), RawKernel

    def get_default_memory_pool(self):
        return Namespace(installed.get_default_memory_pool(), free_bytes=lambda: 0)

    def upload(self, real, data, *arguments, **keywords):
        check_call(real, (data, *arguments), keywords)
        held = np.array(data.held if isinstance(data, DeviceArray) else data, *arguments, **keywords)
        if held.nbytes > self.free:
            raise installed.cuda.memory.OutOfMemoryError(held.nbytes, self.free)
        return DeviceArray(held)

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        real = getattr(installed, name)
        if name in ("array", "asarray"):
            return lambda *arguments, **keywords: self.upload(real, *arguments, **keywords)
        if name in SIZE_DEPENDS_ON_VALUES:
            traffic["to host"] += 8
        if name == "argsort":  # CuPy's is always stable
            return checked(real, lambda keys, kind=None: np.argsort(keys, kind="stable"))
        if name == "empty":  # so that reading what was never written shows
            return checked(real, lambda shape, dtype: np.full(shape, np.nan, dtype))
        return checked(real, getattr(np, name))


def has_gpu():
    try:
        return installed.cuda.runtime.getDeviceCount() > 0
    except installed.cuda.runtime.CUDARuntimeError:
        return False


def provide_cupy():
    """Put the stand-in in CuPy's place, unless there is a GPU."""
    if not has_gpu():
        sys.modules["cupy"] = StandIn()
