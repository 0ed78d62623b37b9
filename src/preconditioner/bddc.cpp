#include "preconditioner/bddc.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

constexpr int cells_at_once = 48;

}  // namespace

Bddc::Bddc(const Jacobian& jacobian, int block)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      constraints_(jacobian.system().constraints()),
      block_(block),
      is_fixed_(constraints_.fixed_mask()) {
  for (const Shape shape : space_.mesh().shapes) layouts_.try_emplace(shape, space_, shape, block);
  coarse_.emplace(space_, jacobian.system().is_minimisation(),
                  [&](int cell, int facet) { return is_fixed(cell, facet); });
  loads_.resize(space_.local_size());
  result_.resize(space_.local_size());
  if (takes_steps(jacobian.system())) make_steps();
}

bool Bddc::takes_steps(const DiscreteSystem& system) {
  return system.is_minimisation() &&
         system.space().degree() + system.space().mesh().dimension > policy::single_step_limit;
}

bool Bddc::is_fixed(int cell, int facet) const {
  const Layout& layout = layouts_.at(space_.mesh().cells[cell].shape);
  return is_fixed_[space_.cell_dofs(cell)[layout.skeleton[layout.facet_begin[facet]]]];
}

Bddc::Class Bddc::make_class(const CellClass& cells, Matrix matrix) const {
  const Layout& layout = layouts_.at(space_.mesh().cells[cells.model].shape);
  const auto& [interior, skeleton, facet_begin, facets, with_totals, without_totals] = layout;
  Class result{{layout, std::move(matrix)}, &layout, {}, {}};

  result.unknowns.reserve(cells.members.size() * result.condense.rows());
  for (const auto& [cell, scale] : cells.members) {
    Member& member =
        result.members.emplace_back(Member{cell, result.unknowns.data() + result.unknowns.size(), scale, {}});
    for (const int position : interior) result.unknowns.push_back(space_.cell_dofs(cell)[position]);
    for (const int position : skeleton) result.unknowns.push_back(space_.cell_dofs(cell)[position]);
    for (int f = 0; f < facets; ++f) {
      const int first = facet_begin[f];
      const int on_facet = facet_begin[f + 1] - first;
      const double compliance =
          on_facet > 1 ? result.solve.block(first, first, on_facet, on_facet).trace() : 1;
      const double sign = std::ranges::binary_search(space_.negated(cell), skeleton[first]) ? -1 : 1;
      member.facets[f] = {sign, scale / compliance};
    }
  }
  return result;
}

// The stiffer cell decides. One weight for a whole facet keeps its total.
void Bddc::share_facets() {
  LocalVector sums(coarse_->facets().local_size());
  const auto for_facets = [&](const auto& action) {
    for (Class& cells : classes_) {
      for (Member& member : cells.members) {
        for (int f = 0; f < cells.layout->facets; ++f) action(member.cell, f, member.facets[f].share);
      }
    }
  };
  for_facets([&](int cell, int facet, double share) { sums[coarse_->facet(cell, facet)] += share; });
  coarse_->facets().sum_over_ranks(sums);
  for_facets([&](int cell, int facet, double& share) {
    share = is_fixed(cell, facet) ? 0 : share / sums[coarse_->facet(cell, facet)];
  });
}

double Bddc::memory_needed(const Space& space, int block, int classes) {
  constexpr int working_matrices = 6;
  const double size = space.element({typical_shape(space.mesh())}, block).size();
  return space.communicator().sum(8 * size * size * (classes + working_matrices));
}

void Bddc::update() {
  // The classes' matrices may take a few times the memory of a vector.
  const double size = space_.element({typical_shape(space_.mesh())}, block_).size();
  const auto wanted = static_cast<int>(4.0 * space_.owned_size() / (size * size)) + 16;
  const std::vector<CellClass> classes = classify_cells(jacobian_, block_, wanted);
  const double needed = memory_needed(space_, block_, count(classes));
  if (const double available = space_.communicator().memory(); needed > available) {
    throw input_error(
        "the solver would need about {:.0f} GB, but there are {:.0f} GB; lower {} or the number of cells, or "
        "use {} galerkin",
        needed / 1e9, available / 1e9, Setting::degree, Setting::method);
  }
  CellMatrices cell_matrices(jacobian_);
  classes_.clear();
  classes_.reserve(classes.size());  // members point into their class
  space_.communicator().agree([&] {
    try {
      for (const CellClass& cells : classes)
        classes_.push_back(make_class(cells, cell_matrices.diagonal_block(cells.model, block_)));
    } catch (const std::runtime_error&) {  // from a factorisation
      throw solve_error("a cell is too thin for the iterative solver; try {} direct, or {} galerkin",
                        Setting::solver, Setting::method);
    }
  });
  share_facets();
  for (const Class& cells : classes_) {
    for (const Member& member : cells.members) coarse_->set_cell(member.cell, cells.compliance, member.scale);
  }
  coarse_->update();
  if (steps_) steps_->update();
}

template <class Pick, class Gather, class Scatter>
void Bddc::multiply(const Pick& pick, const Gather& gather, const Scatter& scatter) {
  for (const Class& cells : classes_) {
    const auto& matrix = pick(cells);
    if (matrix.size() == 0) continue;
    check(PetscLogFlops(2.0 * matrix.size() * count(cells.members)));
    inputs_.resize(matrix.cols(), cells_at_once);
    outputs_.resize(matrix.rows(), cells_at_once);
    for (int first = 0; first < count(cells.members); first += cells_at_once) {
      const int size = std::min(cells_at_once, count(cells.members) - first);
      for (int k = 0; k < size; ++k) gather(*cells.layout, cells.members[first + k], &inputs_(0, k));
      outputs_.leftCols(size).noalias() = matrix * inputs_.leftCols(size);
      for (int k = 0; k < size; ++k) scatter(*cells.layout, cells.members[first + k], &outputs_(0, k));
    }
  }
}

