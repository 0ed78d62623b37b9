#include "preconditioner/substructuring.hpp"

#include <algorithm>
#include <bitset>
#include <numeric>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

std::array<int, 3> patch_sizes(const Space& space, int patch) {
  std::array<int, 3> sizes = {1, 1, 1};
  for (int d = 0; d < space.mesh().dimension; ++d) sizes[d] = space.splines()->line(patch, d).size(false);
  return sizes;
}

/// The cubes of the patches' longest axes, over all dofs.
double axis_work(const Space& space) {
  double work = 0;
  for (int patch = 0; patch < count(space.mesh().patchwork->grids); ++patch)
    work += std::pow(std::ranges::max(patch_sizes(space, patch)), 3);
  return work / static_cast<double>(space.global_size());
}

/// Visits each function of a cell with its local dof and its place in the patch's grid.
template <class Visit>
void for_each_spline(const Space& space, int cell, const Visit& visit) {
  const auto& [patch, place] = space.splines()->place(cell);
  std::array<int, 3> first = {0, 0, 0};
  std::array<int, 3> sizes = {1, 1, 1};
  for (int d = 0; d < space.mesh().dimension; ++d) {
    first[d] = space.splines()->line(patch, d).function(place[d], 0);
    sizes[d] = space.degree() + 1;
  }
  const int* dof = space.cell_dofs(cell).data();
  for (int k = 0; k < sizes[2]; ++k) {
    for (int j = 0; j < sizes[1]; ++j) {
      for (int i = 0; i < sizes[0]; ++i) visit(*dof++, std::array{first[0] + i, first[1] + j, first[2] + k});
    }
  }
}

/// Where each patch has fixed dofs. Collective.
struct FixedSides {
  FixedSides(const Space& space, const std::vector<bool>& fixed);

  std::vector<PatchModes::Roles> roles;
  std::vector<bool> is_fixed_inside;
};

// A side with only some fixed dofs counts as an interface, since there single dofs can be left out. So does a
// collapsed side.
FixedSides::FixedSides(const Space& space, const std::vector<bool>& fixed) {
  const Mesh& mesh = space.mesh();
  const int patches = count(mesh.patchwork->grids);
  const auto for_each_dof = [&](const auto& visit) {  // with a bit for each side that it lies on
    for (int c = 0; c < count(mesh.cells); ++c) {
      const int patch = space.splines()->place(c).patch;
      const std::array<int, 3> sizes = patch_sizes(space, patch);
      for_each_spline(space, c, [&](int dof, const std::array<int, 3>& at) {
        std::bitset<most_facets> sides;
        for (int side = 0; side < 2 * mesh.dimension; ++side)
          sides[side] = at[side / 2] == side % 2 * (sizes[side / 2] - 1);
        if (sides.any() || fixed[dof]) visit(patch, dof, sides);
      });
    }
  };
  Matrix free_dofs = Matrix::Zero(most_facets, patches);
  for_each_dof([&](int patch, int dof, std::bitset<most_facets> sides) {
    for (int side = 0; side < most_facets; ++side)
      free_dofs(side, patch) += sides[side] && !fixed[dof] ? 1 : 0;
  });
  mesh.communicator.sum_each({free_dofs.data(), static_cast<std::size_t>(free_dofs.size())});

  roles.resize(patches);
  for (int patch = 0; patch < patches; ++patch) roles[patch].fill(SideRole::free);
  const auto open = [&](PatchSide side) { roles[side.patch][side.side] = SideRole::interface; };
  for (const Interface& interface : mesh.patchwork->geometry.interfaces) {
    open(interface.first);
    open(interface.second);
  }
  for (const Collapse& collapse : mesh.patchwork->geometry.collapses) open(collapse.side);
  for (int patch = 0; patch < patches; ++patch) {
    for (int side = 0; side < 2 * mesh.dimension; ++side) {
      if (free_dofs(side, patch) == 0) roles[patch][side] = SideRole::fixed;
    }
  }

  Matrix stray_dofs = Matrix::Zero(most_facets + 1, patches);  // fixed, but on free sides alone, or on none
  for_each_dof([&](int patch, int dof, std::bitset<most_facets> sides) {
    int place = most_facets;
    for (int side = 0; side < most_facets; ++side) {
      if (sides[side] && roles[patch][side] != SideRole::free) return;
      if (sides[side]) place = side;
    }
    if (fixed[dof]) ++stray_dofs(place, patch);
  });
  mesh.communicator.sum_each({stray_dofs.data(), static_cast<std::size_t>(stray_dofs.size())});
  for (int patch = 0; patch < patches; ++patch) {
    for (int side = 0; side < most_facets; ++side) {
      if (stray_dofs(side, patch) > 0) open({patch, side});
    }
    is_fixed_inside.push_back(stray_dofs(most_facets, patch) > 0);
  }
}

}  // namespace

