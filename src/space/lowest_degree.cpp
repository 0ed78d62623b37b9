#include "space/lowest_degree.hpp"

#include <algorithm>
#include <bit>
#include <set>

namespace lsfem::detail {
namespace {

/// For each entity, the raise of the polynomial that a function is there. A face's edges have no more than
/// the face, and an entity no more than its pieces.
std::vector<GlobalIndex> entity_raises(const Space& space, int block) {
  const Mesh& mesh = space.mesh();
  const Topology& topology = space.topology(block);
  std::vector<GlobalIndex> raises(topology.size());
  for (int c = 0; c < count(mesh.cells); ++c) {
    for (int e = 0; e < reference_cell(mesh.cells[c].shape).interior(); ++e)
      raises[topology.entity(c, e)] = std::countr_zero(space.raises_at(block, c, e));
  }
  const auto least = [](GlobalIndex a, GlobalIndex b) { return std::min(a, b); };
  const auto limit = [&](int cell, int entity, GlobalIndex raise) {
    raises[topology.entity(cell, entity)] = least(raises[topology.entity(cell, entity)], raise);
  };
  struct Limit {
    int entity;
    GlobalIndex raise;
  };
  for (std::vector<GlobalIndex> before; mesh.communicator.any(before != raises);) {
    before = raises;
    std::vector<std::pair<EntityKey, std::vector<Limit>>> entries;
    for (const IrregularSide& fine : space.topology().irregular()) {
      std::vector<Limit>& limits = entries.emplace_back(fine.family, std::vector<Limit>()).second;
      if (fine.kind != IrregularSide::fine || fine.is_whole) continue;
      const ReferenceCell& cell = reference_cell(mesh.cells[fine.side.cell].shape);
      for (const int e : cell.facets[fine.side.facet].closure) {
        if (e >= count(cell.vertices))
          limits.push_back({coarse_entity_around(mesh, fine, e), raises[topology.entity(fine.side.cell, e)]});
      }
    }
    for (int k = 0; const auto& lists : meet(mesh.communicator, entries)) {
      const IrregularSide& coarse = space.topology().irregular()[k++];
      for (int other = 0; other < count(lists) && coarse.kind == IrregularSide::coarse; ++other) {
        for (const auto& [entity, raise] : lists[other]) limit(coarse.side.cell, entity, raise);
      }
    }
    for (int c = 0; c < count(mesh.cells); ++c) {
      for (const ReferenceCell::Facet& facet : reference_cell(mesh.cells[c].shape).facets) {
        for (const int e : facet.closure) limit(c, e, raises[topology.entity(c, facet.entity)]);
      }
    }
    topology.sharing().combine(raises, least);
  }
  return raises;
}

/// The entities that lie in one, which comes last.
std::vector<int> closure_of(const ReferenceCell& cell, int entity) {
  const std::vector<int>& corners = cell.entities[entity].vertices;
  std::vector<int> closure;
  for (int e = 0; e <= entity; ++e) {
    if (std::ranges::all_of(cell.entities[e].vertices,
                            [&](int v) { return std::ranges::count(corners, v) > 0; }))
      closure.push_back(e);
  }
  return closure;
}

std::vector<int> nodes_in(const Element& element, const std::vector<int>& entities) {
  std::vector<int> nodes;
  for (const int entity : entities)
    std::ranges::copy(element.entity_nodes(entity), std::back_inserter(nodes));
  return nodes;
}

/// The functions that `basis` has on the closure of an entity, at some nodes of another element.
Matrix values_on_closure(const Element& basis, int entity, const Element& other,
                         const std::vector<int>& nodes) {
  const std::vector<int> functions = nodes_in(basis, closure_of(reference_cell(basis.shape()), entity));
  Matrix values(count(nodes), count(functions));
  for (int k = 0; k < count(nodes); ++k)
    values.row(k) = basis.jets_at(other.nodes()[nodes[k]].point)(functions, 0);
  return values;
}

/// Gives the values at the nodes that `own` has in an entity, for a polynomial of the degree of `lowest`.
/// They come from the nodes that `host` has on the entity's closure. Where its degree is higher, only some of
/// its nodes in the entity itself are masters, and the others depend on them too.
struct EntityTie {
  EntityTie(const Element& own, const Element& host, const Element& lowest, int entity);