template <class Action>
void Bddc::for_skeleton(const Layout& layout, const Member& member, const Action& action) {
  const int* unknowns = member.unknowns + layout.interior.size();

  for (int f = 0; f < layout.facets; ++f) {
    const Facet facet = member.facets[f];
    for (int k = layout.facet_begin[f]; k < layout.facet_begin[f + 1]; ++k) action(k, unknowns[k], facet);
  }
}

// Each cell answers its share of them with the totals held at zero; the coarse solve frees those.
void Bddc::solve_skeleton() {
  const auto add_average = [&](const Layout& layout, const Member& member, const double* out, double factor) {
    for_skeleton(layout, member, [&](int k, int unknown, Facet facet) {
      result_[unknown] += factor * facet.sign * facet.share * out[k];
    });
  };
  multiply([](const Class& cells) -> const Matrix& { return cells.solve; },
           [&](const Layout& layout, const Member& member, double* in) {
             for_skeleton(layout, member, [&](int k, int unknown, Facet facet) {
               in[k] = facet.sign * facet.share * loads_[unknown];
             });
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             add_average(layout, member, out, 1 / member.scale);
             std::copy_n(out + layout.skeleton.size(), layout.facets, coarse_->values(member.cell));
           });
  coarse_->solve();
  multiply([](const Class& cells) { return cells.solve.bottomRows(cells.layout->facets).transpose(); },
           [&](const Layout& layout, const Member& member, double* in) {
             std::copy_n(coarse_->values(member.cell), layout.facets, in);
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             add_average(layout, member, out, 1);
           });
  space_.sum_over_ranks(result_);
  constraints_.clear(result_);
}

void Bddc::multiply_skeleton() {
  multiply([](const Class& cells) -> const Matrix& { return cells.schur; },
           [&](const Layout& layout, const Member& member, double* in) {
             for_skeleton(layout, member, [&](int k, int unknown, Facet facet) {
               in[k] = facet.sign * member.scale * loads_[unknown];
             });
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             for_skeleton(layout, member,
                          [&](int k, int unknown, Facet facet) { result_[unknown] += facet.sign * out[k]; });
           });
  space_.add_to_owners(result_);
  constraints_.clear(result_);
}

void Bddc::make_steps() {
  std::vector<bool> is_on_skeleton(space_.local_size());
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    for (const int position : layouts_.at(space_.mesh().cells[c].shape).skeleton)
      is_on_skeleton[space_.cell_dofs(c)[position]] = true;
  }
  skeleton_.emplace(DofSubset::free(space_, constraints_, is_on_skeleton));
  const auto on_vectors = [this](void (Bddc::*action)()) {
    return [this, action](Vec in, Vec out) {
      skeleton_->place(in, loads_);
      constraints_.clear(loads_);
      constraints_.clear(result_);
      space_.update_ghosts(loads_);
      for (const int unknown : skeleton_->owned()) result_[unknown] = 0;
      std::fill(result_.begin() + space_.owned_size(), result_.end(), 0);
      (this->*action)();
      skeleton_->pick(result_, out);
    };
  };
  steps_.emplace(space_.communicator(), count(skeleton_->owned()), on_vectors(&Bddc::multiply_skeleton),
                 on_vectors(&Bddc::solve_skeleton));
}

void Bddc::apply(std::span<const double> residual, std::span<double> correction) {
  const int begin = space_.block_begin(block_);
  const int end = space_.block_begin(block_ + 1);
  for (LocalVector* vector : {&loads_, &result_}) {
    std::fill(vector->begin() + space_.owned_size(), vector->end(), 0);
  }
  std::copy(residual.begin() + begin, residual.begin() + end, loads_.begin() + begin);
  std::fill(result_.begin() + begin, result_.begin() + end, 0);

  // Solve inside the cells, and pass their loads on to the skeleton.
  multiply([](const Class& cells) -> const Matrix& { return cells.condense; },
           [&](const Layout& layout, const Member& member, double* in) {
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               *in++ = loads_[unknown];
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             const double factor = 1 / member.scale;
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               result_[unknown] = factor * *out++;
             for_skeleton(layout, member,
                          [&](int k, int unknown, Facet facet) { loads_[unknown] += facet.sign * out[k]; });
           });
  space_.sum_over_ranks(loads_);
  constraints_.clear(loads_);

  if (steps_) {
    const Owned<Vec> right = skeleton_->make_vector();
    const Owned<Vec> solution = skeleton_->make_vector();
    skeleton_->pick(loads_, right);
    steps_->apply(right, solution);
    skeleton_->place(solution, result_);
    constraints_.clear(result_);
    space_.update_ghosts(result_);
  } else {
    solve_skeleton();
  }

  // Extend the skeleton's fluxes into the cells.
  multiply([](const Class& cells) { return cells.condense.bottomRows(cells.solve.cols()).transpose(); },
           [&](const Layout& layout, const Member& member, double* in) {
             for_skeleton(layout, member,
                          [&](int k, int unknown, Facet facet) { in[k] = facet.sign * result_[unknown]; });
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               result_[unknown] += *out++;
           });
  std::copy(result_.begin() + begin, result_.begin() + end, correction.begin() + begin);
}

}  // namespace lsfem::detail
