# The public names. Each is imported when it is first used, and type checkers read them here.

from . import plot as plot
from .batching import batch as batch
from .blocks import (
    Transmission as Transmission,
    admittance as admittance,
    booker_roots as booker_roots,
    permittivity as permittivity,
    reflection_matrix as reflection_matrix,
    t_matrix as t_matrix,
    transmission as transmission,
)
from .cache.folder import enable_compile_cache as enable_compile_cache
from .case.dipole import Dipole as Dipole
from .case.options import Adaptive as Adaptive, Options as Options
from .case.status import SolverError as SolverError, Status as Status
from .earth.firi import FiriDRegion as FiriDRegion
from .earth.fitted_d_region import FittedDRegion as FittedDRegion
from .earth.grounds import named_ground as named_ground
from .earth.path_knots import PathKnots as PathKnots
from .earth.path_point import PathPoint as PathPoint
from .earth.real_paths import RealPaths as RealPaths
from .earth.setting import Setting as Setting, locate as locate
from .fitting.fit import fit as fit
from .fitting.observation_files import read_observations as read_observations
from .fitting.observations import Observations as Observations
from .fitting.records.fit import fit_records as fit_records
from .fitting.result import Fit as Fit
from .fitting.sensitivity import density_sensitivity as density_sensitivity
from .formats.ground_maps import read_ground_map as read_ground_map
from .formats.profiles import read_ionosphere as read_ionosphere
from .formats.records.goes import read_xray_flux as read_xray_flux
from .formats.records.reading import read_record as read_record
from .formats.tracks import read_track as read_track
from .medium.ionosphere import Ion as Ion, Ionosphere as Ionosphere
from .medium.knots import KnotProfile as KnotProfile
from .medium.priors import Unknown as Unknown
from .medium.profiles import (
    ChapmanProfile as ChapmanProfile,
    JoinedProfile as JoinedProfile,
    SummedProfile as SummedProfile,
    TableProfile as TableProfile,
    WaitCollisions as WaitCollisions,
    WaitProfile as WaitProfile,
)
from .medium.segments import SegmentedWaveguide as SegmentedWaveguide
from .medium.waveguide import GeomagneticField as GeomagneticField, Ground as Ground, Waveguide as Waveguide
from .modes.result import ModeProfiles as ModeProfiles, Modes as Modes
from .numerics.numbers import ValidityWarning as ValidityWarning
from .places.geodesy import Paths as Paths, along_bearing as along_bearing, geodesics as geodesics
from .places.orbits import circular_orbit as circular_orbit
from .places.positions import Positions as Positions
from .places.transmitters import Transmitter as Transmitter
from .results.fields import Fields as Fields, PowerBudget as PowerBudget
from .runs.solving import run as run
from .scenarios.loading import load_scenario as load_scenario, load_scenarios as load_scenarios
from .solve import (
    fields as fields,
    find_modes as find_modes,
    mode_profiles as mode_profiles,
    power_budget as power_budget,
)
from .sweeps.filling import sweep as sweep
from .waveforms.currents import ReturnStroke as ReturnStroke, SampledCurrent as SampledCurrent
from .waveforms.result import Waveform as Waveform
from .waveforms.waveform import waveform as waveform
