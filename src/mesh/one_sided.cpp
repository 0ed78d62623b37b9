#include "mesh/one_sided.hpp"

#include <numbers>

#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// Of the way to the cell's centre: beyond the noise in a mesh's coordinates, and too little to change an
/// integral.
constexpr double step_inside = 1e-8;

Expression moved_inside(const Expression& datum, int steps) {
  return substitute(datum, [&](int variable) -> std::optional<Expression> {
    if (variable > symbol::coordinate(2)) return std::nullopt;
    const Expression x = Expression::variable(variable);
    const Expression centre = Expression::variable(symbol::jet(symbol::Role::test, centre_jet(variable)));
    return x + steps * step_inside * (centre - x);
  });
}

}  // namespace

Expression from_inside(const Expression& datum) {
  using std::numbers::pi;
  return rebuilt(datum, [&](const Expression& node, const Expression& image) {
    const auto inside = [&](int steps) { return holds_call(node) ? image : moved_inside(node, steps); };
    switch (node.operation()) {
      case Operation::less:
      case Operation::less_equal:
      case Operation::floor:
      case Operation::sign: return inside(1);
      case Operation::look_up: return 2 * inside(1) - inside(2);
      case Operation::atan2:
        return image + 2 * pi * (less(pi, inside(1) - image) - less(pi, image - inside(1)));
      default: return image;
    }
  });
}

std::array<Pack, 3> centres_of(const Mesh& mesh, const Batch& batch) {
  std::array<Pack, 3> centres = {};
  for (int lane = 0; lane < lanes; ++lane) {
    const Point centre = cell_centre(mesh, batch.cells[lane]);
    for (int d = 0; d < 3; ++d) centres[d][lane] = centre[d];
  }
  return centres;
}

}  // namespace lsfem::detail
