"""The `recon` command."""

import gc

from recon.cli.commands import app


def main() -> None:
    gc.set_threshold(100_000)  # importing JAX and pandas makes a million objects, and none of them is garbage
    app(prog_name="recon")