Substructuring::RankRange::RankRange(const Communicator& all, int first, int last) {
  if (first == last) return;
  MPI_Group everyone = MPI_GROUP_NULL;
  MPI_Group members = MPI_GROUP_NULL;
  std::vector<int> ranks(last - first + 1);
  std::iota(ranks.begin(), ranks.end(), first);
  MPI_Comm_group(all.handle(), &everyone);
  MPI_Group_incl(everyone, count(ranks), ranks.data(), &members);
  MPI_Comm_create_group(all.handle(), members, 0, &handle_);
  MPI_Group_free(&members);
  MPI_Group_free(&everyone);
}

Substructuring::RankRange::~RankRange() {
  if (handle_ != MPI_COMM_SELF && !mpi_has_ended()) MPI_Comm_free(&handle_);
}

bool Substructuring::suits(const DiscreteSystem& system) {
  const Space& space = system.space();
  const Mesh& mesh = space.mesh();
  if (space.splines() == nullptr || space.blocks() > 1 || mesh.dimension == 1 || mesh.periodicity)
    return false;
  if (std::ranges::any_of(system.integrals(),
                          [](const Integral& integral) { return integral.collocation != nullptr; }))
    return false;
  return axis_work(space) <= policy::most_axis_work &&
         !mesh.communicator.any(!system.constraints().entries().empty() || !space.twins().empty());
}

bool Substructuring::beats_factorisation(const Space& space, bool is_time_step) {
  const Mesh& mesh = space.mesh();
  if ((is_time_step && mesh.dimension == 2) || axis_work(space) > policy::most_quick_axis_work) return false;
  const double entries =
      static_cast<double>(mesh.total_cells()) * std::pow(space.degree() + 1, 2 * mesh.dimension);
  const double least =
      std::max(policy::least_patch_entries, policy::least_entries_per_patch * count(mesh.patchwork->grids));
  return entries > (is_time_step ? policy::stepping_patch_factor : 1) * least;
}

// Flexible CG bears a loose inner iteration; GMRES, and a method that the user has chosen, may not.
Substructuring::Substructuring(Jacobian& jacobian)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      is_inexact_(jacobian.system().is_definite() &&
                  !has_any_petsc_option({"ksp_type", "ksp_pc_side", "ksp_norm_type"})) {
  const Communicator& all = space_.communicator();
  const int patches = count(space_.mesh().patchwork->grids);
  std::vector<std::vector<int>> cells(patches);
  std::vector<double> first(patches, all.size());
  std::vector<double> minus_last(patches, 0);
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    const int patch = space_.splines()->place(c).patch;
    cells[patch].push_back(c);
    first[patch] = all.rank();
    minus_last[patch] = -all.rank();
  }
  all.min_each(first);
  all.min_each(minus_last);
  // Shared patches link the ranks in a chain. Every other one goes first, or each would wait for the last.
  std::vector<std::pair<int, int>> turns;
  for (int patch = 0, shared = 0; patch < patches; ++patch) {
    const int turn = first[patch] == -minus_last[patch] ? 2 : shared++ % 2;
    if (first[patch] <= all.rank() && all.rank() <= -minus_last[patch]) turns.emplace_back(turn, patch);
  }
  std::ranges::sort(turns);
  for (const auto& [turn, patch] : turns) {
    patches_.emplace_back(patch, all, static_cast<int>(first[patch]), static_cast<int>(-minus_last[patch]))
        .cells = std::move(cells[patch]);
  }
}

