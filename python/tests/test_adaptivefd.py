import gc
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import adaptivefd as afd

EXAMPLES = Path(__file__).parents[2] / "examples"


def fin(**keys):
    conditions = {"left": "u = 1", "right": "dn(u) = 0"}
    return afd.problem("dxx(u) = a*u", **{"x": (0, 1), "boundary": conditions, "tolerance": 1e-7, **keys})


def test_an_obstacle_has_its_contact_circle():
    s = afd.solve("min(-laplacian(u), u - g) = 0", x=(-1, 1), y=(-1, 1), boundary="u = w", tolerance=1e-5,
                  define={"g": "0.5 - r^2", "w": "if(r < 0.5, g, 0.25 - 0.5*log(2*r))"})
    assert s(0.8, 0) == pytest.approx(0.25 - 0.5 * np.log(1.6), abs=1e-5)
    assert s(np.zeros((2, 1)), [0, 0.1, 2]).shape == (2, 3)
    assert np.isnan(s(0, 2))
    (front,) = s.free_boundary
    assert np.hypot(*front.T) == pytest.approx(0.5, abs=0.01)
    assert s.summary["estimated_error"] < 1e-5
    assert s._repr_png_().startswith(b"\x89PNG")
    assert len(s.plot().images) == 1


def test_the_values_are_not_copied_and_outlive_the_solution():
    s = fin(define={"a": 4}).solve()
    x, u = s["x"], s.values
    assert np.shares_memory(u, s["u"]) and not u.flags.writeable
    del s
    gc.collect()
    fin(define={"a": 9}).solve()
    assert u == pytest.approx(np.cosh(2 * (1 - x)) / np.cosh(2), abs=1e-7)


def test_a_problem_is_solved_again_with_new_parameters():
    p = fin(define={"a": 1})
    for a in [1, 4, 4.1, 0]:
        s = p.solve(a=a)
        assert s(1) == pytest.approx(1 / np.cosh(np.sqrt(a)), abs=1e-7)
        assert s.integrate("a*u") == pytest.approx(s.integrate("dn(u)", over="left"), abs=1e-5)
    assert p.solve(a="2 + 0*x").evaluate("a") == pytest.approx(2)


def test_a_parameter_may_move_the_box():
    p = fin(define={"a": 1, "length": 1}, x=(0, "length"))
    p.solve()
    assert p.solve(length=2)(2) == pytest.approx(1 / np.cosh(2), abs=1e-7)


def test_a_domain_may_be_given_whole():
    disc = {"x": (-1.1, 1.1), "y": (-1.1, 1.1), "inside": {"rim": "r < 1"}}
    assert afd.solve("-laplacian(u) = 4", domain=disc, boundary="u = 0")(0, 0) == pytest.approx(1, abs=1e-4)


def test_data_outside_define_is_pointed_there():
    with pytest.raises(afd.InputError, match="initial: Data goes into define"):
        afd.problem("dt(u) = dxx(u)", x=(0, 1), boundary="u = 0", end=1, initial=afd.Data([0, 1, 0], x=(0, 1)))


def test_an_array_is_data():
    y, x = np.meshgrid(np.linspace(0, 1, 5), np.linspace(0, 2, 9), indexing="ij")
    wall = afd.Data(x + 3 * y, y=(0, 1), x=x[0])
    s = afd.solve("laplacian(u) = 0", x=(0, 2), y=(0, 1), boundary="u = g", define={"g": wall})
    assert s(1.3, 0.2) == pytest.approx(1.9)


def test_a_host_drives_a_run():
    p = afd.problem("dt(u) = dxx(u) + q", x=(0, 1), boundary="dn(u) = 0", define={"q": 1}, initial=0, end=3)
    assert p.advance(1).integrate("u") == pytest.approx(1)
    assert p.set(q=-2).advance(2).integrate("u") == pytest.approx(-1)
    assert p.set(q=afd.Data([0, 4], x=(0, 1))).advance(3).integrate("u") == pytest.approx(1, abs=1e-3)
    with pytest.raises(afd.InputError, match="between"):
        p.advance(1)


def test_a_system_has_its_unknowns():
    s = afd.solve(["dxx(p) = 0", "dxx(q) = p"], unknowns=["p", "q"], x=(0, 1), boundary=["p = 2", "q = x^2"])
    assert s(0.3, unknown="q") == pytest.approx(0.09)
    assert s["p"] == pytest.approx(2)


def test_a_file_is_loaded_and_saved(tmp_path):
    s = afd.load(EXAMPLES / "obstacle.toml").set({"grid.tolerance": 1e-3}).solve()
    assert s.summary["error"]["max"] < 1e-3
    s.save(tmp_path / "u.csv")
    assert np.loadtxt(tmp_path / "u.csv", delimiter=",", skiprows=1)[:, 2] == pytest.approx(s.values)


def test_errors_name_their_place(tmp_path):
    with pytest.raises(afd.InputError, match=r"^equation: .*laplacian"):
        afd.solve("laplacain(u) = 1", x=(0, 1), boundary="u = 0")
    with pytest.raises(afd.InputError, match="Nothing is defined as 'b'"):
        fin(define={"a": 1}).solve(b=2)
    with pytest.raises(afd.SolveError):
        afd.solve("-dxx(u) = 10*exp(u)", x=(0, 1), boundary="u = 0")
    (tmp_path / "bad.toml").write_text("\nequasion = 1\n")
    with pytest.raises(afd.InputError, match="bad.toml, line 2"):
        afd.load(tmp_path / "bad.toml")


def test_a_warning_points_to_the_caller():
    with pytest.warns(afd.AccuracyWarning, match="not met") as caught:
        fin(define={"a": 4}, grid={"max_level": 5}).solve()
    assert caught[0].filename == __file__


def test_progress_is_told_and_may_stop_the_solve():
    seen = []
    fin(define={"a": 4}).solve(seen.append)
    assert seen[-1].nodes > seen[0].nodes
    with pytest.raises(ZeroDivisionError):
        fin(define={"a": 4}).solve(lambda _: 1 / 0)


def test_ctrl_c_interrupts_a_run_which_can_go_on():
    p = afd.problem("dt(u) = laplacian(u)", x=(0, 1), y=(0, 1), boundary="u = 1", initial=1, end=100,
                    grid={"min_level": 9, "max_level": 9}, time={"method": "explicit", "max_steps": 10**10})
    times = []

    # A job in the background starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    interrupt = threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        interrupt.start()
        p.advance(100, lambda now: times.append(now.time))
    assert p.advance(max(times, default=0) + 1e-5)(0.5, 0.5) == pytest.approx(1)


def test_threads_solve_at_once():
    with ThreadPoolExecutor(3) as pool:
        ends = list(pool.map(lambda a: fin(define={"a": a * a}).solve()(1), [1, 2, 3]))
    assert ends == pytest.approx(1 / np.cosh([1, 2, 3]), abs=1e-7)
