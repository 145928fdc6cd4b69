"""The command line. A command is a module with `add_arguments(parser)` and `execute(arguments)`."""

import argparse
import atexit
import gc
import importlib
import importlib.metadata
import sys
from collections.abc import Sequence

from jax.errors import JaxRuntimeError

from jaxiono.cache.folder import enable_compile_cache
from jaxiono.case.status import SolverError
from jaxiono.cli.console import show_error, showing_warnings

COMMANDS = {
    "run": "compute a scenario's fields and draw them",
    "sweep": "solve a scenario for many values of its numbers, into a Zarr store",
    "fit": "fit a scenario's ionosphere to observed fields",
    "example": "list the shipped scenarios, or copy one and run it",
}

BAD_INPUT, SOLVER_FAILED, INTERRUPTED = 2, 1, 130


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="jaxiono", description="ELF/VLF fields from the ground to satellites."
    )
    parser.add_argument("--version", action="version", version=importlib.metadata.version("jaxiono"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        # Only the chosen command is imported, so that none pays for another's libraries.
        if name in words[:1]:
            module = importlib.import_module(f"jaxiono.cli.{name}")
            module.add_arguments(command)
            command.add_argument("--traceback", action="store_true", help="on an error, show where it arose")
            command.set_defaults(execute=module.execute)
    return parser.parse_args(words)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return the exit status. `execute` may return one of its own."""
    if argv is None:
        # In a process of our own, collecting garbage often, and again at exit, would cost two seconds.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # Wherever Dask is installed, xarray spends half a second on importing it.
        if sys.argv[1:2] in (["run"], ["fit"]):
            sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with showing_warnings():
            enable_compile_cache()
            return arguments.execute(arguments) or 0
    except (ValueError, OSError, MemoryError, JaxRuntimeError, SolverError) as error:
        if arguments.traceback:
            raise
        show_error(str(error) or "out of memory")
        return BAD_INPUT if isinstance(error, ValueError | OSError) else SOLVER_FAILED
    except KeyboardInterrupt:
        show_error("interrupted")
        return INTERRUPTED
