"""Physical constants (CODATA 2018, SI) and the range of problems that the solver accepts."""

import math

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0
VACUUM_PERMITTIVITY = 8.8541878128e-12
VACUUM_IMPEDANCE = 1 / (VACUUM_PERMITTIVITY * SPEED_OF_LIGHT)
ELEMENTARY_CHARGE = 1.602176634e-19
ELECTRON_MASS = 9.1093837015e-31
ATOMIC_MASS = 1.66053906660e-27
EARTH_RADIUS_KM = 6371.0

DB_PER_NEPER = 20 / math.log(10)
WAVENUMBER_PER_KM_PER_HZ = 2e3 * math.pi / SPEED_OF_LIGHT

MIN_FREQUENCY_HZ = 300.0
TOP_OF_VLF_HZ = 30_000.0
MAX_FREQUENCY_HZ = 60_000.0
MAX_ALTITUDE_KM = 1000.0
# The height steps always reach this high, so what is under it needs no wave carried upward.
AIR_KM = 40.0
# No ionosphere is this dense, but Wait's exponential passes it soon above the D region.
MAX_DENSITY_M3 = 1e14
# Where a medium is looked over: round heights, so that the rows of most tables fall on them.
SURVEY_KM = np.r_[0:40:2, 40:120:0.5, 120:150:1, 150:330:2, 330:MAX_ALTITUDE_KM:10, MAX_ALTITUDE_KM]
