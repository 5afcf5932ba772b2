"""The `recon` program, and what its commands share. Each command lives with its subject."""

import gc


def main() -> None:
    from recon.cli.commands import app  # the commands import this package for its options

    gc.set_threshold(100_000)  # importing JAX and pandas makes a million objects, and none of them is garbage
    app(prog_name="recon")
