// Finds the steps that have passed over a feature in the fields, such as a cooler that acts between two
// temperatures. Neither end of such a step feels it, and so no error estimate does. Each nonlinear term is
// enclosed over the values that the step crosses, at each quadrature point.
#pragma once

#include "solver/discrete_problem.hpp"
#include "time/path.hpp"
#include "time/stage.hpp"

namespace lsfem::detail {

class FeatureCheck {
 public:
  /// `finds_bends` also checks the terms that are polynomials, which have no features, against
  /// `Leeway::most`.
  FeatureCheck(const DiscreteProblem& discrete, const std::vector<Dynamics::Term>& terms, bool finds_bends);

  /// Checks these from now on.
  void follow(const std::vector<Dynamics::Term>& terms);
  [[nodiscard]] bool is_idle() const { return terms_.empty(); }

  /// Whether some term strays on the way from `Stage::latest`, at `earlier_time`, to the stage's solution.
  /// There is a leeway for each field under a time derivative, as a change of that field. Collective.
  bool is_passed(double earlier_time, const Stage& stage, const LocalVector& solution,
                 std::span<const Leeway> leeways);

 private:
  struct Checked {
    Dynamics::Term term;
    Path path;
  };

  /// The columns are the path's arguments before and after, the term's effects, and its lasting share.
  bool strays_in(Path& path, const Batch& batch, std::span<const Column> columns,
                 std::span<const Leeway> leeways);
  bool strays_in_cut_cells(Path& path, Program& program, const Batch& batch, State state,
                           std::span<const Leeway> leeways);

  const DiscreteProblem& discrete_;
  Evaluator evaluator_;
  bool finds_bends_;
  std::vector<Checked> terms_;
};

}  // namespace lsfem::detail
