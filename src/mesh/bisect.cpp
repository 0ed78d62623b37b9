#include "mesh/bisect.hpp"

#include <algorithm>
#include <bit>
#include <unordered_set>

#include "basis/element.hpp"
#include "mesh/refine.hpp"

namespace lsfem::detail {
namespace {

struct SimplexVertex {
  GlobalIndex name;
  Point place;  // in the straight cell; the same to the bit in all cells, so that they agree on the longest
                // edge
  Point reference;  // in the parent
  bool is_shared;   // other ranks may have it
};

struct Simplex {
  std::array<SimplexVertex, 4> vertices;
  int times;  // that it is still to be bisected
};

GlobalIndex midpoint_name(const SimplexVertex& a, const SimplexVertex& b) {
  return centre_name(std::array{a.name, b.name});
}

class Bisector {
 public:
  Bisector(const Mesh& mesh, const std::vector<int>& times)
      : mesh_(mesh), topology_(mesh), pieces_(mesh.cells.size()), is_stirred_(topology_.size()) {
    const Element& map = element(mesh.shapes[0], Family::lagrange, mesh.geometry_degree);
    std::array<std::vector<GlobalIndex>, 3> bits;
    bits.fill(std::vector<GlobalIndex>(topology_.size()));
    for (int k = 0; k < count(mesh.cells) * corners_; ++k) {
      const Point& node = mesh.cell_nodes(k / corners_)[map.entity_nodes(k % corners_)[0]];
      for (int d = 0; d < 3; ++d)
        bits[d][topology_.entity(k / corners_, k % corners_)] = std::bit_cast<GlobalIndex>(node[d]);
    }
    for (std::vector<GlobalIndex>& coordinates : bits) topology_.sharing().share(coordinates);
    topology_.sharing().combine(ranks_);
    for (int c = 0; c < count(mesh.cells); ++c) {
      Simplex& whole = pieces_[c].emplace_back(Simplex{{}, times[c]});
      for (int v = 0; v < corners_; ++v) {
        const int entity = topology_.entity(c, v);
        whole.vertices[v] = {
            mesh.cells[c].vertices[v], {}, reference_cell(map.shape()).vertices[v], ranks_[entity] > 1};
        for (int d = 0; d < 3; ++d) whole.vertices[v].place[d] = std::bit_cast<double>(bits[d][entity]);
      }
    }
  }

  /// Until no cell has a midpoint on an edge. Those that other ranks may need go to all.
  Mesh run() {
    const Communicator& communicator = mesh_.communicator;
    for (bool has_news = true; communicator.any(has_news);) {
      while (sweep()) continue;
      has_news = false;
      for (const GlobalIndex name : communicator.gather(std::exchange(shared_, {})))
        has_news |= midpoints_.insert(name).second;
      for (int e = 0; e < topology_.size(); ++e) is_stirred_[e] = ranks_[e] > 1;
    }
    return subdivide(mesh_, [&](int c) {
      std::vector<Child> children(pieces_[c].size() > 1 ? pieces_[c].size() : 0);
      for (int k = 0; k < count(children) * corners_; ++k) {
        const SimplexVertex& vertex = pieces_[c][k / corners_].vertices[k % corners_];
        children[k / corners_].corners.push_back(vertex.reference);
        children[k / corners_].vertices[k % corners_] = vertex.name;
      }
      return children;
    });
  }

 private:
  /// Returns whether it has made a midpoint. One can lie on a cell only if the cell shares an edge with one
  /// that was cut.
  bool sweep() {
    const std::size_t before = midpoints_.size();
    std::vector<bool> stirred_now(is_stirred_.size());
    for (int c = 0; c < count(pieces_); ++c) {
      std::vector<Simplex>& pieces = pieces_[c];
      int stirred = 0;
      for (int v = 0; v < corners_; ++v) stirred += is_stirred_[topology_.entity(c, v)] ? 1 : 0;
      if (stirred < 2 && pieces[0].times <= 0) continue;
      const std::size_t known = midpoints_.size();
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        while (pieces[k].times > 0 || has_midpoint(pieces[k])) pieces.push_back(cut(pieces[k]));
      }
      for (int v = 0; v < corners_ && midpoints_.size() > known; ++v)
        is_stirred_[topology_.entity(c, v)] = stirred_now[topology_.entity(c, v)] = true;
    }
    is_stirred_ = std::move(stirred_now);
    return midpoints_.size() > before;
  }

  [[nodiscard]] bool has_midpoint(const Simplex& simplex) const {
    for (int b = 1; b < corners_; ++b) {
      for (int a = 0; a < b; ++a) {
        if (midpoints_.contains(midpoint_name(simplex.vertices[a], simplex.vertices[b]))) return true;
      }
    }
    return false;
  }

  /// Leaves one half in place, and returns the other.
  Simplex cut(Simplex& simplex) {
    std::tuple<double, GlobalIndex, int, int> longest = {};
    for (int b = 1; b < corners_; ++b) {
      for (int a = 0; a < b; ++a) {
        const auto& ends = simplex.vertices;
        longest = std::max(longest,
                           {distance(ends[a].place, ends[b].place), midpoint_name(ends[a], ends[b]), a, b});
      }
    }
    const auto [length, name, a, b] = longest;
    SimplexVertex middle = {name, {}, {}, simplex.vertices[a].is_shared && simplex.vertices[b].is_shared};
    for (int d = 0; d < 3; ++d) {
      middle.place[d] = (simplex.vertices[a].place[d] + simplex.vertices[b].place[d]) / 2;
      middle.reference[d] = (simplex.vertices[a].reference[d] + simplex.vertices[b].reference[d]) / 2;
    }
    if (midpoints_.insert(name).second && middle.is_shared) shared_.push_back(name);
    --simplex.times;
    Simplex other = simplex;
    simplex.vertices[b] = other.vertices[a] = middle;
    return other;
  }

  const Mesh& mesh_;
  Topology topology_;
  int corners_ = mesh_.dimension + 1;
  std::vector<GlobalIndex> ranks_ = std::vector<GlobalIndex>(topology_.size(), 1);  // that have each entity
  std::vector<std::vector<Simplex>> pieces_;                                        // of each cell
  /// The vertices of the cells that have made midpoints since the last sweep began.
  std::vector<bool> is_stirred_;
  std::unordered_set<GlobalIndex> midpoints_;
  std::vector<GlobalIndex> shared_;  // the new ones among those
};

}  // namespace

// The longest edge would cut the two sides of a periodic interface differently, where lengths tie.
bool can_bisect(const Mesh& mesh) {
  return mesh.shapes == std::vector{simplex_shape(mesh.dimension)} &&
         (!mesh.periodicity || mesh.dimension == 1);
}

Mesh bisect(const Mesh& mesh, const std::vector<int>& times) {
  Mesh fine = Bisector(mesh, times).run();
  fine.is_adapted = true;
  return fine;
}

}  // namespace lsfem::detail
