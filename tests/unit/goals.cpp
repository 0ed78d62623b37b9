#include "lsfem/lsfem.hpp"
#include "support/helpers.hpp"

namespace testing = lsfem::detail::testing;

TEST_CASE("a system's goals enclose their true values, and have their derivatives") {
  const lsfem::Session session;
  const lsfem::Mesh mesh = lsfem::Mesh::box(session, {.cells = {3, 3}, .simplices = true});
  const auto plate = [&](double diffusion) {
    lsfem::System system(mesh);
    const lsfem::Scalar u = system.scalar("u");
    system.convection_diffusion(u, {.diffusion = diffusion, .source = 1});
    system.report("total", 3 * u);
    return system;
  };
  constexpr double tolerance = 1e-5;
  const std::vector<lsfem::Goal> goals = plate(2)
                                             .solve({.degree = 2,
                                                     .adapt = {{.goal_tolerance = tolerance}},
                                                     .goals = {"integrals.total", "probes.0"},
                                                     .probes = {{0.5, 0.5, 0}},
                                                     .sensitivities = {{"mu", 2, plate}}})
                                             .goals();
  REQUIRE(goals.size() == 2);
  for (int k = 0; const double value : {3 * testing::torsion_integral / 2, testing::torsion_centre / 2}) {
    const lsfem::Goal& goal = goals[k++];
    CHECK(goal.is_bound);
    CHECK(goal.lower <= value);
    CHECK(value <= goal.upper);
    CHECK(goal.upper - goal.lower <= 2 * tolerance);
    CHECK(std::abs(goal.derivatives.at("mu") + value / 2) < 1e-3 * value);
  }
}