std::vector<PetscInt> Substructuring::connect(Patch& patch, const std::vector<bool>& fixed,
                                              const std::vector<GlobalIndex>& global_dofs) const {
  const PatchModes& modes = *patch.modes;
  const std::array<int, 3> sizes = patch_sizes(space_, patch.number);
  std::vector<double> trace_dofs(modes.trace_size(), HUGE_VAL);
  std::vector<std::pair<int, PetscInt>> interior;  // dofs and their positions
  std::vector<bool> is_placed(space_.local_size());
  for (const int cell : patch.cells) {
    for_each_spline(space_, cell, [&](int dof, const std::array<int, 3>& at) {
      if (fixed[dof]) return;
      const std::vector<int> entries = modes.trace_entries(at);
      for (const int entry : entries) trace_dofs[entry] = static_cast<double>(global_dofs[dof]);
      if (entries.empty() && dof < space_.owned_size() && !is_placed[dof])
        interior.emplace_back(dof, at[0] + sizes[0] * (at[1] + sizes[1] * at[2]));
      is_placed[dof] = true;
    });
  }
  const int first = interior.empty() ? 0 : std::ranges::min(interior).first;
  std::vector<PetscInt> positions(interior.empty() ? 0 : std::ranges::max(interior).first + 1 - first, -1);
  for (const auto& [dof, position] : interior) positions[dof - first] = position;
  patch.lines.first =
      patch.transform.emplace(patch.ranks.communicator(), modes.factors(), positions, first).lines().first;
  patch.ranks.communicator().min_each(trace_dofs);
  std::vector<PetscInt> dofs(trace_dofs.size());
  std::ranges::transform(trace_dofs, dofs.begin(),
                         [](double dof) { return dof == HUGE_VAL ? -1 : static_cast<PetscInt>(dof); });
  return dofs;
}

void Substructuring::update() {
  const std::vector<bool> fixed = jacobian_.system().constraints().fixed_mask();
  const FixedSides sides(space_, fixed);
  std::vector<PatchModel> models = fit_patch_models(jacobian_);
  interfaces_.reset();
  space_.communicator().agree([&] {
    for (Patch& patch : patches_) {
      PatchModel& model = models[patch.number];
      // A dof that is pinned inside may be all that keeps the constant from being singular.
      if (sides.is_fixed_inside[patch.number]) model.reaction += model.lines[0].eigenvalue_scale();
      try {
        patch.modes.emplace(space_, patch.number, model, sides.roles[patch.number]);
      } catch (const std::runtime_error&) {
        throw solve_error(
            "the coefficients or the cells of patch {} vary too much for the iterative solver; try {} direct",
            patch.number + 1, Setting::solver);
      }
    }
  });
  const std::vector<GlobalIndex> global_dofs = space_.global_dofs();
  std::vector<InterfaceSolver::Patch> led;
  for (Patch& patch : patches_) {
    std::vector<PetscInt> dofs = connect(patch, fixed, global_dofs);
    if (patch.is_led_here()) led.push_back({patch.number, &*patch.modes, std::move(dofs)});
  }
  interfaces_.emplace(space_, std::move(led));
}

void Substructuring::apply(std::span<const double> residual, std::span<double> correction) {
  std::vector<double> loads;
  for (Patch& patch : patches_) {
    patch.transform->to_modes(residual, patch.lines.modes);
    Vector load = patch.modes->condense(patch.lines);
    patch.ranks.communicator().sum_each({load.data(), static_cast<std::size_t>(load.size())});
    if (patch.is_led_here()) loads.insert(loads.end(), load.begin(), load.end());
  }
  std::ranges::fill(correction, 0);
  const Vector traces = interfaces_->solve(
      as_vector(loads), residual,
      is_inexact_ ? policy::interface_tolerance : policy::linear_interface_tolerance, correction);
  const double* next = traces.data();
  for (Patch& patch : patches_) {
    std::vector<double> trace;
    if (patch.is_led_here()) trace.assign(next, next + patch.modes->trace_size());
    next += trace.size();
    patch.ranks.communicator().broadcast(trace, patch.leader());
    patch.modes->extend(as_vector(trace), patch.lines);
    patch.transform->add_from_modes(patch.lines.modes, correction);
  }
}

}  // namespace lsfem::detail
