"""One solution in the calls of another: its set-up, its fields and its mesh."""
import math
import random
import re

import numpy as np
import pytest

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import Mesh, Space, System, div, dot, dt, grad, sin  # noqa: E402

approx = pytest.approx
x, y, _ = fem.position()


def jointed_square(simplices):
    """Of 4 by 4 squares, with two lines inside."""
    def node(i, j):
        return 5 * j + i
    quads = [(node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)) for j in range(4) for i in range(4)]
    lines = {name: [(node(i, j), node(i, j + 1)) for j in range(4)]
             for name, i in (("left", 0), ("seam", 1), ("joint", 2), ("right", 4))}
    lines["rest"] = [(node(i, j), node(i + 1, j)) for i in range(4) for j in (0, 4)]
    cells = [half for a, b, c, d in quads for half in ((a, b, c), (a, c, d))] if simplices else quads
    return Mesh.from_arrays([(i / 4, j / 4) for j in range(5) for i in range(5)], cells, boundaries=lines)


CHOICES = dict(diffusion=(1, 3, "jump", "of u", "tensor"), velocity=((0, 0), (1, 0.5), (40, 0)), reaction=(0, 2, -3),
               source=(1, sin(3 * x * y)), right=("fixed", "flux", "robin"), joint=(None, 1, 5, "fixed", "sheet"),
               seam=(None, 2), method=("auto", "ls", "gls", "galerkin"), solver=("auto", "direct", "iterative"),
               degree=(2, 3), is_own=(False, False, False, True))


def solve_chosen(mesh, chosen, reuse=None):
    system = System(mesh)
    u = system.scalar("u")
    diffusion = {"jump": fem.where(x < 0.4, 1, 9), "of u": 1 + u * u, "tensor": 1}.get(
        chosen["diffusion"], chosen["diffusion"])
    if chosen["is_own"]:
        flux = system.vector("flux", Space.hdiv)
        system.equation(flux + diffusion * grad(u))
        system.equation(div(flux) + chosen["reaction"] * u - chosen["source"])
    else:
        flux = system.convection_diffusion(u, diffusion=diffusion, tensor=(1, 4) * (chosen["diffusion"] == "tensor"),
                                           **{name: chosen[name] for name in ("velocity", "reaction", "source")})
    system.fix(u, y, "left")
    system.fix_normal(flux, 0, "rest")
    for name in ("right",) if chosen["is_own"] else ("right", "joint", "seam"):
        if chosen[name] == "fixed":
            system.fix(u, 0.5, name)
        elif chosen[name] == "flux":
            system.fix_normal(flux, 0.2, name)
        elif chosen[name] in ("robin", "sheet"):
            system.boundary_equation(dot(flux, fem.normal()) - u, name)
        elif chosen[name]:
            system.contact(chosen[name], name)
    return system.solve(degree=chosen["degree"], solver=chosen["solver"], verify=False, reuse=reuse,
                        method="auto" if chosen["is_own"] else chosen["method"])


@pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
@pytest.mark.parametrize("simplices", [False, True])
def test_reuse_changes_no_result_whatever_differs(simplices, steps=60, seed=1):
    mesh, draw = jointed_square(simplices), random.Random(seed + simplices)
    points = [(0.1, 0.2), (0.4, 0.9), (0.6, 0.4), (0.95, 0.55)]
    chosen, last = {name: values[0] for name, values in CHOICES.items()}, None
    for _ in range(steps):
        # Most steps change one thing, so that much of the set-up is kept, and often go back to the first choice.
        for name in draw.sample(sorted(CHOICES), draw.choice((1, 1, 2))):
            chosen[name] = draw.choice(CHOICES[name][:1] + CHOICES[name])
        try:
            fresh = solve_chosen(mesh, chosen)
        except fem.Error as error:
            with pytest.raises(type(error), match=re.escape(str(error))):
                solve_chosen(mesh, chosen, last)
            continue
        last = solve_chosen(mesh, chosen, last)
        for name in ("u", "flux"):
            assert last.evaluate(points, name) == approx(fresh.evaluate(points, name), rel=1e-6, abs=1e-7), chosen
        assert last.estimate() == approx(fresh.estimate(), rel=1e-5, abs=1e-9), chosen
        assert (last.unknowns(), last.estimate_is_bound()) == (fresh.unknowns(), fresh.estimate_is_bound()), chosen
        assert last.warnings() == fresh.warnings(), chosen


def cubic_and_quadratic():
    """Two solutions on the same cells that are exact: x^3 + y, and x y."""
    return fem.poisson(exact="x^3+y", degree=5), fem.poisson(exact="x*y", degree=2)


