#include "space/space.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "basis/read_ahead.hpp"
#include "mesh/axis.hpp"
#include "space/patch_functions.hpp"

namespace lsfem::detail {
namespace {

/// Cells and unknowns are numbered in one order, so the next batch mostly needs the unknowns that follow.
constexpr int new_unknowns_per_node = lanes * 3 / 4;

/// Orders the nodes of each edge and face in a way that depends only on the entity's global vertex
/// numbers, so that all cells around it agree.
class NodeOrders {
 public:
  explicit NodeOrders(const Element& element)
      : element_(element), orders_(reference_cell(element.shape()).entities.size() * turns) {}

  const std::vector<int>& of(const Cell& cell, int entity, const Periodicity* periodicity) {
    const ReferenceCell& reference = reference_cell(cell.shape);
    const std::vector<int>& nodes = element_.entity_nodes(entity);
    if (entity == reference.interior() || count(nodes) <= 1) return nodes;
    const std::vector<int>& vertices = reference.entities[entity].vertices;
    const EntityKey names = entity_vertices(cell, entity, periodicity);
    std::array<int, 4> ranks{};
    int turn = 0;
    for (int k = 0; k < count(vertices); ++k) {
      for (int other = 0; other < count(vertices); ++other) ranks[k] += names[other] < names[k] ? 1 : 0;
      turn = 4 * turn + ranks[k];
    }
    std::vector<int>& order = orders_[entity * turns + turn];
    if (!order.empty()) return order;
    const auto key = [&](int node) {
      std::array<int, 4> weights{};
      for (int k = 0; k < count(vertices); ++k) weights[ranks[k]] = element_.nodes()[node].weights[k];
      return weights;
    };
    order = nodes;
    std::sort(order.begin(), order.end(), [&](int a, int b) { return key(a) > key(b); });
    return order;
  }

