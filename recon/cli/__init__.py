"""The `recon` program, and what its commands share. Each command lives with its subject."""

import gc
import os
import signal
import sys
from importlib.metadata import version

from recon.formats.code import hide

_ONE_FLIGHT = ("check", "demo", "reconstruct")


def main() -> None:
    from recon.cli.commands import app  # the commands import this package for its options

    gc.set_threshold(1_000_000)  # importing JAX and pandas makes a million objects, and none of them is garbage
    if sys.argv[1:2] and sys.argv[1] in _ONE_FLIGHT:
        os.environ.setdefault("PJRT_NPROC", "1")  # XLA's threads would only hand small matrices to and fro
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # and these would spin, unused
        sys.setswitchinterval(1e-4)  # or each return from NumPy or XLA would wait 5 ms for a thread that imports
        if _xarray_loads_extras():
            hide("dask", "pint")
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        if signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:  # nohup has it ignored
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))  # so that we tidy up
    try:
        app(prog_name="recon")
    finally:
        gc.freeze()  # nor need they be searched at exit


def _xarray_loads_extras() -> bool:
    """These versions import Dask and pint for no use. Later ones do not, and would fail if Dask were hidden."""
    year, month, *_ = version("xarray").split(".")
    return (int(year), int(month)) <= (2026, 9)


# CPython maps its stack in pieces of 16 kB, and unmaps each on leaving it. A loop that happens to lie at the edge of
# one then spends most of its time in the kernel. A large frame gets a piece with room for all the frames below it.
main.__code__ = main.__code__.replace(co_stacksize=2**16)
