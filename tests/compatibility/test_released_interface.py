"""Every name, signature, command, flag and scenario key of 0.1.0 still works, and means the same."""

import json

import numpy as np
import pytest
import released
import xarray as xr

import jaxiono as jx
from jaxiono import cli, examples
from jaxiono.problems.problem import build


def recorded(name):
    return json.loads((released.STORED / f"{name}.json").read_text(encoding="utf-8"))


def breaks(old, new):
    """The ways in which a call that suited the old parameters may not suit the new."""
    for place, (name, then) in enumerate(old.items()):
        if name not in new:
            yield f"{name} is gone"
            continue
        (old_kind, old_default), (kind, default) = then.split(" ", 1), new[name].split(" ", 1)
        if kind not in (old_kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is now {kind}"
        elif old_kind.startswith("POSITIONAL") and list(new).index(name) != place:
            yield f"{name} has moved"
        if old_default not in ("required", default):
            yield f"{name} has the default {default}, and had {old_default}"
    for name in new.keys() - old.keys():
        if new[name].endswith("required") and not new[name].startswith("VAR_"):
            yield f"{name} is new and required"


def test_names_and_signatures():
    old, new = recorded("callables"), released.callables()
    assert not old.keys() - new.keys()
    faults = [f"{name}: {fault}" for name in old if old[name] for fault in breaks(old[name], new[name])]
    # None is the map on real paths, and still the sea in the uniform waveguide that 0.1.0 gave.
    assert faults == ["locate: ground has the default None, and had 'sea'"]
    assert jx.locate("NWC", "2010-03-20T04:30Z").values["conductivity_s_per_m"] == 4


@pytest.mark.parametrize(
    "changed",
    [
        lambda a: 0,
        lambda b, a=1: 0,
        lambda a, *, b=1: 0,
        lambda a, b=2: 0,
        lambda a, c=0, b=1: 0,
        lambda a, b=1, *, c: 0,
    ],
)
def test_a_broken_signature_would_be_seen(changed):
    assert list(breaks(released.parameters(lambda a, b=1: 0), released.parameters(changed)))


def test_commands_and_flags():
    new = released.commands()
    for name, old in recorded("commands").items():
        assert old.keys() <= new[name].keys()
        assert all(old.get(flag) for flag, is_required in new[name].items() if is_required)
        assert cli.parse([name, "x", "--out", "y", "--traceback"]).traceback
    with pytest.raises(SystemExit, match="0"):
        cli.parse(["--version"])


def test_examples_keep_their_names():
    assert recorded("examples").keys() <= examples.catalogue().keys()


@pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")
@pytest.mark.parametrize("name", released.RUNS)
def test_scenario_keys_give_the_solver_the_same_numbers(name, tmp_path):
    new = released.meaning(build(jx.load_scenario(released.written(name, tmp_path))))
    for key, old in recorded("meanings")[name].items():
        np.testing.assert_allclose(new[key], old, rtol=1e-6, atol=1e-12, err_msg=key)


def test_keys_of_a_fit(toy, tmp_path):
    assert (
        cli.main(["fit", str(released.written("fit", tmp_path)), "--out", str(tmp_path), "--no-figures"]) == 0
    )
    fitted = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))["parameters"]
    assert fitted.keys() >= {"h_prime_km", "beta_per_km", "conductivity_s_per_m", "gain_db"}


@pytest.mark.parametrize(("name", "variable"), [("sweep", "electric_db_jacobian"), ("table", "electric_db")])
def test_keys_of_a_sweep(name, variable, toy, tmp_path):
    assert cli.main(["sweep", str(released.written(name, tmp_path)), "--out", str(tmp_path / "store")]) == 0
    store = xr.open_zarr(tmp_path / "store")
    assert (store["status"] == 0).all() and np.isfinite(store[variable]).all()