 private:
  static constexpr int turns = 256;
  const Element& element_;
  std::vector<std::vector<int>> orders_;
};

NodeOrders& node_orders(const Element& element) {
  static std::map<const Element*, NodeOrders> known;
  return known.try_emplace(&element, element).first->second;
}

}  // namespace

Space::Space(const Mesh& mesh, const Topology& topology, std::vector<Family> blocks, const Basis& basis)
    : mesh_(mesh), topology_(topology), families_(std::move(blocks)), basis_(basis) {
  basis_.most_raise = std::min(basis.most_raise, mesh.most_raise);
  layouts_.resize(basis_.most_raise + 1);
  for (const auto& [shape, raise] : mesh.kinds()) {
    if (raise > basis_.most_raise) continue;
    Layout& layout = layouts_[raise][static_cast<int>(shape)];
    for (int b = 0; b < count(families_); ++b) {
      layout.elements.push_back(&detail::element(shape, families_[b], degree(b) + raise));
      layout.offsets.push_back(layout.offsets.back() + layout.elements.back()->size());
    }
  }
  for (const Cell& cell : mesh_.cells)
    cell_dofs_begin_.push_back(cell_dofs_begin_.back() + cell_offset(cell.kind(), this->blocks()));
  cell_dofs_.resize(cell_dofs_begin_.back() + 1);
  mesh.patchwork && !families_.empty() ? number_by_patches(topology) : number_by_entities(topology);
  if (!families_.empty() && &this->topology(0) != &topology) find_twins();
  if (mesh.radial) close_axis();
}

void Space::close_axis() {
  LocalVector marks(local_size_);
  for (const int dof : std::exchange(vanishing_, {})) marks[dof] = 1;
  for (const Side& side : topology_.boundary()) {
    const CellKind kind = mesh_.cells[side.cell].kind();
    for (int b = 0; b < blocks(); ++b) {
      if (families_[b] != Family::raviart_thomas || !is_on_axis(mesh_, side)) continue;
      for (const int node : element(kind, b).nodes_on(side.facet))
        marks[cell_dofs(side.cell)[cell_offset(kind, b) + node]] = 1;
    }
  }
  sum_over_ranks(marks);
  for (int dof = 0; dof < local_size_; ++dof) {
    if (marks[dof] > 0) vanishing_.push_back(dof);
  }
}

Space::Space(const Space& whole, int block)
    : mesh_(whole.mesh_), topology_(whole.topology_), basis_(whole.basis_) {
  std::vector<PetscInt> numbers(whole.local_size(), -1);
  std::size_t most = 0;  // of a cell
  for (const Shape shape : mesh_.shapes) {
    const Element& basis = whole.element({shape}, block);
    most = std::max(most, basis.size() - basis.entity_nodes(reference_cell(shape).interior()).size());
  }
  cell_dofs_.reserve(most * mesh_.cells.size() + 1);
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const CellKind kind = mesh_.cells[c].kind();
    const auto& nodes = whole.element(kind, block).nodes();
    const int* dofs = whole.cell_dofs(c).data() + whole.cell_offset(kind, block);
    const int interior = reference_cell(kind.shape).interior();
    for (int n = 0; n < count(nodes); ++n) {
      if (nodes[n].entity != interior) numbers[cell_dofs_.emplace_back(dofs[n])] = 0;
    }
    cell_dofs_begin_.push_back(cell_dofs_.size());
  }
  if (basis_.most_raise > 0) {  // an owner may have no cell of a dof's degree
    const std::vector<PetscInt> used(numbers.begin() + whole.owned_size(), numbers.end());
    check(PetscSFReduceBegin(whole.ghosts_, MPIU_INT, used.data(), numbers.data(), MPI_MAX));
    check(PetscSFReduceEnd(whole.ghosts_, MPIU_INT, used.data(), numbers.data(), MPI_MAX));
  }
  const auto owned = static_cast<int>(std::count(numbers.begin(), numbers.begin() + whole.owned_size(), 0));
  const GlobalIndex offset = communicator().offset(owned);
  for (PetscInt& number : numbers) number = number == 0 ? static_cast<PetscInt>(offset + local_size_++) : -1;
  std::vector<PetscInt> global(whole.local_size() - whole.owned_size());  // of the ghosts
  check(PetscSFBcastBegin(whole.ghosts_, MPIU_INT, numbers.data(), global.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(whole.ghosts_, MPIU_INT, numbers.data(), global.data(), MPI_REPLACE));
  std::vector<PetscInt> originals;
  for (int k = 0; k < count(global); ++k) {
    if (numbers[whole.owned_size() + k] >= 0) originals.push_back(global[k]);
  }
  for (int& dof : cell_dofs_) dof = static_cast<int>(numbers[dof] - offset);
  cell_dofs_.push_back(0);
  block_begin_ = {0, owned};
  global_size_ = communicator().sum(GlobalIndex{owned});
  ghosts_ = make_star_forest(communicator(), owned, originals);
}

Space::Numbers Space::number(const std::vector<const Sharing*>& items,
                             const std::function<int(int, int)>& size_of) {
  Numbers first(blocks());
  GlobalIndex next = 0;
  for (int b = 0; b < blocks(); ++b) {
    block_begin_.push_back(static_cast<int>(next));
    first[b].resize(items[b]->size());
    for (int item = 0; item < items[b]->size(); ++item) {
      if (items[b]->is_owned(item))
        first[b][item] = static_cast<int>(std::exchange(next, next + size_of(b, item)));
    }
  }
  block_begin_.push_back(static_cast<int>(next));
  global_size_ = communicator().sum(next);
  const GlobalIndex offset = communicator().offset(next);
  std::vector<PetscInt> originals;
  for (int b = 0; b < blocks(); ++b) {
    std::vector<GlobalIndex> global(first[b].begin(), first[b].end());
    for (GlobalIndex& index : global) index += offset;
    items[b]->share(global);
    for (int item = 0; item < items[b]->size(); ++item) {
      if (items[b]->is_owned(item)) continue;
      first[b][item] = owned_size() + count(originals);
      for (int k = 0, size = size_of(b, item); k < size; ++k)
        originals.push_back(static_cast<PetscInt>(global[item] + k));
    }
  }
  local_size_ = owned_size() + count(originals);
  ghosts_ = make_star_forest(communicator(), owned_size(), originals);
  return first;
}

void Space::number_by_patches(const Topology& topology) {
  patches_ = std::make_unique<PatchBasis>(mesh_, basis_);
  const CellKind kind = {mesh_.shapes[0]};
  if (basis_.lowered.any())
    lower_patches_ =
        std::make_unique<PatchBasis>(mesh_, Basis{degree() - 1, basis_.is_spline, basis_.continuity});
  std::map<const Element*, PatchFunctions> functions;
  std::vector<const Sharing*> items(blocks());
  for (int b = 0; b < blocks(); ++b) {
    std::optional<PatchBasis> nodal;
    if (is_nodal_flux(b)) nodal.emplace(mesh_, Basis{degree()});
    items[b] = &functions
                    .try_emplace(&element(kind, b), mesh_, topology,
                                 nodal               ? *nodal
                                 : basis_.lowered[b] ? *lower_patches_
                                                     : *patches_,
                                 element(kind, b), basis_.continuity >= 0)
                    .first->second.sharing;
  }
  const Numbers numbers = number(items, [](int /*block*/, int /*item*/) { return 1; });
  for (int c = 0; c < count(mesh_.cells); ++c) {
    for (int b = 0; b < blocks(); ++b) {
      const PatchFunctions& own = functions.at(&element(kind, b));
      const std::size_t first = static_cast<std::size_t>(c) * element(kind, b).size();
      for (int n = 0; n < element(kind, b).size(); ++n) {
        cell_dofs_[cell_dofs_begin_[c] + cell_offset(kind, b) + n] = numbers[b][own.of_cells[first + n]];
        if (own.is_negated[first + n]) negated_.push_back(cell_offset(kind, b) + n);
      }
    }
    negated_begin_.push_back(negated_.size());
  }
  for (int b = 0; b < blocks(); ++b) {
    for (const int item : functions.at(&element(kind, b)).vanishing) vanishing_.push_back(numbers[b][item]);
  }
}

int Space::EntityNumbering::size_below(int raise, int entity, Shape shape) const {
  int size = 0;
  for (std::uint64_t rest = raises_at(entity) & ((1ULL << raise) - 1); rest != 0; rest &= rest - 1)
    size += sizes[std::countr_zero(rest)][static_cast<int>(shape)];
  return size;
}

// The cells of all degrees share a vertex's dof.
Space::EntityNumbering Space::count_entity_dofs(int block) const {
  EntityNumbering numbering;
  numbering.sizes.resize(layouts_.size());
  for (const CellKind& kind : mesh_.kinds()) {
    const Element& basis = element(kind, block);
    auto& sizes = numbering.sizes[std::min(kind.raise, basis_.most_raise)];
    const auto& entities = reference_cell(kind.shape).entities;
    for (int e = 0; e < count(entities) && basis_.continuity >= 0; ++e)
      sizes[static_cast<int>(entities[e].shape)] = count(basis.entity_nodes(e));
    if (basis_.continuity < 0) sizes[static_cast<int>(kind.shape)] = basis.size();
  }
  if (basis_.most_raise == 0) return numbering;
  const Topology& entities = topology(block);
  numbering.raises.resize(entities.size());
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const ReferenceCell& reference = reference_cell(mesh_.cells[c].shape);
    const int raise = degree_on(mesh_.cells[c].kind()) - degree();
    for (int e = 0; e < count(reference.entities); ++e)
      numbering.raises[entities.entity(c, e)] |= GlobalIndex{1}
                                                 << (e < count(reference.vertices) ? 0 : raise);
  }
  entities.sharing().combine(numbering.raises, std::bit_or());
  return numbering;
}

