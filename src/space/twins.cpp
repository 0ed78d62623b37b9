// The part of Space that pairs the dofs on the two sides of contacts.
#include <algorithm>

#include "mesh/contacts.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

const Topology& Space::topology(int block) const {
  return basis_.contacts && basis_.continuity >= 0 && block == 0 && families_[0] == Family::lagrange
             ? basis_.contacts->opened()
             : topology_;
}

// Both sides order a facet's nodes alike: by entity of the whole mesh, and by dof within that.
void Space::find_twins() {
  const Contacts& contacts = *basis_.contacts;
  const GlobalIndex offset = communicator().offset(owned_size());
  const std::vector<GlobalIndex> global = global_dofs();
  std::vector<std::vector<int>> nodes;
  std::vector<std::vector<GlobalIndex>> numbers;
  for (const Side& side : contacts.sides()) {
    const Element& basis = element(mesh_.cells[side.cell].kind(), 0);
    const std::span<const int> dofs = cell_dofs(side.cell);
    std::ranges::sort(nodes.emplace_back(basis.nodes_on(side.facet)), {}, [&](int node) {
      return std::pair(contacts.whole_number(side.cell, basis.nodes()[node].entity), dofs[node]);
    });
    numbers.emplace_back();
    for (const int node : nodes.back()) numbers.back().push_back(global[dofs[node]]);
  }
  numbers = contacts.swap(std::move(numbers));
  std::vector<PetscInt> originals(global.begin() + owned_size(), global.end());
  std::map<GlobalIndex, int> ghosts;
  for (int k = 0; k < count(originals); ++k) ghosts[originals[k]] = owned_size() + k;
  const auto local_dof = [&](GlobalIndex number) {
    if (number >= offset && number < offset + owned_size()) return static_cast<int>(number - offset);
    const auto [ghost, is_new] = ghosts.try_emplace(number, owned_size() + count(originals));
    if (is_new) originals.push_back(static_cast<PetscInt>(number));
    return ghost->second;
  };
  for (int s = 0; s < count(nodes); ++s) {
    const Side& side = contacts.sides()[s];
    std::vector<Twin>& own = twins_[side];
    for (int k = 0; k < count(nodes[s]); ++k) {
      const int twin = local_dof(numbers[s][k]);
      if (twin != cell_dofs(side.cell)[nodes[s][k]]) own.push_back({nodes[s][k], twin});
    }
  }
  local_size_ = owned_size() + count(originals);
  ghosts_ = make_star_forest(communicator(), owned_size(), originals);
}

std::vector<int> Space::contact_functions(Side side) const {
  const CellKind kind = mesh_.cells[side.cell].kind();
  std::vector<int> functions;
  for (int copy = 0; copy < 2; ++copy) {
    for (const Twin& twin : twins_.at(side)) functions.push_back(twin.node);
  }
  for (int b = 1; b < blocks(); ++b) {
    for (const int node : element(kind, b).nodes_on(side.facet))
      functions.push_back(cell_offset(kind, b) + node);
  }
  return functions;
}

std::vector<int> Space::contact_dofs(Side side) const {
  std::vector<int> dofs = contact_functions(side);
  for (int& dof : dofs) dof = cell_dofs(side.cell)[dof];
  const std::vector<Twin>& twins = twins_.at(side);
  std::ranges::transform(twins, dofs.begin() + count(twins), &Twin::dof);
  return dofs;
}

void Space::average_twins(const Batch& batch, const LocalVector& values, Pack* coefficients) const {
  for (int lane = 0; lane < lanes; ++lane) {
    for (const auto& [node, twin] : twins_.at({batch.cells[lane], batch.facet}))
      coefficients[node][lane] = (coefficients[node][lane] + values[twin]) / 2;
  }
}

void Space::read_jumps(const Batch& batch, const LocalVector& values, Pack* coefficients) const {
  std::fill_n(coefficients, element(batch.kind(), 0).size(), Pack{});
  for (int lane = 0; lane < lanes; ++lane) {
    const int cell = batch.cells[lane];
    for (const auto& [node, twin] : twins_.at({cell, batch.facet}))
      coefficients[node][lane] = values[cell_dofs(cell)[node]] - values[twin];
  }
}

void Space::add_jumps(const Batch& batch, const Pack* coefficients, LocalVector& values) const {
  for (int lane = 0; lane < batch.size; ++lane) {
    const int cell = batch.cells[lane];
    for (const auto& [node, twin] : twins_.at({cell, batch.facet})) {
      values[cell_dofs(cell)[node]] += coefficients[node][lane];
      values[twin] -= coefficients[node][lane];
    }
  }
}

}  // namespace lsfem::detail
