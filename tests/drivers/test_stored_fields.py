"""One solve feeds the next: -subdomain, and the fields of earlier results as data."""
import math
import os

import numpy as np
import pytest
from conftest import ROOT

import lsfem as fem

pytest.importorskip("lsfem._core")
from lsfem import InputError, Mesh, System, Time  # noqa: E402

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("ignore::lsfem.SolutionWarning")
DATA = ROOT / "tests/data"
x, y, _ = fem.position()


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """With strips.msh: the unit square in three strips along x, of 6 by 2 squares each, cut into triangles."""
    monkeypatch.chdir(tmp_path)

    def node(i, j):
        return 7 * j + i + 1
    groups = {(2, name): [cell for i in range(6) for j in (2 * k, 2 * k + 1) for cell in (
        (node(i, j), node(i + 1, j), node(i + 1, j + 1)), (node(i, j), node(i + 1, j + 1), node(i, j + 1)))]
        for k, name in enumerate(("base", "water", "lid"))}
    groups |= {(1, name): [(node(i, j), node(i + 1, j)) for i in range(6)]
               for name, j in (("bottom", 0), ("floor", 2), ("ceiling", 4), ("top", 6))}
    groups |= {(1, name): [(node(i, j), node(i, j + 1)) for j in (2, 3)] for name, i in (("inlet", 0), ("outlet", 6))}
    groups |= {(0, "pins"): [(node(0, 0),), (node(0, 6),)], (0, "peg"): [(node(6, 6),)]}
    elements = [f"{(15, 1, 2)[dimension]} 2 {number} {number} {' '.join(map(str, nodes))}"
                for number, ((dimension, _), cells) in enumerate(groups.items(), 1) for nodes in cells]
    sections = {"PhysicalNames": [f'{d} {number} "{name}"' for number, (d, name) in enumerate(groups, 1)],
                "Nodes": [f"{node(i, j)} {i / 6} {j / 6} 0" for j in range(7) for i in range(7)],
                "Elements": [f"{number} {line}" for number, line in enumerate(elements, 1)]}
    (tmp_path / "strips.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        f"${name}\n{len(lines)}\n" + "\n".join(lines) + f"\n$End{name}\n" for name, lines in sections.items()))


def integrals(**options):
    return fem.poisson(degree=options.pop("degree", 2), **options).summary["integrals"]


@pytest.mark.parametrize("more", [{}, {"refine": 1}, {"periodic": "inlet:outlet"}, {"adapt_max_unknowns": 900}])
def test_inner_groups_bound_a_subdomain(more):
    run = fem.poisson(mesh="strips.msh", subdomain="water", degree=2, dirichlet={"floor": 0, "ceiling": 1},
                      **more).summary
    assert run["measure"] == approx(1 / 3) and run["region_mean"] == {"water": approx(0.5)}
    assert run["boundary_flux"]["floor"] == approx(3) and "top" not in run["boundary_flux"]


def test_a_contact_stays_inside_a_subdomain():
    layers = dict(mesh=Mesh.read("strips.msh").subdomain(["base", "water"]), degree=1, dirichlet_bottom=0)
    run = fem.poisson(**layers, dirichlet_ceiling=1, contact_floor=3).summary
    assert run["boundary_flux"]["bottom"] == approx(1 / (2 / 3 + 1 / 3))
    with pytest.raises(InputError, match="ceiling"):
        fem.poisson(**layers, contact_ceiling=3)


def test_points_of_a_group_outside_a_subdomain_are_dropped():
    bar = dict(mesh="strips.msh", subdomain="base", degree=1, young=1, poisson_ratio=0, plane="stress",
               symmetry_bottom=True)
    run = fem.elasticity(**bar, displacement_pins="0.5,free", probe=(1, 0.2)).summary
    assert run["probes"][0] == approx(0.5)
    with pytest.raises(InputError, match="'peg' lies outside the regions of -subdomain"):
        fem.elasticity(**bar, displacement_peg=(0, 0))


@pytest.mark.parametrize("options, message", [
    (dict(subdomain="water", dirichlet_top=1), "the boundary 'top' lies outside the regions of -subdomain"),
    (dict(subdomain="water", source_lid=1), "the region 'lid' lies outside the regions of -subdomain"),
    (dict(subdomain="watr"), "did you mean 'water'"),
    (dict(subdomain="base,lid", dirichlet_top=1), "2 separate pieces"),
    (dict(subdomain="1", mesh=None), "a box has no regions"),
    (dict(subdomain="1", mesh=DATA / "two_rings_v07.txt"), "a NURBS geometry cannot be cut")])
def test_a_subdomain_refuses_by_name(options, message):
    with pytest.raises(InputError, match=message):
        fem.poisson(**{"mesh": "strips.msh", "degree": 1, **options})


@pytest.mark.parametrize("ranks, more", [(1, ""), (2, "-refine 1"), (3, "")])
def test_the_heat_that_a_stored_flow_carries_is_balanced(lsfem, ranks, more):
    """A plug enters between walls at rest, so the continuous velocity has a divergence on each cell."""
    lsfem("flow -mesh strips.msh -subdomain water -degree 2 -viscosity 1 -velocity_inlet '1,0' -outflow_outlet "
          "-solver direct -output flow.h5", 4 - ranks, env=os.environ)
    heat = lsfem("dcr -mesh strips.msh -field_v flow.h5 -degree 2 -velocity_water 9*v_x,9*v_y -source_base 6 "
                 f"-inflow_inlet 300 -summary summary.json {more}", ranks, env=os.environ)
    run = heat.runs[0]
    assert "volume_flux of flow.h5" in heat.text and "quadrature" not in heat.text and not run["estimate_is_bound"]
    assert run["carried_outflow"] + run["outflow"] == approx(2, rel=1e-7)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_fetch_the_cells_of_an_unrelated_mesh(lsfem, tmp_path, ranks):
    """An options file names the series, which lies beside it."""
    (tmp_path / "case").mkdir()
    fem.poisson(cells=(7, 5), degree=2, exact="x*y^2*t", time_end=1, time_step=0.5, output_times=0, output="case/a.h5")
    (tmp_path / "case/b.opts").write_text("-field_T a.h5:u\n-degree 2\n-source T\n-time_end 0.5\n-time_step 0.5")
    command = "poisson -options_file case/b.opts -integral_a T -summary summary.json -mesh strips.msh -subdomain lid"
    assert lsfem(command, ranks, env=os.environ).runs[0]["integrals"]["a"] == approx(19 / 324)
    assert "outside its mesh" in lsfem(f"{command} -mesh_scale 1.1", ranks, status=2, env=os.environ).text


SQUARES = [dict(cells=(3, 2)), dict(cells=(3, 2), refine=2), dict(cells=(9, 2)),
           dict(cells=(2, 5), cell_type="simplex"), dict(cells=(2, 2), adapt_max_unknowns=700, source=1)]


@pytest.mark.parametrize("cell_type", ["tensor", "simplex"])
def test_a_polynomial_and_its_flux_are_exact_on_any_mesh(cell_type):
    fem.poisson(cells=(3, 2), cell_type=cell_type, degree=4, exact="x^3-2*x*y^2", output="a.h5")
    for target in [*SQUARES, {**SQUARES[1], "cell_type": cell_type}]:
        found = integrals(**target, field={"U": "a.h5", "w": "a.h5:flux"},
                          integral={"u": "(U-x^3+2*x*y^2)^2", "w": "(w_x+3*x^2-2*y^2)^2+(w_y-4*x*y)^2", "x": "U"})
        assert found == approx({"u": 0, "w": 0, "x": -1 / 12}, abs=1e-10), target


@pytest.mark.parametrize("domain", [
    dict(mesh=DATA / "four_shapes.msh"), dict(mesh=DATA / "ring_triangles.msh"), dict(mesh=DATA / "ring_v06.txt"),
    dict(mesh=ROOT / "problems/cases/quarter_cylinder.txt"), dict(cells=(2, 2), axisymmetric="y"), dict(cells=3)],
    ids=["four shapes", "curved", "rational", "surface", "revolved", "line"])
def test_a_stored_field_has_the_values_of_its_solution(domain):
    first = fem.poisson(**domain, degree=2, source="1+x", dirichlet=0, output="a.h5")
    stored, flux = fem.read_field("a.h5"), fem.read_field("a.h5", "flux")
    assert first.integrate((stored - first["u"])**2) < 1e-20 * first.integrate(stored**2)
    assert first.integrate((flux[0] - first["flux"][0])**2) < 1e-20 * first.integrate(flux[0]**2)
    finer = fem.poisson(**domain, refine=1, degree=2, source=1)
    for quantity in (stored * x, flux[0] * x):
        assert finer.integrate(quantity) == approx(first.integrate(quantity), rel=1e-5)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_format_version_gives_its_fields(version):
    path = DATA / f"format_{version}.h5"
    old = fem.load(path)
    points = next(iter(old._cells)).nodes[0].mean(axis=0)
    size = 1e-3 * np.ptp(next(iter(old._cells)).nodes[0], axis=0).max()
    around = fem.poisson(cells=[1] * len(points), lower=points - size, upper=points + size, degree=1, source=1)
    assert around.evaluate(fem.read_field(path), points) == approx(old.evaluate([points])[0])
    assert around.evaluate(fem.read_field(path, "flux")[0], points) == approx(old.evaluate([points], "flux")[0][0])


@pytest.mark.parametrize("target", [dict(mesh="strips.msh", subdomain="water"), dict(cells=(5, 3), lower=(0, 1 / 3))])
def test_a_facet_takes_the_value_on_its_own_side(target):
    """Across the contact, u jumps from 1/4 to 1/2."""
    fem.poisson(mesh="strips.msh", degree=1, dirichlet_bottom=0, dirichlet_top=1, contact_floor=3, output="a.h5")
    side = "floor" if "mesh" in target else "ymin"
    run = fem.poisson(**target, degree=2, field_T="a.h5", dirichlet={side: "T"}).summary
    assert (run["min_u"], run["max_u"]) == approx((0.5, 0.5))


def test_the_pressure_of_the_water_loads_the_wall_beside_it():
    fem.flow(mesh="strips.msh", subdomain="water", degree=2, viscosity=1, pressure={"inlet": 8, "outlet": 2},
             solver="direct", output="flow.h5")
    wall = fem.elasticity(mesh="strips.msh", subdomain="base", degree=2, young=1, poisson_ratio=0.3, plane="stress",
                          field_p="flow.h5:pressure", pressure_floor="p", displacement_bottom=(0, 0),
                          output="wall.h5").summary
    assert abs(wall["boundary_force"]["bottom"][1]) == approx(5, rel=1e-6)
    row = integrals(mesh="strips.msh", subdomain="base", field_s="wall.h5:stress_y", integral_s="s_y")
    assert row["s"] == approx(-5 / 3, rel=1e-2)


@pytest.mark.parametrize("options", [dict(source="T"), dict(source="max(T,0)"), dict(diffusion="if(T>0,1,2)"),
                                     dict(dirichlet_top="T"), dict(integral_a="T"), dict(initial="T", time_end=1)])
def test_a_field_is_refused_outside_its_mesh(options):
    fem.poisson(mesh="strips.msh", subdomain="water", degree=1, source=1, output="a.h5")
    with pytest.raises(InputError, match=r"-field_T a.h5 is needed at \(.*\), which is outside its mesh"):
        fem.poisson(mesh="strips.msh", degree=1, field_T="a.h5", **options)


def test_a_field_may_be_used_where_a_test_selects_it():
    fem.fit(cells=(2, 2), upper=(0.5, 1), degree=1, function="x", output="a.h5")
    run = fem.poisson(cells=(3, 3), degree=2, field_f="a.h5", source="if(x<0.5,f,0)").summary
    assert run["net_source"] == approx(1 / 8)
    with pytest.raises(InputError, match="outside its mesh"):
        fem.fit(cells=(2, 2), upper=(0.51, 1), field_f="a.h5", function="f")


def test_a_solution_refuses_a_field_outside_its_mesh():
    fem.fit(cells=(2, 2), upper=(0.5, 1), degree=1, function="x", output="a.h5")
    whole, half = fem.poisson(degree=1, source=1), fem.read_field("a.h5")
    assert whole.integrate(half, "xmin") == approx(0) and whole.evaluate(half, (0.4, 0.5)) == approx(0.4)
    for ask in (lambda: whole.integrate(fem.max(half, 0)), lambda: whole.evaluate(half, (0.6, 0.5))):
        with pytest.raises(InputError, match="outside its mesh"):
            ask()


def test_a_stored_flow_draws_no_warning_that_its_formula_does_not():
    fem.flow(cells=(4, 2), degree=3, viscosity=1, velocity_xmin="y*(1-y),0", outflow_xmax=True, output="flow.h5")
    heat = dict(cells=(4, 2), degree=2, diffusion=1e-4, inflow_xmin=0, neumann_ymin=1, field_v="flow.h5")
    stored, written = fem.dcr(**heat, velocity="v_x,v_y"), fem.dcr(**heat, velocity="y*(1-y),0")
    assert stored.summary["integral_u"] == approx(written.summary["integral_u"], rel=1e-5)
    assert not any("amplifies" in warning for warning in stored.warnings())


def test_details_that_the_quadrature_misses_draw_a_warning():
    fem.fit(cells=40, degree=4, function="sin(40*x)^2", output="a.h5")
    with pytest.warns(fem.SolutionWarning, match="-field_f a.h5 has details"):
        fem.poisson(cells=2, degree=1, field_f="a.h5", source="f")


def test_a_series_follows_the_time():
    """The series has (1 + x) t^2 at t = 0, 1, 2 and 3."""
    fem.poisson(cells=2, degree=1, exact="(1+x)*t^2", time_end=3, output_times=(0, 1, 2), output="a.h5")
    warmed = dict(cells=3, degree=2, neumann=0, field_T="a.h5", source="T")
    assert fem.poisson(**warmed, time_end=2.5).summary["integral_u"] == approx(1.5 * (0.5 + 2.5 + 2.625), rel=1e-4)
    with pytest.raises(InputError, match="has the times from 0 to 3, but is needed at t = 3.5"):
        fem.poisson(**warmed, time_end=3.5)
    held = {**warmed, "field_T": "a_times/000002.h5"}
    assert fem.poisson(**held, time_end=5).summary["integral_u"] == approx(1.5 * 4 * 5, rel=1e-4)
    for more, factor in (({}, 9), ({"param": "t=1.5"}, 2.5)):
        assert integrals(cells=3, field_T="a.h5", integral_a="T", **more)["a"] == approx(1.5 * factor, rel=1e-4)
    with pytest.raises(InputError, match="needed at t = -1"):
        fem.read_field("a.h5", time=-1)
    with pytest.raises(InputError, match="-field_T a_times/000002.h5 is a part"):
        fem.poisson(**held, time_end=1, output="a.h5")


def test_a_system_takes_a_stored_field_to_each_adapted_mesh():
    fem.fit(cells=(3, 3), degree=2, function="2*x*(1-x)+2*y*(1-y)", output="a.h5")
    system = System(Mesh.box((2, 2), simplices=True))
    u = system.scalar("u")
    system.convection_diffusion(u, source=fem.read_field("a.h5"))
    system.fix(u, 0, fem.Boundary.all())
    solution = system.solve(degree=3, adapt=fem.Adapt(max_unknowns=2000))
    assert math.sqrt(solution.integrate((u - x * (1 - x) * y * (1 - y))**2)) < 2e-6
    with pytest.raises(InputError, match="a.h5"):
        solution.write("a.h5")
    assert system.solve(degree=4, time=Time(end=50)).evaluate(u, (0.5, 0.5)) == approx(1 / 16, rel=1e-4)


@pytest.mark.parametrize("options, message", [
    (dict(field_T="a.h5", output="a.h5"), "-field_T"),
    (dict(field_T="a.h5:heat"), "no field 'heat', but u, flux"),
    (dict(field_T="strips.msh"), "-field_T strips.msh"),
    (dict(field_w="a.h5:flux", source="w"), "w is a vector"),
    (dict(field_T="a.h5", param="T=1"), "T is a constant"),
    (dict(field_t="a.h5", time_end=1), "t is the time"),
    (dict(field_u="a.h5"), "the name 'u' is taken"),
    (dict(field_T="a.h5", cells=3), "is 2D, but the domain is 1D"),
    (dict(field_T="a.h5", exact="T"), "stored field")])
def test_bad_fields_are_refused_and_the_file_stays(tmp_path, options, message):
    fem.poisson(degree=1, source=1, output="a.h5")
    before = (tmp_path / "a.h5").read_bytes()
    with pytest.raises(InputError, match=message):
        fem.poisson(**options)
    assert (tmp_path / "a.h5").read_bytes() == before
