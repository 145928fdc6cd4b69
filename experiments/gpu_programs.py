"""What XLA's compiler makes of jaxiono for an NVIDIA H100. It needs no card, and nothing here is a GPU time.

    pip install "jax[cuda12]"    # 6 GB, so best in an environment of its own
    python experiments/gpu_programs.py [PROGRAM ...]

Each turn of a loop launches its kernels anew, so the script fails if a fixed loop has over 100 turns. The
test of an open loop's end waits for the host. No program is run.
"""

import argparse
import re
import sys
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import diffrax
import jax
import numpy as np
from jax._src import xla_bridge

import jaxiono as jx

MOST_TURNS = 100
ANTENNA, FREQUENCY_HZ = jx.Dipole(power_w=1e3), 19_800
UPPER = jx.TableProfile([0, 110, 180, 350, 600], [4e9, 4e9, 3e9, 2.5e11, 5e10])
# The card's published figures, in the form that XLA reads.
CARD = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 84_929_347_584,
    "memory_bandwidth": 3_352_320_000_000,
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}


def night_guide(h_prime_km: Any, beta_per_km: Any = 0.5) -> jx.Waveguide:
    density = jx.JoinedProfile(jx.WaitProfile(h_prime_km, beta_per_km), UPPER)
    return jx.Waveguide(jx.Ionosphere(density), jx.GeomagneticField(52_000, -55, 80), jx.Ground(4, 81))


def level(h_prime_km: Any, farthest_km: float = 5000.0, **choices: Any) -> Any:
    points = np.linspace(0.1, 1, 16) * farthest_km, 500.0
    return jx.fields(night_guide(h_prime_km), ANTENNA, FREQUENCY_HZ, *points, **choices).magnetic_db.mean()


def along_a_pass() -> Callable[[Any], Any]:
    track = jx.circular_orbit(-27.0, 140.0, 660.0, "2010-03-20T14:30Z", duration_s=400, points=200)
    paths = jx.locate("NWC", receivers=track, uniform=False).along_paths()

    def mean_level(h_prime_km: Any) -> Any:
        under = paths.with_d_region(lambda _: jx.WaitProfile(h_prime_km, 0.5))
        return under.fields(ANTENNA, FREQUENCY_HZ).magnetic_db.mean()

    return mean_level


def adaptively(h_prime_km: Any) -> Any:
    integrator = jx.Adaptive(diffrax.Tsit5(), diffrax.PIDController(rtol=1e-7, atol=1e-7))
    return level(h_prime_km, options=jx.Options(integrator=integrator))


def sferic(h_prime_km: Any) -> Any:
    return jx.waveform(night_guide(h_prime_km), jx.Dipole(moment=1.0), jx.ReturnStroke(), 1000.0).magnetic


# Each gives a function of h′, and the shape of its argument.
PROGRAMS: dict[str, Callable[[], tuple[Callable[[Any], Any], tuple[int, ...]]]] = {
    "batch": lambda: (jax.vmap(level), (1024,)),
    "gradient": lambda: (jax.vmap(jax.value_and_grad(level)), (1024,)),
    "pass": lambda: (along_a_pass(), ()),
    "plane-waves": lambda: (lambda h_prime_km: level(h_prime_km, 600.0, method="spectral"), ()),
    "waveform": lambda: (sferic, ()),
    "diffrax": lambda: (jax.vmap(adaptively), (16,)),
}


def absent_card() -> Any:
    """JAX's public way to such a device wants a real one."""
    figures = " ".join(f"{name}: {value}" for name, value in CARD.items())
    target = (
        'platform_name: "CUDA" dnn_version_info { major: 9 } runtime_version { major: 12 minor: 9 } '
        f"gpu_device_info {{ cuda_compute_capability {{ major: 9 }} {figures} }}"
    )
    jax.devices()
    topology = xla_bridge._topology_factories["cuda"]("", target_config=target, topology="1x1x1")
    return topology._make_compile_only_devices()[0]


def longest_loop(name: str) -> int:
    """Prints the program's row of the table."""
    function, shape = PROGRAMS[name]()
    argument = jax.ShapeDtypeStruct(shape, float, sharding=jax.sharding.SingleDeviceSharding(absent_card()))
    # diffrax checks its arguments by a call to the host that only an error makes. Building it needs a card.
    unchecked = mock.patch("equinox.internal.error_if", lambda value, *_, **__: value)
    with mock.patch("jax.default_backend", return_value="gpu"), unchecked:
        lowered = jax.jit(function).lower(argument)
    program = lowered.compile({"xla_gpu_autotune_level": 0, "xla_gpu_enable_triton_gemm": False})
    text = program.as_text()
    turns = [int(count) for count in re.findall(r'known_trip_count":\{"n":"(\d+)', text)]
    kernels, longest = text.count(" fusion(") + text.count(" custom-call("), max(turns, default=0)
    on_host = len(re.findall(r'custom_call_target="[^"]*(?:callback|host)', text, re.IGNORECASE))
    gigabytes = program.memory_analysis().temp_size_in_bytes / 1e9
    open_loops = text.count(" while(") - len(turns)
    print(f"| {name} | {kernels} | {longest} | {open_loops} | {on_host} | {gigabytes:.1f} GB |", flush=True)
    return longest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="*", metavar="PROGRAM", help=f"any of {', '.join(PROGRAMS)}")
    names = parser.parse_args().programs or list(PROGRAMS)
    if unknown := set(names) - set(PROGRAMS):
        parser.error(f"there is no program {unknown.pop()!r}")
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_compilation_cache", False)
    warnings.simplefilter("ignore", jx.ValidityWarning)
    print("| | kernels | turns of the longest fixed loop | open loops | calls to the host | working memory |")
    sys.exit(int(max(map(longest_loop, names)) > MOST_TURNS))


if __name__ == "__main__":
    main()
