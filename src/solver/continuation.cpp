#include "solver/continuation.hpp"

#include "solver/solver_options.hpp"

namespace lsfem::detail {

bool starts_continuation(Console& console) {
  if (user_wants_first_failure()) return false;
  console.line("note: Newton's method failed from the first guess; going on by continuation");
  return true;
}

std::string follow_path(LocalVector& state, double start,
                        const std::function<std::string(double, NewtonSettings)>& attempt, Console& console) {
  for (double position = start, stride = 0.25; position < 1;) {
    const LocalVector last = state;
    const double next = std::min(1.0, position + stride);
    const std::string failure = attempt(next, next == 1 ? NewtonSettings{.most_steps = 25} : on_the_way);
    if (failure.empty()) {
      console.line(fmt::format("  ... continuation at {:.1f} %", 100 * next));
      stride = 1.5 * (next - position);
      position = next;
      continue;
    }
    state = last;
    stride = (next - position) / 3;
    if (stride >= policy::shortest_stride) continue;
    if (user_chooses_linear_solver() || user_chooses_nonlinear_method())
      return fmt::format("continuation from a linear problem ends at {:.1f} % of the way, where {}",
                         100 * position, failure);
    return fmt::format(
        "continuation from a linear problem ends at {:.1f} % of the way, where {}. Either the solutions end "
        "there, as at a thermal runaway, and the problem has no solution, or they grow too steep for this "
        "mesh",
        100 * position, failure);
  }
  return "";
}

}  // namespace lsfem::detail