def test_a_field_belongs_to_its_solution_in_the_calls_of_any():
    a, b = cubic_and_quadratic()
    gap = a["u"] - b["u"]
    for host in (a, b):
        assert host.evaluate(gap, (0.5, 0.25)) == approx(0.25)
        assert host.evaluate(grad(gap), (0.5, 0.25)) == approx([0.5, 0.5])
        assert host.evaluate(div(x * a["flux"] + b["u"] * b["flux"]), (0.5, 0.25)) == approx(-2.25 - 0.3125)
        assert host.evaluate(host.data(gap), (0.4, 0.3)) == approx(0.244)
        assert host.integrate(gap**2) == approx(1 / 7 + 1 / 4 - 1 / 5 + 1 / 9)
        assert host.integrate(a["u"]**4 - b["u"], "ymin") == approx(1 / 13, rel=1e-9)  # beyond the rule of b
        assert host.integrate(dot(a["flux"] - b["flux"], fem.normal()), "xmax") == approx(-2.5)


def test_a_field_is_data_for_any_system_on_the_same_cells():
    head, _ = cubic_and_quadratic()
    system = System(Mesh.box((4, 4)))
    u = system.scalar("u")
    system.convection_diffusion(u, velocity=grad(head["u"]), source=3 * x * x + head["u"] - x**3 - y)
    system.fix(u, head["u"] - x**3 - y + x)
    first = system.solve(degree=5)
    assert first.evaluate(u, (0.3, 0.4)) == approx(0.3)
    system.fix(u, first[u] + 1)  # of the same system, too
    assert system.solve(degree=3).integrate(u - first[u]) == approx(1)
    with pytest.raises(fem.InputError, match="as the system gave it"):
        system.fix(first["u"], 0)
    assert system.solve(degree=3, adapt=fem.Adapt(max_unknowns=2000)).integrate(u - first[u]) == approx(1)


def test_a_field_on_other_cells_has_its_own_values():
    coarse, fine = fem.poisson(exact="x*y", degree=2), fem.poisson(exact="x^3+y", degree=4, cells=(3, 5))
    gap = fine["u"] - coarse["u"]
    assert fine.integrate(gap) == approx(0.5)
    assert fine.evaluate(gap, (0.5, 0.25)) == approx(0.25)
    assert fine.evaluate(fine.data(gap), (0.4, 0.3)) == approx(0.244)


def test_a_field_keeps_its_time():
    system = System(Mesh.box(4))
    u = system.scalar("u")
    system.convection_diffusion(u)
    system.initial(u, sin(math.pi * x))
    system.output("scaled", system.time() * u)
    states = []
    system.solve(degree=6, time=fem.Time(0.1, outputs=[0.05], tolerance=1e-7, at_output=states.append))
    early, late = states
    decay = np.exp(-math.pi**2 * np.array([0.05, 0.1]))
    assert late.evaluate(early["scaled"] - late["u"], 0.5) == approx(0.05 * decay[0] - decay[1], rel=1e-4)
    assert late.evaluate(dt(early["u"] * late["u"]), 0.5) == approx(-2 * math.pi**2 * decay.prod(), rel=1e-3)
    with pytest.raises(fem.InputError, match="solution.data"):
        system.fix(u, dt(late["u"]))


def test_the_mesh_of_a_driver_has_its_boundaries_and_none_of_its_data():
    mesh = fem.poisson(dirichlet_xmax=7, point_source="0.5,0.5,1", boundary_west="x<1e-9").mesh()
    for cells in (mesh, mesh.refined()):
        system = System(cells)
        u = system.scalar("u")
        system.convection_diffusion(u)
        system.fix(u, 2, "west")
        assert system.solve().evaluate(u, (0.9, 0.5)) == approx(2)


def test_an_adapted_run_has_the_same_history_in_both_kinds_of_summary(tmp_path):
    solution = fem.poisson(degree=2, exact="tanh(20*(x-0.3-t))", cells=4, time_end=0.4, output_interval=0.1,
                           time_tolerance=1e-2, adapt_max_unknowns=100, summary=tmp_path / "run.csv")
    table = fem.load(tmp_path / "run.csv")
    assert len(table.runs) == 1 and table.history("time") == approx([0.1, 0.2, 0.3, 0.4])
    assert len(set(table.history("cells"))) > 1
    for key in ("cells", "unknowns", "error_l2"):
        assert table.history(key) == approx(solution.study.history(key))
