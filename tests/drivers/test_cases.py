"""The files of problems/cases against their reference values."""
import math
import re
from unittest.mock import ANY

import pytest
from conftest import ROOT

from lsfem import load

approx = pytest.approx
PIPE_LOSS = 200 * math.pi / (math.log(1.5) / 50 + math.log(2 / 1.5) / 0.05)
LAST_RUN = {
    "nafems_t4": ("probes", approx([18.2537565], abs=2e-3)),
    "nafems_t2": ("probes", approx([927.007606246], abs=1e-6)),
    "nafems_t3": ("probes", approx([36.603116], abs=5e-3)),
    "smith_hutton": ("probes", approx([1.62716, 0.86915, 0.20895], abs=1e-4)),
    "bratu": ("probes", approx([0.7971090628], abs=1e-7)),
    "burgers": ("probes", approx([0], abs=1e-6)),
    "composite_pipe": ("boundary_flux", approx({"bore": -PIPE_LOSS, "outer skin": PIPE_LOSS}, rel=1e-6)),
    "hemker": ("probes", approx([0.9, 0.1, 1, 0], abs=0.01)),
    "l_shape": ("integral_u", approx(0.21407580269, abs=1e-8)),
    "fichera": ("integral_u", approx(0.397969, abs=1e-4)),
    "hollow_cylinder": ("probes", approx([332.9705], abs=0.01)),
    "laminate": ("integrals", approx({"effective": math.sqrt(3)}, rel=1e-9)),
    "orthotropic_plate": ("probes", approx([24.5571178], abs=1e-5)),
    "scherk": ("probes", approx([-math.log(math.cos(1))], abs=1e-5)),
    "green": ("probes", approx([0.0533787085], abs=1e-7)),
    "kiln_wall": ("boundary_flux", approx({"xmin": -6125, "xmax": 6125}, rel=1e-5)),
    "bolted_joint": ("boundary_flux", approx({"hot": -2000, "joint": 2000, "cold": 2000}, rel=1e-10)),
    "cooler": ("boundary_flux", approx({"air": 14.4}, rel=1e-6)),
    "cooler_cad": ("outflow", approx(14.4, rel=1e-9)),
    "cold_plate": ("carried_flux", {"inlet": ANY, "outlet": approx(4.18e6 * 0.04 * 18e-6 * 20 + 10, rel=1e-4)}),
    "franke": ("rate_l2", approx(3, abs=0.2)),
    "greville": ("rate_l2", approx(4, abs=0.1)),
    "llsq_table_3": ("error_constant", approx(4800, abs=0.5)),
    "llsq_figure_5": ("error_l2", approx(0, abs=1e-12)),
    "llsq_figure_6": ("rate_h1", approx(4.25, abs=0.3)),
    "hpk_smoothness": ("rate_l2", approx(6, abs=0.02)),
    "norm_equivalence": ("preconditioned_condition", approx(1.5627, abs=1e-3)),
    "rates": ("rate_l2", approx(5, abs=0.02)),
}
# docs/verification.md has the sources. None may warn, but of a peak where the true stress is infinite.
BENCHMARKS = {
    "cylinder": {"boundary_force.cylinder.0": approx(5.57953523384 / 500, rel=1e-3),
                 "boundary_force.cylinder.1": approx(0.010618948146 / 500, rel=1e-2)},
    "throat": {"boundary_flux.xmax": approx(4 / 3, rel=1e-5)},
    "cavity": {"field_probes.velocity.x.0": approx(-0.3885698, rel=2e-3), "boundary_flux.xmin": approx(0, abs=1e-12)},
    "cook": {"field_probes.displacement.y.0": approx(23.9677, rel=1e-3), "boundary_force.xmin.1": approx(1, rel=1e-6)},
    "rubber": {"field_probes.displacement.y.0": approx(7.7705, rel=2e-3)},
    "beam": {"field_probes.displacement.y.0": approx(1, rel=2e-4)},
    "nafems_le1": {"field_probes.stress.yy.0": approx(92.7, rel=5e-3)},
    "nafems_le10": {"field_probes.stress.yy.0": approx(-5.38, rel=0.02)},
    "nafems_le11": {"field_probes.stress.zz.0": approx(-105e6, rel=0.01)},
    "bimetal": {"field_probes.stress.xx.0": approx(-420e6 / 11, rel=1e-6)},
}
SINGULAR = {"cook", "rubber", "beam", "nafems_le10", "nafems_le11", "bimetal"}
# Of an independent NumPy implementation: {run: (L2 error, condition number)}, and the errors' tolerance.
STUDIES = {
    "spectral_element": ({1: (1.709e-3, 4641), 3: (9.332e-8, 7.368e4), 5: (1.34e-12, 4.092e5),
                          9: (1.917e-3, 6.019), 11: (1.044e-7, 28.95), 13: (1.48e-12, 71.33)}, 1e-2),
    "linear_triangles": ({0: (7.609e-2, 1602), 1: (1.923e-2, 7196), 2: (4.764e-3, 2.962e4), 3: (1.180e-3, 1.193e5),
                          4: (6.659e-2, 5.828), 5: (1.673e-2, 25.27), 7: (1.047e-3, 414.3)}, 1e-2),
}
# The printed tables of Govindjee and others (2012), rounded up, for s = 2, 3, ... and p = 2 s - 1, 2 s + 1, ..., 15.
TABLES = {
    "llsq_table_1": [[10, 7, 6, 6, 6, 6, 6], [56, 33, 27, 25, 23, 22], [383, 199, 153, 132, 121],
                     [2844, 1318, 953, 791], [21869, 9176, 6250], [171924, 65915], [1372945]],
    "llsq_table_2": [[10, 8, 10, 13, 16, 20, 24], [56, 40, 51, 68, 92, 122], [383, 243, 305, 424, 599],
                     [2844, 1621, 1962, 2737], [21869, 11311, 13102], [171924, 81359], [1372945]],
}


