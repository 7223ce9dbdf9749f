"""The sums behind SI and TI, over a band of rows of one frame after another.

There are two kernels with the same results. One is compiled for the processor at hand when it is
first used. The other needs only NumPy, and takes over if that fails.

The compiled one is LLVM IR, because Numba takes most of a second to start and OpenCV, which needs a
pass over the frame for each step, is several times slower.
"""

import ctypes
from collections.abc import Callable
from functools import cache
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import NDArray

from station.fileio.media.luma import Luma

Sums = NDArray[np.float64]
GRADIENT, GRADIENT_SQUARED, CHANGE, CHANGE_SQUARED, CLIPPED = range(5)

_LANES = 16
_SPARE_ROWS = 3  # The compiled kernel reads them before the first row.
_CACHE_LINE = 64
_STRIP_PIXELS = 2**16  # NumPy's intermediate arrays then stay in the processor's cache.


class NumpyBand:
    """Measures one band of rows in each frame, with NumPy.

    The first `own_rows` count for TI. The rows after them complete Sobel's window.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        own_rows: int,
        table: NDArray[np.int32],
        legal: tuple[int, int],
    ) -> None:
        self._own_rows = own_rows
        self._table = table
        self._legal = legal
        rows, width = shape
        memory = np.zeros((_SPARE_ROWS + rows) * width + _CACHE_LINE, np.int32)
        aligned = memory[-memory.ctypes.data % _CACHE_LINE // memory.itemsize :]
        self._levels = aligned[_SPARE_ROWS * width :][: rows * width].reshape(shape)

    def measure(self, luma: Luma) -> Sums:
        sums = np.zeros(5)
        step = max(2, _STRIP_PIXELS // luma.shape[1])
        for top in range(0, len(luma), step):
            codes, levels = luma[top : top + step], self._levels[top : top + step]
            new = self._table.take(codes, mode="wrap")  # The quickest mode. No code is beyond it.
            own = slice(max(0, self._own_rows - top))
            sums[[CHANGE, CHANGE_SQUARED]] += _moments(new[own] - levels[own])
            for beyond in (codes[own] < self._legal[0], codes[own] > self._legal[1]):
                sums[CLIPPED] += np.count_nonzero(beyond)
            levels[:] = new
            window = self._levels[max(0, top - 2) : top + step]
            sums[[GRADIENT, GRADIENT_SQUARED]] += _moments(_sobel(window))
        return sums


def _sobel(levels: NDArray[np.int32]) -> NDArray[np.float32]:
    across, down = levels[:, 2:] - levels[:, :-2], levels[2:] - levels[:-2]
    across, down = across[1:] + across[:-1], down[:, 1:] + down[:, :-1]
    x = (across[1:] + across[:-1]).astype(np.float32)
    y = (down[:, 1:] + down[:, :-1]).astype(np.float32)
    x *= x
    y *= y
    x += y
    return np.sqrt(x, out=x)


def _moments(values: NDArray[np.int32] | NDArray[np.float32]) -> tuple[float, float]:
    wide = values.astype(np.float64).ravel()
    return float(wide.sum()), float(np.einsum("i,i", wide, wide))  # dot would start BLAS threads.


class CompiledBand(NumpyBand):
    """Measures one band of rows in each frame, with the compiled kernel."""

    def measure(self, luma: Luma) -> Sums:
        kernel = compiled_kernel(luma.itemsize)
        # Machine code checks no bounds.
        assert kernel is not None
        assert luma.shape == self._levels.shape
        assert luma.strides[1] == luma.itemsize
        assert len(self._table) == 256**luma.itemsize
        sums = np.zeros(8)
        kernel(
            *(luma.ctypes.data, luma.strides[0], *luma.shape, self._own_rows),
            *(self._table.ctypes.data, *self._legal, self._levels.ctypes.data, sums.ctypes.data),
        )
        return sums[:5]


def quickest_band(luma: Luma) -> type[NumpyBand]:
    wide_enough = luma.shape[1] >= _LANES + 2
    return CompiledBand if wide_enough and compiled_kernel(luma.itemsize) else NumpyBand


def kernel_source(sample_bytes: int) -> str:
    look_ups = "\n".join(
        f"%found{lane + 1} = call <16 x i32> @look_up_lane("
        f"<16 x i32> %found{lane}, ptr %pixels_at, ptr %table, i64 {lane})"
        for lane in range(_LANES)
    )
    template = Template(Path(__file__).with_name("kernel.ll").read_text(encoding="utf-8"))
    return template.substitute(pixel=f"i{8 * sample_bytes}", look_ups=look_ups)


@cache
def compiled_kernel(sample_bytes: int) -> Callable[..., None] | None:
    """The kernel as machine code, or None if llvmlite cannot make it on this machine."""
    try:
        return _compile(sample_bytes)
    except Exception:  # A missing, broken or newer llvmlite: each raises something else.
        return None


def _compile(sample_bytes: int) -> Callable[..., None]:
    import llvmlite.binding as llvm

    llvm.check_jit_execution()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), jit=True
    )
    module = llvm.parse_assembly(kernel_source(sample_bytes))
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_sroa_pass()  # It keeps the running sums in registers.
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    pointer, size, code = ctypes.c_void_p, ctypes.c_int64, ctypes.c_int32
    signature = ctypes.CFUNCTYPE(None, pointer, *[size] * 4, pointer, code, code, pointer, pointer)
    if not (address := engine.get_function_address("measure")):
        raise LookupError("The compiled module has no kernel")
    kernel = signature(address)  # Its calls release the GIL.
    kernel.engine = engine  # type: ignore[attr-defined]  # It owns the machine code.
    return kernel
