"""Integrals whose integrands have poles."""
import math

import pytest

approx = pytest.approx

FINITE = {
    "1/sqrt(x)": 2, "log(x)": -1, "x^-0.9": 10, "log(x)/sqrt(x)": -4, "1/sqrt(x*y)": 4, "1/sqrt(1-x^2)": math.pi / 2,
    "1/sqrt(abs(x-0.3))": 2 * (0.3**0.5 + 0.7**0.5), "1/sqrt(abs(x-y))": 8 / 3, "1/sqrt(x^2+y^2)": 2 * math.asinh(1),
    "1/(x+1e-9)": math.log(1e9), "1/(x^2-2*x+2)": math.pi / 4, "1/x-1/sin(x)": -math.log(2 * math.tan(0.5)),
    "if(x>0.5,1/sqrt(max(x-0.5,0)),7)": 3.5 + 2**0.5,
    "u/x": 1, "x/u": 1, "sin(u-0.3)/(u-0.3)/sin(x-0.3)*(x-0.3)": 1}  # u = x


@pytest.mark.parametrize("mesh, ranks", [("-cells 4,4", 1), ("-cells 3,3 -cell_type simplex", 3), ("-cells 2,2,2", 2)])
def test_integrable_poles_get_their_values(lsfem, mesh, ranks):
    options = " ".join(f"-integral_a{k} '{integrand}'" for k, integrand in enumerate(FINITE))
    found = lsfem(f"poisson {mesh} -degree 3 -exact x {options} -summary summary.json", ranks).runs[0]["integrals"]
    assert {integrand: found[f"a{k}"] for k, integrand in enumerate(FINITE)} == approx(FINITE, rel=3e-4)


@pytest.mark.parametrize("integrand, ranks", [
    ("1/x", 1), ("1/(x-0.3)", 2), ("1/(x^2+y^2)", 1), ("1/abs(x+y-0.7)", 1), ("1+1e-4/x", 1), ("tan(pi*x/2)", 1),
    ("1/(x*log(x/2))", 1), ("u/x^2", 1), ("1/u", 3), ("1/(u-0.4)", 1)])
def test_a_divergent_integral_is_refused(lsfem, integrand, ranks):
    command = f"poisson -cells 3,3 -cell_type simplex -degree 2 -exact x -integral_a '{integrand}'"
    result = lsfem(command, ranks, status=2)
    assert "-integral_a: the integral diverges near" in result.text


def test_the_measure_of_a_body_of_revolution_cancels_a_pole(lsfem):
    run = lsfem("poisson -axisymmetric y -source 1 -integral_a 1/x -summary summary.json").runs[0]
    assert run["integrals"]["a"] == approx(2 * math.pi)
    lsfem("poisson -axisymmetric y -source 1 -integral_a 1/x^2", status=2)


def test_the_library_treats_poles_alike_on_a_boundary():
    pytest.importorskip("lsfem._core")
    import lsfem as fem
    solution = fem.poisson(exact="x")
    x = fem.position()[0]
    assert solution.integrate(1 / fem.sqrt(x), "ymin") == approx(2, rel=1e-6)
    for integrand, where in ((1 / x, ()), (1 / x, ("ymin",)), (1 / solution["u"], ("ymin",))):
        with pytest.raises(fem.Error, match="diverges"):
            solution.integrate(integrand, *where)