def solve(lsfem, name):
    driver = re.match(r"# lsfem-(\w+)", (ROOT / f"problems/cases/{name}.opts").read_text())[1]
    return lsfem(f"{driver} -options_file @problems/cases/{name}.opts -summary summary.json")


def test_every_case_is_tested():
    assert {path.stem for path in ROOT.glob("problems/cases/*.opts")} == {*LAST_RUN, *BENCHMARKS, *STUDIES, *TABLES}


@pytest.mark.parametrize("name", LAST_RUN)
def test_a_classic_has_its_reference_value(lsfem, name):
    key, value = LAST_RUN[name]
    assert solve(lsfem, name).runs[-1][key] == value


@pytest.mark.parametrize("degree, kelvin", [(2, 0.1), (4, 0.01)])
def test_the_cooler_has_the_temperatures_of_an_independent_code(lsfem, degree, kelvin):
    """In the copper slug and at the tip of a corner pin. The values are from DOLFINx 0.5.2, with Galerkin's method at
    degree 5 on the same mesh, cooler.msh (6,753 tetrahedra, 170,991 unknowns). Its degree 4 differs by 0.009 K."""
    run = lsfem(f"poisson -options_file @problems/cases/cooler.opts -degree {degree} -summary summary.json "
                "-probe 0.018,0.018,-0.0005;0.0045,0.0045,0.02").runs[0]
    assert run["probes"] == approx([80.5429, 72.1677], abs=kelvin)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_flow_or_a_body_has_its_reference_values(lsfem, name):
    done = solve(lsfem, name)
    assert {key: load(done.folder / "summary.json").column(key)[0] for key in BENCHMARKS[name]} == BENCHMARKS[name]
    assert done.text.count("warning") == done.text.count("grows with the degree") == (name in SINGULAR)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_has_its_reference_values(lsfem, name):
    runs, (values, tolerance) = solve(lsfem, name).runs, STUDIES[name]
    for k, (error, condition) in values.items():
        assert runs[k]["error_l2"] == approx(error, rel=tolerance, abs=0)
        assert runs[k]["condition"] == approx(condition, rel=1e-3)


@pytest.mark.parametrize("name", TABLES)
def test_error_constants_are_the_printed_ones(lsfem, name):
    runs = solve(lsfem, name).runs
    rows = [[math.ceil(run["error_constant"]) for run in runs if run["continuity"] == s - 1] for s in range(2, 9)]
    assert rows == TABLES[name]
