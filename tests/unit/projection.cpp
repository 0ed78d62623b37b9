#include <numbers>

#include "base/text.hpp"
#include "mesh/box.hpp"
#include "mesh/domain.hpp"
#include "projection/projector.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

// The reference values here are those of an independent NumPy implementation.
TEST_CASE("local least squares is close to the best fit, and closer with weights") {
  const auto [degree, best, equal, weighted] =
      GENERATE(table<int, double, double, double>({{1, 2.310e-3, 1.00, 1.00},
                                                   {2, 1.062e-4, 1.37, 1.02},
                                                   {3, 4.962e-6, 8.58, 1.02},
                                                   {4, 2.398e-7, 34.5, 1.05}}));
  const auto runs = study(fmt::format(
      "-function cos(6*pi*x) -basis spline -cells 64 -degree {} -projection lsq,llsq,llsq_weighted", degree));
  CHECK_THAT(runs[0].l2(), WithinRel(best, 1e-3));
  CHECK_THAT(runs[1].l2() / runs[0].l2(), WithinRel(equal, 1e-2));
  CHECK_THAT(runs[2].l2() / runs[0].l2(), WithinRel(weighted, 1e-2));
}

TEST_CASE("fits have no round-off floor, and the global one works at any degree") {
  CHECK(run("-function cos(6*pi*x) -basis spline -cells 1024").l2() < 5e-13);
  CHECK(run("-function 300 -basis spline -cells 20,20 -degree 15").l2() < 1e-11);
  CHECK(run("-function exp(x)*sin(3*y) -basis spline -cells 6,6 -degree 10 -projection lsq").l2() < 1e-10);
}

TEST_CASE("hpk has its errors and bounds in 1D, and keeps below its bound as a product and on NURBS") {
  const auto [degree, k, l2, h1, bound] =
      GENERATE(table<int, int, double, double, double>({{3, 1, 8.868e-5, 6.730e-3, 1.809e-4},
                                                        {3, 2, 4.420e-4, 1.226e-2, 7.007e-4},
                                                        {5, 3, 2.086e-6, 6.594e-5, 3.602e-6},
                                                        {7, 4, 5.391e-9, 1.902e-7, 9.918e-9}}));
  const std::string space =
      fmt::format(" -basis spline -projection hpk -degree {} -continuity {}", degree, k - 1);
  const Outcome line = run("-function sin(2*pi*x) -cells 8" + space);
  CHECK_THAT(line.l2(), WithinRel(l2, 1e-3));
  CHECK_THAT(known(line.error_h1), WithinRel(h1, 1e-3));
  CHECK_THAT(known(line.error_bound), WithinRel(bound, 2e-3));
  for (const char* domain : {"-cells 3,2,2", "-mesh @ring_v06.txt"}) {
    const Outcome product = run(fmt::format("-function sin(3*x+y)*exp(y) {}{}", domain, space));
    CHECK(product.l2() < known(product.error_bound));
    CHECK(6 * product.l2() > known(product.error_bound));
  }
}

TEST_CASE("the skew projections keep what defines them") {
  // A step, at degree 2 with one knot. Both give the mean 1/2 there. On the left cell, with t from -1 to 1,
  // the change has the values 0 and 1/2 at the ends: (1 + t) / 4 + c (1 - t^2). T keeps the mean, so c =
  // -3/8; S is orthogonal to 1 - t^2, so c = -5/16.
  const auto runs =
      study("-function x>0.5 -cells 2 -degree 2 -projection skew_t,skew_s -probe 0.5;0.25 -basis " +
            std::string(GENERATE("lagrange", "spline")) + " -continuity 0");
  CHECK_THAT(runs[0].probes[0], WithinAbs(0.5, 1e-14));
  CHECK_THAT(runs[0].probes[1], WithinAbs(0.25 - 3.0 / 8, 1e-14));
  CHECK_THAT(runs[1].probes[1], WithinAbs(0.25 - 5.0 / 16, 1e-14));
  const auto product =
      study("-function (x>0.5)*(y>0.5) -cells 2,2 -degree 2 -projection skew_s -probe 0.25,0.25");
  CHECK_THAT(product[0].probes[0], WithinAbs(1.0 / 256, 1e-14));
}

