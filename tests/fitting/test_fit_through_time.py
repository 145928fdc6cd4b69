"""The tables, the following and the errors, on a closed-form path of two modes."""

import numpy as np
import pytest
from scipy.linalg import hadamard

from jaxiono.case.status import SolverError
from jaxiono.fitting.records.following import Series, as_channels
from jaxiono.fitting.records.response_table import ResponseTable, Solved
from jaxiono.fitting.records.through_time import Doubts, fit_through_time

TIME_S = 120.0 * np.arange(30)
SHAPE = np.interp(TIME_S, [600, 1300, 3400], [0, 1, 0])
NOISE = np.array([0.005, 0.008])
CERTAIN = Doubts(np.zeros(2), np.zeros(2), 0.0)


def path(turn_per_km=0.4, second_mode=0.1, beat_per_km=0.2):
    def field(time_s, h, beta):
        sharpness = 1 / 0.3 - 1 / (0.3 + beta)
        first = np.exp((0.6 - 1.5j) * sharpness + (0.01 - 1j * turn_per_km) * h + 2e-4j * time_s)
        return first * (1 + second_mode * np.exp(1j * (beat_per_km * h + 1e-4 * time_s)))

    return field


def table_of(field):
    return ResponseTable(lambda *point: Solved(field(*point), True), (TIME_S[0], TIME_S[-1]), 0.3)


def observed(fields, change):
    logs = np.log(np.transpose([field(TIME_S, *change.T) for field in fields]))
    return as_channels(logs.real + 1j * np.unwrap(logs.imag, axis=0)) + np.array([3.0, -40.0])


def fitted(fields, data, doubts=CERTAIN, quiet=(TIME_S < 600,)):
    noise, arcs = np.tile(NOISE, (len(fields), 1)), np.zeros(data.shape[:2], int)
    series = Series(TIME_S, data, noise, arcs, np.array(quiet))
    return fit_through_time(series, [table_of(field) for field in fields], doubts)


def test_a_great_flare_is_followed_through_whole_turns_and_beyond_the_first_table():
    # The phase turns by 206° between nodes, and by 2.6 turns at the peak.
    fields, truth = [path(turn_per_km=0.9)], SHAPE[:, None] * [-17, 0.25]
    data = observed(fields, truth)
    fit = fitted(fields, data)
    assert np.all(np.abs(fit.change - truth) < [0.1, 0.01])
    assert fit.is_explained.all() and fit.is_inside.all()
    turned = np.ptp(data[:, 0, 1] - 2e-4 * TIME_S)
    assert np.ptp((data - fit.quiet_modelled)[:, 0, 1]) == pytest.approx(turned, abs=0.05)


def test_a_table_is_refined_where_modes_interfere():
    fields, truth = [path(second_mode=0.5, beat_per_km=0.7), path()], SHAPE[:, None] * [-6.5, 0.08]
    assert abs(table_of(fields[0]).check(TIME_S[11], truth[11])[0]) > 0.03
    fit = fitted(fields, observed(fields, truth))
    assert fit.table_error.max() < 0.012
    assert np.all(np.abs(fit.change - truth) < [0.1, 0.005])


def test_the_errors_are_the_scatter_of_fits_to_records_that_have_the_assumed_faults():
    fields, flare = [path()], SHAPE[:, None] * [-6, 0.08]
    doubts = Doubts(np.array([1.5, 0.03]), np.array([0.02, 0.2]) / 3600, 0.0)
    random, in_sigmas = np.random.default_rng(0), []
    # Eight records, in which each of the four faults is ±σ and no two go together.
    for signs in hadamard(8)[:, [1, 2, 4, 7]]:
        quiet, drift = doubts.quiet_state * signs[:2], doubts.drift_per_s * signs[2:]
        data = observed(fields, quiet + flare) + drift * TIME_S[:, None, None]
        fit = fitted(fields, data + NOISE * random.standard_normal(data.shape), doubts)
        miss = fit.change - flare
        in_sigmas.append([(miss - quiet) / fit.sigma, miss / fit.change_sigma])
    spread = np.sqrt(np.mean(np.square(in_sigmas), axis=(0, 2)))
    assert np.all((spread > 0.8) & (spread < 1.2))


def test_a_second_quiet_interval_takes_out_a_drift():
    fields, truth = [path()], np.interp(TIME_S, [600, 1300, 2800], [0, 1, 0])[:, None] * [-5, 0.05]
    data = observed(fields, truth) + np.array([0.1, 1.0]) * TIME_S[:, None, None] / 3600
    one, two = (fitted(fields, data, quiet=x) for x in ([TIME_S < 600], [TIME_S < 600, TIME_S > 2800]))
    assert np.abs(one.change - truth)[20, 0] > 1 and np.abs(two.change - truth)[20, 0] < 0.05


def test_a_level_alone_leaves_wide_errors_which_a_second_path_narrows():
    fields, truth = [path(), path(0.2)], SHAPE[:, None] * [-6, 0.08]
    data = observed(fields, truth)
    data[:, 0, 1] = np.nan
    alone, both = fitted(fields[:1], data[:, :1]), fitted(fields, data)
    assert alone.sigma[11, 0] > 2 and both.sigma[11, 0] < 0.2
    assert np.all(np.abs(alone.change - truth)[11] < 3 * alone.sigma[11])


def test_records_that_disagree_are_not_explained_and_widen_the_errors():
    fields, truth = [path(), path(0.3)], SHAPE[:, None] * [-6, 0.08]
    data = observed(fields, truth)
    data[15:20, 1, 1] += 0.5
    fit = fitted(fields, data)
    assert np.array_equal(np.flatnonzero(~fit.is_explained), range(15, 20))
    assert fit.sigma[17, 0] > 5 * fit.sigma[13, 0]


def test_a_solution_beside_a_failed_solve_or_at_the_limit_is_not_inside():
    def fragile(time_s, h, beta):
        if np.any(h < -7):
            raise SolverError("too low")
        return path()(time_s, h, beta)

    truth = SHAPE[:, None] * [-6, 0.08]
    fit = fitted([fragile], observed([path()], truth))
    assert not fit.is_inside[11] and fit.is_inside[truth[:, 0] > -3.5].all()
    fit = fitted([path()], observed([path()], SHAPE[:, None] * [0, -0.11]))
    assert not fit.is_inside[11] and fit.is_inside[:6].all()


def test_the_whole_record_decides_at_a_fold_and_says_when_it_cannot():
    def folded(time_s, h, beta):
        """Heights on either side of −4 km give the same field."""
        return np.exp(4 * beta + 0.05j * (h + 4) ** 2 + 0 * time_s)

    truth = np.interp(TIME_S, [600, 1800], [0, 1])[:, None] * [-8, 0.08]
    alone = fitted([folded], observed([folded], truth))
    assert alone.is_ambiguous[-1] and not alone.is_ambiguous[:5].any() and alone.sigma[-1, 0] > 2
    both = fitted([folded, path(0.1)], observed([folded, path(0.1)], truth))
    assert not both.is_ambiguous.any() and np.all(np.abs(both.change - truth) < [0.1, 0.005])