  Matrix weights;
  std::vector<int> masters;  // among the `entity_nodes` of `host`
};

EntityTie::EntityTie(const Element& own, const Element& host, const Element& lowest, int entity) {
  const std::vector<int> closure = closure_of(reference_cell(own.shape()), entity);
  const int inner = count(lowest.entity_nodes(entity));
  // Takes the host's nodes to those of `lowest`. Its rows for the rim hold the host's rim alone.
  Matrix to_lowest = values_on_closure(host, entity, lowest, nodes_in(lowest, closure));
  const Eigen::Index rim = to_lowest.rows() - inner;
  const Matrix at_host = values_on_closure(lowest, entity, host, host.entity_nodes(entity));
  masters = independent_rows(at_host.rightCols(inner));
  if (inner > 0) {
    const Matrix at_masters = at_host(masters, Eigen::indexing::all);
    Matrix rest = -at_masters.leftCols(rim) * to_lowest.topRows(rim);
    for (int k = 0; k < inner; ++k) rest(k, rest.cols() - at_host.rows() + masters[k]) += 1;
    to_lowest.bottomRows(inner) = inverse(at_masters.rightCols(inner)) * rest;
  }
  weights = values_on_closure(lowest, entity, own, own.entity_nodes(entity)) * to_lowest;
}

void tie_entity(const Space& space, int block, int cell, int entity, int lowest, const LocalVector& hangs,
                Dependencies& dependencies) {
  const Shape shape = space.mesh().cells[cell].shape;
  const std::uint64_t raises = space.raises_at(block, cell, entity);
  const int host = std::countr_zero(raises);
  std::vector<Dependencies::Term> masters;
  for (const int part : closure_of(reference_cell(shape), entity)) {
    for (const int dof : space.entity_dofs(block, cell, part, host))
      masters.push_back({dependencies.global(dof), 1});
  }
  for (std::uint64_t rest = raises; rest != 0; rest &= rest - 1) {
    const int raise = std::countr_zero(rest);
    const std::vector<int> dofs = space.entity_dofs(block, cell, entity, raise);
    if (raise == lowest || dofs.empty() || hangs[dofs[0]] > 0) continue;
    const auto of = [&](int own) { return &space.element({shape, own}, block); };
    static std::map<std::tuple<const Element*, const Element*, const Element*, int>, EntityTie> known;
    const EntityTie& tie = known
                               .try_emplace({of(raise), of(host), of(lowest), entity}, *of(raise), *of(host),
                                            *of(lowest), entity)
                               .first->second;
    for (int k = 0; k < count(dofs); ++k) {
      if (raise != host || !std::ranges::binary_search(tie.masters, k))
        dependencies.set(dofs[k], masters, tie.weights, k);
    }
  }
}

}  // namespace

int coarse_entity_around(const Mesh& mesh, const IrregularSide& fine, int entity) {
  const ReferenceCell& cell = reference_cell(mesh.cells[fine.side.cell].shape);
  const ReferenceCell& coarse = reference_cell(fine.coarse_kind.shape);
  const std::vector<int>& corners = cell.entities[cell.facets[fine.side.facet].entity].vertices;
  std::set<int> around;
  for (const int vertex : cell.entities[entity].vertices) {
    const std::vector<int>& own =
        coarse.entities[fine.corners[std::ranges::find(corners, vertex) - corners.begin()]].vertices;
    around.insert(own.begin(), own.end());
  }
  return coarse.entity_with({around.begin(), around.end()});
}

// The owner of an entity chooses its masters, so that all ranks have the same.
void tie_to_lowest_degrees(const Space& space, int block, Dependencies& dependencies) {
  const Topology& topology = space.topology(block);
  const std::vector<GlobalIndex> lowest = entity_raises(space, block);
  const LocalVector hangs = dependencies.setters();
  std::vector<bool> is_done(topology.size());
  for (int c = 0; c < count(space.mesh().cells); ++c) {
    const ReferenceCell& reference = reference_cell(space.mesh().cells[c].shape);
    for (int e = count(reference.vertices); e < reference.interior(); ++e) {
      const int entity = topology.entity(c, e);
      if (is_done[entity] || !topology.sharing().is_owned(entity) ||
          space.raises_at(block, c, e) == 1ULL << lowest[entity])
        continue;
      is_done[entity] = true;
      tie_entity(space, block, c, e, static_cast<int>(lowest[entity]), hangs, dependencies);
    }
  }
}

}  // namespace lsfem::detail
