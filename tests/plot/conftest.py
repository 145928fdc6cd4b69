"""Fields of the toy waveguide, on the Earth and off it."""

import matplotlib as mpl
import numpy as np
import pytest
import toy_guide
from matplotlib.figure import Figure

import jaxiono as jx

mpl.use("agg")


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def solve(toy):
    """`jx.fields` itself, with the toy in place of the mode sum."""

    def fields(*points, frequency_hz=2e4, guide=None):
        return jx.fields(guide or toy_guide.guide(), toy_guide.SOURCE, frequency_hz, *points)

    return fields


def _on_earth(time, receivers):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("jaxiono.routes.evaluation.by_modes", toy_guide.by_modes)
        return jx.locate("NWC", time, receivers, upper_regions=False, uniform=False).fields()


@pytest.fixture(scope="session")
def path():
    """From NWC over Sydney, which is 3880 km away, and out to sea. The Sun has set on the second half."""
    return _on_earth("2010-03-20T09:30Z", jx.along_bearing("NWC", 118, np.linspace(600, 5000, 45)))


@pytest.fixture(scope="session")
def station():
    times = np.datetime64("2010-03-20T04:00") + np.array([0, 12, 18], "timedelta64[h]")
    return _on_earth(None, jx.Positions(-33.9, 151.2, time=times))


@pytest.fixture(scope="session")
def coverage():
    return _on_earth("2010-03-20T09:30Z", jx.Positions([[-36.0], [-30.0]], [128.0, 138.0, 148.0]))