std::vector<int> Space::entity_dofs(int block, int cell, int entity, int raise) const {
  const Element& basis = element({mesh_.cells[cell].shape, raise}, block);
  const int item = topology(block).entity(cell, entity);
  const Shape shape = topology(block).shape(item);
  const EntityNumbering& numbering = numberings_[block];
  int dof = numbering.firsts[item] + numbering.size_below(shape == Shape::point ? 0 : raise, item, shape);
  const std::vector<int>& nodes = basis.entity_nodes(entity);
  std::vector<int> dofs(nodes.size());
  for (const int node : node_orders(basis).of(mesh_.cells[cell], entity, mesh_.periodicity.get()))
    dofs[std::ranges::lower_bound(nodes, node) - nodes.begin()] = dof++;
  return dofs;
}

void Space::number_by_entities(const Topology& topology) {
  for (int d = 0; d < mesh_.dimension && mesh_.grid; ++d) {
    nodal_lines_.emplace_back(std::vector<double>((*mesh_.grid)[d], 1),
                              std::vector<int>((*mesh_.grid)[d] - 1, 0), basis_);
  }
  const bool is_broken = basis_.continuity < 0;  // then all nodes belong to the cell
  for (int b = 0; b < blocks(); ++b) numberings_.push_back(count_entity_dofs(b));
  // The flux through a cut belongs to each of its cells, and follows that of the interior.
  std::vector<bool> is_cut(topology.size());
  std::vector<int> added(basis_.cuts.empty() ? 0 : topology.size());
  for (const auto& [cell, facet] : basis_.cuts) {
    const Shape shape = mesh_.cells[cell].shape;
    const int local = reference_cell(shape).facets[facet].entity;
    is_cut[topology.entity(cell, local)] = true;
    added[topology.entity(cell, reference_cell(shape).interior())] +=
        count(detail::element(shape, Family::raviart_thomas, degree_on(mesh_.cells[cell].kind()))
                  .entity_nodes(local));
  }
  const auto has_cuts = [&](int block) {
    return !basis_.cuts.empty() && families_[block] == Family::raviart_thomas;
  };
  std::vector<const Sharing*> items(blocks());
  for (int b = 0; b < blocks(); ++b) items[b] = &this->topology(b).sharing();
  Numbers first_unknowns = number(items, [&](int block, int entity) {
    const int usual =
        numberings_[block].size_below(count(layouts_), entity, this->topology(block).shape(entity));
    return !has_cuts(block) ? usual : is_cut[entity] ? 0 : usual + added[entity];
  });
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const Cell& cell = mesh_.cells[c];
    const ReferenceCell& reference = reference_cell(cell.shape);
    for (int b = 0; b < blocks(); ++b) {
      const Element& basis = element(cell.kind(), b);
      const int offset = cell_offset(cell.kind(), b);
      const int raise = degree_on(cell.kind()) - degree();
      NodeOrders& order = node_orders(basis);
      int* unknowns = &cell_dofs_[cell_dofs_begin_[c] + offset];
      const Topology& entities = this->topology(b);
      const int inner = first_unknowns[b][entities.entity(c, reference.interior())];
      if (is_broken) std::iota(unknowns, unknowns + basis.size(), inner);
      int own = inner + numberings_[b].sizes[raise][static_cast<int>(cell.shape)];
      for (int e = 0; e < count(reference.entities) && !is_broken; ++e) {
        if (basis.entity_nodes(e).empty()) continue;
        int shared = first_unknowns[b][entities.entity(c, e)];
        if (raise > 0 && e >= count(reference.vertices))
          shared += numberings_[b].size_below(raise, entities.entity(c, e), reference.entities[e].shape);
        int& unknown = has_cuts(b) && is_cut[entities.entity(c, e)] ? own : shared;
        for (const int node : order.of(cell, e, mesh_.periodicity.get())) unknowns[node] = unknown++;
      }
      for (int f = 0; f < count(reference.facets) && families_[b] == Family::raviart_thomas; ++f) {
        if (!topology.reversed(c, f)) continue;
        for (const int node : basis.entity_nodes(reference.facets[f].entity))
          negated_.push_back(offset + node);
      }
    }
    const auto signs = std::span(negated_).subspan(negated_begin_.back());
    if (!std::ranges::is_sorted(signs)) std::ranges::sort(signs);
    negated_begin_.push_back(negated_.size());
  }
  for (int b = 0; b < blocks(); ++b) numberings_[b].firsts = std::move(first_unknowns[b]);
  if (!mesh_.is_adapted) numberings_ = {};
}

