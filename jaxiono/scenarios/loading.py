"""Reading a scenario from its own file, or from another program's."""

import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from jaxiono.formats.errors import MAX_SCENARIO_BYTES, InputError, located
from jaxiono.formats.lwpc.cases import is_lwpc_input, parse_lwpc_input
from jaxiono.formats.section import validated
from jaxiono.formats.several_cases import for_each_case, listed_cases
from jaxiono.formats.text import read_text
from jaxiono.scenarios.schema import Scenario


def load_scenarios(path: str | PathLike[str]) -> list[Scenario]:
    """Read every case of a file: its [[cases]], LWPC's `start`s, or a LongwaveModePropagator batch."""
    path = Path(path)
    text = read_text(path, MAX_SCENARIO_BYTES)
    with located(path):
        return for_each_case(lambda case: validated(Scenario, case, path.parent), _cases(text, path))


def load_scenario(path: str | PathLike[str]) -> Scenario:
    """Read a TOML scenario, or an LWPC input file or LongwaveModePropagator JSON file of one case."""
    scenarios = load_scenarios(path)
    if len(scenarios) > 1:
        raise InputError(
            f"{path}: the file has {len(scenarios)} cases, where one is needed. "
            "`jaxiono run` and `load_scenarios` take several cases"
        )
    return scenarios[0]


def _cases(text: str, path: Path) -> list[dict[str, Any]]:
    suffix = path.suffix.lower()
    if suffix == ".json" or text.lstrip().startswith("{"):
        from jaxiono.formats.lmp_input import parse_lmp_input  # its splines are slow to import

        return parse_lmp_input(text)
    if suffix == ".inp" or (suffix != ".toml" and is_lwpc_input(text)):
        return parse_lwpc_input(text, path.parent)
    try:
        return listed_cases(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line ([0-9]+)", str(error))
        quoted = f": {text.split(chr(10))[int(line[1]) - 1].strip()[:80]}" if line else ""
        raise InputError(f"not valid TOML: {error}{quoted}") from error
