#include "basis/pieces.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "basis/element.hpp"
#include "basis/simplex.hpp"

namespace lsfem::detail {
namespace {

Pieces tensor_pieces(int dimension, int degree) {
  Pieces cells(integer_power(degree, dimension));
  for (int c = 0; c < count(cells); ++c) {
    for (int corner = 0; corner < 1 << dimension; ++corner) {
      int node = 0;
      for (int d = 0; d < dimension; ++d)
        node += (c / integer_power(degree, d) % degree + (corner >> d) % 2) * integer_power(degree + 1, d);
      cells[c].push_back(node);
    }
  }
  return cells;
}

/// In the sums y_k = x_k + x_(k+1) + ... of its coordinates, the simplex is part of a grid of cubes, and
/// every walk along the edges of a cube that stays in it is a piece.
Pieces simplex_pieces(int dimension, int degree) {
  std::map<std::array<int, 3>, int> nodes;
  for (const std::vector<int>& steps : lattice(dimension + 1, degree)) {
    std::array<int, 3> sums{};
    std::partial_sum(steps.rbegin(), steps.rend() - 1, sums.rend() - dimension);
    nodes.emplace(sums, count(nodes));
  }
  Pieces cells;
  for (const auto& [start, first] : nodes) {
    std::array<int, 3> axes = {0, 1, 2};
    do {
      std::vector<int> walk = {first};
      std::array<int, 3> at = start;
      for (int k = 0; k < dimension && (++at[axes[k]], nodes.contains(at)); ++k) walk.push_back(nodes.at(at));
      if (count(walk) > dimension) cells.push_back(walk);
    } while (std::next_permutation(axes.begin(), axes.begin() + dimension));
  }
  return cells;
}

Pieces prism_pieces(int degree) {
  const int layer = simplex_space_size(2, degree);
  Pieces cells;
  for (int k = 0; k < degree; ++k) {
    for (const std::vector<int>& triangle : simplex_pieces(2, degree)) {
      cells.emplace_back();
      for (int v = 0; v < 6; ++v) cells.back().push_back(triangle[v % 3] + (k + v / 3) * layer);
    }
  }
  return cells;
}

/// Between two squares of nodes stand pyramids, others hang, and tetrahedra fill the gaps.
Pieces pyramid_pieces(int degree) {
  Pieces cells;
  for (int m = degree, first = 0; m > 0; first += (m + 1) * (m + 1), --m) {
    const auto low = [&](int i, int j) { return first + i + j * (m + 1); };
    const auto high = [&](int i, int j) { return low(0, m + 1) + i + j * m; };
    for (int n = 0; n < m * m; ++n) {
      const int i = n % m;
      const int j = n / m;
      cells.push_back({low(i, j), low(i + 1, j), low(i, j + 1), low(i + 1, j + 1), high(i, j)});
      if (i > 0) cells.push_back({low(i, j), low(i, j + 1), high(i - 1, j), high(i, j)});
      if (j > 0) cells.push_back({low(i, j), low(i + 1, j), high(i, j - 1), high(i, j)});
      if (i > 0 && j > 0)
        cells.push_back({high(i - 1, j - 1), high(i, j - 1), high(i - 1, j), high(i, j), low(i, j)});
    }
  }
  return cells;
}

Pieces make_halves(Shape shape) {
  if (shape == Shape::triangle) return {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}, {5, 4, 3}};
  if (shape == Shape::tetrahedron) {
    // Bey's order, under which repeated refinement makes at most three shapes.
    constexpr int m01 = 4, m02 = 5, m12 = 6, m03 = 7, m13 = 8, m23 = 9;
    return {{0, m01, m02, m03},   {m01, 1, m12, m13},   {m02, m12, 2, m23},   {m03, m13, m23, 3},
            {m01, m02, m03, m13}, {m01, m02, m12, m13}, {m02, m03, m13, m23}, {m02, m12, m13, m23}};
  }
  Pieces children = nodal_pieces(shape, 2);
  for (std::vector<int>& child : children) {
    for (int& vertex : child) vertex = element(shape, Family::lagrange, 2).nodes()[vertex].entity;
  }
  return children;
}

}  // namespace

// Along an axis that is not halved, a piece has the first half's near corners and the second half's far ones.
Pieces halves_of(Shape shape, unsigned axes) {
  const Pieces& all = halves_of(shape);
  if (!is_tensor(shape)) return all;
  Pieces pieces;
  for (unsigned half = 0; half < all.size(); ++half) {
    if ((half & ~axes) != 0) continue;
    std::vector<int>& piece = pieces.emplace_back();
    for (unsigned corner = 0; corner < all.size(); ++corner)
      piece.push_back(all[half | (corner & ~axes)][corner]);
  }
  return pieces;
}

const Pieces& halves_of(Shape shape) {
  static std::map<Shape, Pieces> known;
  if (!known.contains(shape)) known[shape] = make_halves(shape);
  return known.at(shape);
}

Pieces nodal_pieces(Shape shape, int degree) {
  const int dimension = reference_cell(shape).dimension;
  if (shape == Shape::prism) return prism_pieces(degree);
  if (shape == Shape::pyramid) return pyramid_pieces(degree);
  return (is_tensor(shape) ? tensor_pieces : simplex_pieces)(dimension, degree);
}

}  // namespace lsfem::detail