std::vector<GlobalIndex> Space::global_dofs() const {
  LocalVector numbers(local_size_);
  std::iota(numbers.begin(), numbers.end(), static_cast<double>(communicator().offset(owned_size())));
  update_ghosts(numbers);
  return {numbers.begin(), numbers.end()};
}

void Space::update_ghosts(LocalVector& values) const {
  roots_to_leaves(ghosts_, values.data(), values.data() + owned_size());
}

void Space::add_to_owners(LocalVector& values, MPI_Op operation) const {
  leaves_to_roots(ghosts_, values.data() + owned_size(), values.data(), operation);
}

void Space::sum_over_ranks(LocalVector& values) const {
  add_to_owners(values);
  update_ghosts(values);
}

void Space::to_local(std::span<const double> owned, LocalVector& values) const {
  values.resize(local_size_);
  std::copy(owned.begin(), owned.end(), values.begin());
  update_ghosts(values);
}

void Space::apply_signs(const Batch& batch, int block, Pack* coefficients) const {
  if (families_[block] != Family::raviart_thomas) return;
  const int begin = cell_offset(batch.kind(), block);
  const int end = cell_offset(batch.kind(), block + 1);
  for (int lane = 0; lane < lanes; ++lane) {
    for (const int function : negated(batch.cells[lane])) {
      if (function >= begin && function < end) coefficients[function - begin][lane] *= -1;
    }
  }
}