TEST_CASE("error constants are those of the Fourier symbols", "[serial]") {
  const auto constants = [](const std::string& options, const std::vector<double>& expected,
                            double tolerance) {
    const auto runs = study("-error_constant -basis spline " + options);
    REQUIRE(runs.size() == expected.size());
    for (int k = 0; k < count(runs); ++k)
      CHECK_THAT(known(runs[k].error_constant), WithinRel(expected[k], tolerance));
  };
  constants("-projection llsq -degree 1", {1 + 2 / std::sqrt(3)}, 1e-12);
  constants("-projection skew_s,skew_t -degree 3,9,15 -continuity 0",
            {1.516, 1.201, 1.125, 2.309, 3.753, 4.681}, 5e-4);
  constants("-projection skew_s -degree 15 -continuity 7", {1372944.25}, 1e-8);
  constants("-projection llsq,llsq_weighted -degree 2,4,6", {9.944, 853.95, 253586, 5.863, 89.90, 4800},
            2e-4);
  constants("-projection lsq,llsq -degree 3 -continuity -1", {1, 1}, 0);
  CHECK_THAT(refusal("-error_constant -projection hpk"), ContainsSubstring("not bounded"));
}

TEST_CASE("continuous and discontinuous Lagrange fits are ordered, on any cells") {
  const std::string domain = GENERATE(as<std::string>(), "-cells 4,3", "-cells 2,2,2 -cell_type simplex",
                                      "-mesh @ring_triangles.msh");
  const auto runs = study(
      "-function exp(x)*sin(3*y) -degree 3 -projection lsq,llsq_weighted,interpolate -continuity -1,0 " +
      domain);
  CHECK_THAT(runs[2].l2(), WithinRel(runs[0].l2(), 1e-8));  // without continuity, local is global
  CHECK(runs[0].l2() < runs[1].l2());
  CHECK(runs[1].l2() < runs[3].l2());
  CHECK(runs[3].l2() < 1.5 * runs[1].l2());
  CHECK(runs[1].l2() < runs[5].l2());
}

TEST_CASE("Bernstein polynomials span the discontinuous space, and a vector's errors add up") {
  const std::string space = " -cells 3,2 -degree 4 -continuity -1";
  const Outcome first = run("-function exp(x*y)" + space);
  CHECK_THAT(run("-function exp(x*y) -basis spline" + space).l2(), WithinRel(first.l2(), 1e-7));
  CHECK_THAT(run("-function exp(x*y),sin(4*x)" + space).l2(),
             WithinRel(std::hypot(first.l2(), run("-function sin(4*x)" + space).l2()), 1e-10));
}

TEST_CASE("a surface is fitted in its own measure") {
  const auto runs =
      study(fmt::format("-function sin(3*pi*x/(sqrt(2)*5))*sin(4*y/5) -mesh "
                        "{}/problems/cases/quarter_cylinder.txt -cells 32 -degree 3 "
                        "-projection lsq,llsq -probe 3,1,4",
                        LSFEM_SOURCE_DIR));
  CHECK_THAT(runs[0].measure, WithinRel(std::pow(2.5 * std::numbers::pi, 2), 1e-13));
  CHECK_THAT(runs[0].l2(), WithinRel(2.548e-5, 1e-2));
  CHECK_THAT(runs[1].l2() / runs[0].l2(), WithinRel(9.42, 1e-2));
  CHECK(known(runs[0].error_h1) < 1e-3);
  CHECK_THAT(runs[0].probes[0],
             WithinAbs(std::sin(9 * std::numbers::pi / std::sqrt(50)) * std::sin(0.8), 1e-4));
}

TEST_CASE("a projector can be used again for other data") {
  const Domain domain(make_box(Communicator(), {.cells = {4, 3}, .for_splines = true}));
  const Space space(domain.mesh, domain.topology, {Family::lagrange}, {3, true, 1});
  const Expression x = Expression::variable(0);
  for (int kind = 0; kind < count(projection_words()); ++kind) {
    const auto make = [&] {
      return make_projector(space, 0, {domain.boundary.sides()}, static_cast<Projection>(kind));
    };
    const auto used = make();
    used->project({exp(x)});
    CHECK((as_vector(used->project({sin(x)})) - as_vector(make()->project({sin(x)}))).norm() < 1e-13);
  }
}

}  // namespace lsfem::detail::testing
