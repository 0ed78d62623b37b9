#include <numbers>

#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("a study nests its lists in order, and takes rates within each series") {
  const auto runs = study("-exact exp(x)*sin(y) -cells 2,2 -method ls,galerkin -degree 1,2 -refine 1,3");
  REQUIRE(runs.size() == 8);
  for (int k = 0; k < 8; ++k) {
    CHECK(runs[k].method == (k < 4 ? "ls" : "galerkin"));
    CHECK(runs[k].degree == 1 + k / 2 % 2);
    CHECK(runs[k].rate_l2.has_value() == (k % 2 == 1));
    if (k % 2 == 1) CHECK_THAT(known(runs[k].rate_l2), WithinAbs(runs[k].degree + 1, 0.05));
  }
}

TEST_CASE("the change from a far finer run is the error") {
  const std::string options =
      " -cells 3,2 -map x^2,y -degree 2,8 -cell_type " + std::string(GENERATE("tensor", "simplex"));
  const auto runs = study("-source 0 -dirichlet exp(x)*sin(y)" + options);
  CHECK_THAT(known(runs[0].change_l2), WithinRel(study("-exact exp(x)*sin(y)" + options)[0].l2(), 1e-3));
  CHECK(!runs[1].change_l2);
}

TEST_CASE("condition numbers match closed forms and an independent implementation") {
  const auto grid = study(
      "-source 1 -cells 16,16 -refine 0,1 -degree 1 -method galerkin -quadrature gll -condition -pc_type "
      "none");
  CHECK_THAT(known(grid[1].condition), WithinRel(std::pow(std::tan(std::numbers::pi / 64), -2), 5e-4));
  CHECK_THAT(known(grid[1].preconditioned_condition), WithinRel(known(grid[1].condition), 1e-2));
  CHECK_THAT(known(grid[1].condition_growth_h), WithinAbs(2, 0.01));

  const auto element = study("-source 1 -cells 1,1 -degree 8,16 -flux nodal -quadrature gll -condition");
  CHECK_THAT(known(element[1].condition), WithinRel(1.538e6, 1e-3));
  CHECK_THAT(known(element[1].condition_growth_p), WithinAbs(std::log2(1.538e6 / 7.368e4), 0.01));
  CHECK(known(run("-source 1 -cells 8,8 -condition").preconditioned_condition) < 1.001);
}

TEST_CASE("adaptivity restores the optimal rate at a re-entrant corner") {
  const int degree = GENERATE(1, 2, 3, 4);
  CAPTURE(degree);
  const auto runs =
      study(fmt::format("-mesh {}/problems/cases/l_shape.msh -source 1 -degree {} -adapt_max_unknowns 16000",
                        LSFEM_SOURCE_DIR, degree));
  const Outcome& early =
      *std::find_if(runs.begin(), runs.end(), [](const Outcome& step) { return step.unknowns > 4000; });
  const Outcome& last = runs.back();
  const double slope = std::log(known(last.estimate) / known(early.estimate)) /
                       std::log(static_cast<double>(last.unknowns) / static_cast<double>(early.unknowns));
  CHECK(slope < -0.92 * degree / 2);  // uniform refinement gives -1/3
  CHECK(last.unknowns <= 16000);
  CHECK(last.unknowns > 13000);
  CHECK_THAT(last.integral_u, WithinAbs(0.21407580269, 2 * std::pow(known(last.estimate), 2) + 1e-10));
}

TEST_CASE("the last step of an adaptive study is the finest, even if the estimate grows") {
  const auto runs =
      study("-cell_type simplex -dirichlet_ymax 1 -dirichlet 0 -adapt_max_unknowns 1500 -degree 2");
  CHECK(known(runs.back().estimate) > known(runs[0].estimate));
  CHECK(!runs.back().change_l2);
  CHECK(known(runs[0].change_l2) > known(runs[1].change_l2));
}

TEST_CASE("adaptivity meets a tolerance, keeps curved cells, and hands Newton the last solution") {
  const auto layer =
      study("-cells 4 -degree 3 -diffusion 1+u^2 -source 200 -adapt_tolerance 1e-3 -probe 0.5");
  CHECK(known(layer.back().estimate) <= 1e-3);
  CHECK(known(layer[layer.size() - 2].estimate) > 1e-3);
  CHECK(2 * layer.back().newton_iterations <= layer[0].newton_iterations);
  CHECK_THAT(layer.back().probes[0] + std::pow(layer.back().probes[0], 3) / 3, WithinRel(25, 1e-7));

  const auto ring = study(
      "-mesh @ring_triangles.msh -dirichlet_bore 1 -dirichlet_2 0 -degree 2 -adapt_max_unknowns 2000 "
      "-adapt_tolerance 1e-9");
  CHECK_THAT(ring.back().measure, WithinRel(ring[0].measure, 1e-13));
  CHECK_THAT(ring.back().flux_through("bore"), WithinRel(-std::numbers::pi / 2 / std::log(2), 1e-4));
  CHECK_THAT(ring.back().warnings, ContainsSubstring("still above"));
}

}  // namespace lsfem::detail::testing