void Space::gather(const Batch& batch, int block, const LocalVector& values, Pack* coefficients) const {
  read(batch, block, values, coefficients);
  transform(batch, block, PatchBasis::Way::to_nodes, coefficients);
}

void Space::scatter(const Batch& batch, int block, Pack* coefficients, LocalVector& values) const {
  transform(batch, block, PatchBasis::Way::transposed, coefficients);
  add(batch, block, coefficients, values);
}

Space::LaneMaps Space::maps_of(const Batch& batch, int block) const {
  LaneMaps maps{};
  for (int lane = 0; lane < lanes; ++lane)
    maps[lane] = cell_dofs(batch.cells[lane]).data() + cell_offset(batch.kind(), block);
  return maps;
}

void Space::read(const Batch& batch, int block, const LocalVector& values, Pack* coefficients) const {
  if (batch.is_jump && block == 0) return read_jumps(batch, values, coefficients);
  const LaneMaps maps = maps_of(batch, block);
  const int size = element(batch.kind(), block).size();
  const double* from = values.data();
  const double* frontier = from + maps.back()[size / 2];
  const int next_batch = lanes * cell_offset(batch.kind(), blocks());
  for (int n = 0; n < size; ++n) {
    prefetch(maps[n % lanes], next_batch + n);
    prefetch(frontier, n * new_unknowns_per_node);
    coefficients[n] = make_pack([&](int lane) { return from[maps[lane][n]]; });
  }
  if (batch.is_mean && block == 0) average_twins(batch, values, coefficients);
  apply_signs(batch, block, coefficients);
}

void Space::add(const Batch& batch, int block, Pack* coefficients, LocalVector& values) const {
  if (batch.is_jump && block == 0) return add_jumps(batch, coefficients, values);
  apply_signs(batch, block, coefficients);
  const LaneMaps maps = maps_of(batch, block);
  const int size = element(batch.kind(), block).size();
  double* to = values.data();
  const double* frontier = to + maps.back()[size / 2];
  const auto add_lanes = [&](auto used) {
    for (int n = 0; n < size; ++n) {
      prefetch(frontier, n * new_unknowns_per_node);
      for (int lane = 0; lane < used; ++lane) to[maps[lane][n]] += coefficients[n][lane];
    }
  };
  batch.size == lanes ? add_lanes(std::integral_constant<int, lanes>()) : add_lanes(batch.size);
}

}  // namespace lsfem::detail
