// The plan of a study: from the lists in the options to one set of choices for each run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/inputs.hpp"
#include "run/mesh_source.hpp"
#include "run/planned_run.hpp"

namespace lsfem::detail {

struct StudyRun : PlannedRun {
  int refine = 0;
  std::string pc_type = {};  // empty leaves the preconditioner to us
  int series = 0;            // runs of one series differ in their degree, mesh and step alone
  Run::Named param = {};     // the constant of -sweep
  /// What it has of each list with several values, as "-degree 4".
  std::vector<std::string> choices = {};
};

/// One run for each combination of the lists in -method, -functional, -flux, -lifting, -quadrature,
/// -gls_delta, PETSc's -pc_type, -continuity, -degree and -refine and of the `times`, nested in this order.
/// Combinations that do not exist are left out, but a value that is left without any run is refused.
std::vector<StudyRun> plan_runs(const Inputs& inputs, const MeshSource& source,
                                const std::vector<TimeSettings>& times,
                                const PetscOptionValues& petsc_options = {});

/// The same for each value of -sweep in turn. `times_of` reads the times of a run.
std::vector<StudyRun> plan_sweep(const Inputs& inputs, const MeshSource& source,
                                 const std::function<std::vector<TimeSettings>(const Inputs&)>& times_of,
                                 const PetscOptionValues& petsc_options);

/// The options that shape the domain. One that ends with an underscore stands for all that start so.
inline std::vector<std::string> domain_options() {
  return {"lower", "upper", "map", "mesh_scale", "mesh_size", "boundary_", "field_"};
}

/// The constants of -sensitivity. Refuses one that moves the domain or a probe.
std::vector<std::string> read_sensitivities(const Inputs& inputs);

/// The values of -continuity, which may go down to `least`; without that option, one that is empty.
std::vector<std::optional<int>> read_continuities(const Inputs& inputs, bool is_spline, int least);
/// By default, splines are as smooth as they can be.
inline Basis basis_with(int degree, bool is_spline, std::optional<int> continuity) {
  return {degree, is_spline, continuity.value_or(is_spline ? degree - 1 : 0)};
}
std::vector<int> read_refinements(const Inputs& inputs);
void check_run_count(std::size_t runs);

/// The points of -probe.
std::vector<Point> probe_points(const Inputs& inputs, int dimension);

}  // namespace lsfem::detail
