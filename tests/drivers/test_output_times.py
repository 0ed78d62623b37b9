"""The fluxes at output times that have no equilibrated flux, against exact values and against that flux."""
import pytest

RANKS = pytest.mark.parametrize("ranks", [1, 2, 3])
TIMES = "-time_end 0.75 -time_step 0.125 -output_times 0.25,0.5"


@pytest.fixture
def package(lsfem, tmp_path):
    """The second output time on a base [0, 2] x [0, 1], under a chip [0, 1] x [1, 2] and a mould beside that.

    The chip meets the base in `near` and `far`, and the mould in `wall`. The base's border with the mould has no name.
    """
    n = 4

    def node(i, j):
        return 1 + i + (2 * n + 1) * j
    nodes = [f"{node(i, j)} {i / n} {j / n} 0" for j in range(2 * n + 1) for i in range(2 * n + 1)]
    lines = {"near": [(i, n, i + 1, n) for i in range(n // 2)], "far": [(i, n, i + 1, n) for i in range(n // 2, n)],
             "wall": [(n, j, n, j + 1) for j in range(n, 2 * n)], "bottom": [(i, 0, i + 1, 0) for i in range(2 * n)],
             "top": [(i, 2 * n, i + 1, 2 * n) for i in range(2 * n)]}
    cells = [f"1 2 {tag} {tag} {node(*ends[:2])} {node(*ends[2:])}"
             for tag, facets in enumerate(lines.values(), 1) for ends in facets]
    for i in range(2 * n):
        for j in range(2 * n):
            tag = 6 if j < n else 7 if i < n else 8
            a, b, c, d = node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j + 1)
            cells += ([f"3 2 {tag} {tag} {a} {b} {c} {d}"] if j % 2 else
                      [f"2 2 {tag} {tag} {a} {b} {c}", f"2 2 {tag} {tag} {a} {c} {d}"])
    names = [f'{1 + (tag > 5)} {tag} "{name}"' for tag, name in enumerate([*lines, "base", "chip", "mould"], 1)]
    (tmp_path / "package.msh").write_text("\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", "8", *names, "$EndPhysicalNames", "$Nodes",
        str(len(nodes)), *nodes, "$EndNodes", "$Elements", str(len(cells)),
        *(f"{k + 1} {cell}" for k, cell in enumerate(cells)), "$EndElements", ""]))

    def run(options, ranks=1, driver="poisson", has_flux=False):
        done = lsfem(f"{driver} -mesh package.msh -degree 2 {TIMES} -summary summary.json {options}", ranks)
        moment, = (moment for moment in done.runs[0]["history"] if moment["time"] == 0.5)
        assert ("estimate" in moment) == (has_flux or "-output " in options)
        return moment
    return run


@RANKS
def test_a_quadratic_has_its_exact_fluxes_and_integrals(package, ranks):
    u = "(1+t)*(x^2+3*x*y)"
    moment = package(f'-diffusion 1 -velocity 2,0 -initial x^2+3*x*y -dirichlet "{u}" -integral_square u^2 '
                     f'-source "x^2+3*x*y+(1+t)*(4*x+6*y-2)" -robin_top "1e13,1e13*{u}+3*x*(1+t)"', ranks, "dcr")
    exact = {"near": -3 / 8, "far": -9 / 8, "wall": -6.5, "bottom": 6, "top": -6}
    assert moment["boundary_flux"] == pytest.approx({name: 1.5 * flux for name, flux in exact.items()}, rel=1e-7)
    assert moment["integrals"]["square"] == pytest.approx(2.25 * (12.8 + 48 + 64), rel=1e-7)


@pytest.mark.parametrize("ranks, more", [(1, ""), (2, "-contact_near 3 -contact_far 3 -contact_wall 3e-3"),
                                         (3, "-contact_near 1e12 -contact_far 1e12 -contact_wall 3e-3"),
                                         (2, "-axisymmetric y")])
def test_a_chip_without_capacity_gives_off_its_power_and_little_of_it_to_the_mould(package, ranks, more):
    options = ("-diffusion_base 4 -diffusion_chip 1 -diffusion_mould 1e-3 -capacity_base 1 -capacity_chip 0 "
               f"-capacity_mould 1e-4 -power_chip 5 -robin_bottom 1e12,0 -refine 1 {more}")
    brief = package(options, ranks)["boundary_flux"]
    assert brief["wall"] - brief["near"] - brief["far"] == pytest.approx(5, rel=1e-9)
    assert brief == pytest.approx(package(options + " -output out.h5")["boundary_flux"], rel=0.01, abs=1e-12)


def test_a_source_on_a_border_is_not_taken_for_a_flux_beside_it(package):
    options = "-diffusion_base 4 -diffusion_chip 1 -diffusion_mould 1 -neumann_near 8 -dirichlet_bottom 0"
    whole = package(options + " -refine 3 -output out.h5")["boundary_flux"]
    assert package(options + " -refine 2")["boundary_flux"] == pytest.approx(whole, abs=0.006)


@pytest.mark.parametrize("ranks, leak", [(1, "-contact_near 3 -contact_far 3 -dirichlet_bottom 0"),
                                         (2, "-dirichlet_far 0"), (3, "-dirichlet_far 0")])
def test_the_flux_is_equilibrated_where_u_leaks_through_a_node(package, ranks, leak):
    """The mould is a poor conductor at the end of a contact, or a good one that has a fixed corner."""
    mould = 1e-3 if "contact" in leak else 1e3
    package(f"-diffusion_base 4 -diffusion_chip 1 -diffusion_mould {mould} -source 1 {leak}", ranks, has_flux=True)
