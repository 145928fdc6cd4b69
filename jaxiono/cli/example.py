"""`jaxiono example`: list the shipped scenarios, or copy one and run it."""

import argparse
from pathlib import Path

from jaxiono.cli import parse
from jaxiono.cli.console import stdout
from jaxiono.examples import DEFAULT, catalogue, files_of
from jaxiono.formats.errors import InputError, suggestion
from jaxiono.formats.output import moved_in_when_whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help=f"which example; with --out alone, {DEFAULT}")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the copy and its results")


def _copy(name: str, folder: Path) -> None:
    with moved_in_when_whole(folder) as scratch:
        for file, content in files_of(name).items():
            if (folder / file).exists() and (folder / file).read_bytes() != content:
                raise InputError(
                    f"{folder / file} differs from the example's, and was left alone: run your copy with "
                    f"jaxiono {catalogue()[name].command}, or choose another --out"
                )
            (scratch / file).write_bytes(content)


def execute(arguments: argparse.Namespace) -> int | None:
    examples = catalogue()
    if arguments.name is None and arguments.out is None:
        for name, example in examples.items():
            stdout.print(f"{name:<{max(map(len, examples))}}  {example.title}")
        stdout.print("\nRun one with: jaxiono example NAME --out DIR")
        return None
    name = arguments.name or DEFAULT
    if name not in examples:
        raise InputError(f"there is no example {name!r}: {suggestion(name, examples)}")
    folder, command = arguments.out or Path(name), examples[name].command
    _copy(name, folder)
    out = folder / f"{name}.zarr" if command == "sweep" else folder
    words = [command, str(folder / f"{name}.toml"), "--out", str(out)]
    stdout.print(f"Copied. Running: jaxiono {' '.join(words)}\n")
    inner = parse(words)
    return inner.execute(inner)
