// All settings of one solve that are no part of the problem.
#pragma once

#include "balance/strategy.hpp"
#include "study/adapt.hpp"
#include "time/schedule.hpp"

namespace lsfem::detail {

/// The load that stands for a point source. It stays the same on all meshes of an adaptive run.
struct SourceBall {
  Expression profile = 0;  // up to a factor
  Expression inside = 0;   // positive on its support
  double radius = 0;       // with a tensor, the longest half-axis
  bool is_resolved = true;
};

struct PlannedRun {
  Settings settings;
  Formulation formulation = {};
  std::optional<TimeSettings> time = {};
  std::optional<Adaptation> adaptation = {};
  bool verifies = true;         // against another degree, where the strategy has no cheaper check
  std::string start_file = {};  // holds the initial state or Newton's first guess
  std::vector<Point> probes = {};
  std::vector<std::string> goals = {};  // their keys
  bool is_in_refinement_study = false;
  std::vector<SourceBall> balls = {};  // of the point sources, once the first mesh has chosen them
  int modes = 0;                       // how many eigenpairs are found, in the place of a solution

  /// By the number of one of the `method_words`.
  void set_method(int number) {
    formulation.method = std::min(static_cast<Method>(number), Method::galerkin);
    formulation.is_collocated = number > static_cast<int>(Method::galerkin);
  }
};

/// In the order of `Quadrature::Kind`.
inline std::vector<std::string> quadrature_words() { return {"gauss", "gll"}; }

inline int highest_basis_degree(bool is_spline) {
  return is_spline ? highest_spline_degree : highest_degree(Shape::interval);
}

}  // namespace lsfem::detail
