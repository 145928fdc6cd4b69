"""Small jobs outside a trace are compiled quickly, until optimising would have paid."""

import gc

import pytest

from jaxiono.numerics import compiling


def quick_for(effort, solves):
    with effort.for_about(solves):
        return effort.quickly.get()


def test_quick_code_serves_until_its_work_is_spent(monkeypatch):
    monkeypatch.delenv("XLA_FLAGS")
    effort = compiling._Effort(quick_solves=10)
    assert [quick_for(effort, solves) for solves in (4, None, 6, 1, 0)] == [True, False, True, False, False]
    assert not effort.quickly.get()


def test_a_level_that_the_user_has_set_is_left_alone(monkeypatch):
    monkeypatch.setenv("XLA_FLAGS", "--xla_backend_optimization_level=3")
    assert not quick_for(compiling._Effort(quick_solves=10), 1)


def test_each_level_is_compiled_once_and_both_give_the_result(monkeypatch, no_cached_programs):
    monkeypatch.delenv("XLA_FLAGS")
    monkeypatch.setattr(compiling, "effort", compiling._Effort(quick_solves=2))
    asked, options = [], compiling._compiler_options
    monkeypatch.setattr(
        compiling, "_compiler_options", lambda quickly: asked.append(quickly) or options(quickly)
    )
    doubled = compiling.compiled(lambda x: 2 * x)
    for _ in range(4):
        with compiling.effort.for_about(1):
            assert doubled(3) == 6
    assert asked == [True, False]
    assert options(True)["xla_backend_optimization_level"] == 0
    assert "xla_backend_optimization_level" not in options(False)


def test_the_garbage_collector_is_left_as_it_was_found():
    def failing(x):
        assert not gc.isenabled()
        raise KeyError(x)

    with pytest.raises(KeyError):
        compiling.compiled(failing)(1)
    assert gc.isenabled()
