#include "support/shuffled_mesh.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "base/text.hpp"
#include "mesh_io/gmsh_element.hpp"

namespace lsfem::detail::testing {
namespace {

int digit(int number, int base, int d) { return number / integer_power(base, d) % base; }

class Shuffler {
 public:
  Shuffler(int dimension, int n, double distortion, unsigned seed, bool has_groups)
      : dimension_(dimension),
        n_(n),
        has_groups_(has_groups),
        random_(seed),
        tags_(integer_power(n + 1, dimension)) {
    std::uniform_real_distribution<double> shift(-distortion, distortion);
    std::iota(tags_.begin(), tags_.end(), 1);
    std::shuffle(tags_.begin(), tags_.end(), random_);
    for (int v = 0; v < count(tags_); ++v) {
      Point& x = points_.emplace_back();
      for (int d = 0; d < dimension; ++d)
        x[d] = (digit(v, n + 1, d) + (digit(v, n + 1, d) % n == 0 ? 0 : shift(random_))) / n;
    }
  }

  void add_cell(int c, Cutting cutting) {
    cell_ = c;
    if (cutting == Cutting::some && dimension_ == 3) return add_mixed();
    if (cutting == Cutting::all || (cutting == Cutting::some && c % 3 == 0)) return add_simplices();
    add_tensor();
  }

  [[nodiscard]] std::string text() const {
    std::string text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n";
    if (has_groups_)
      text += fmt::format(
          "$PhysicalNames\n7\n{0} 1 \"xmin\"\n{0} 2 \"xmax\"\n{0} 3 \"midx\"\n{0} 4 \"midy\"\n{0} 5 "
          "\"half\"\n{1} 6 \"low\"\n{1} 7 \"high\"\n$EndPhysicalNames\n",
          dimension_ - 1, dimension_);
    text += fmt::format("$Nodes\n{}\n", tags_.size());
    for (int v = 0; v < count(tags_); ++v)
      text += fmt::format("{} {}\n", 3 * tags_[v], fmt::join(points_[v], " "));
    return text + fmt::format("$EndNodes\n$Elements\n{}\n{}\n$EndElements\n", elements_.size(),
                              join(elements_, "\n"));
  }

 private:
  [[nodiscard]] int vertex_at(int corner) const {
    if (corner == centre) return count(tags_) - 1;
    int vertex = 0;
    for (int d = 0; d < dimension_; ++d)
      vertex += (digit(cell_, n_, d) + digit(corner, 2, d)) * integer_power(n_ + 1, d);
    return vertex;
  }

  /// The vertices are in the order of our reference cell.
  void write(Shape shape, const std::vector<int>& vertices, int group) {
    int type = 1;
    while (gmsh_type(type).shape != shape && shape != Shape::point) ++type;
    std::vector<int> nodes(vertices.size());
    for (int v = 0; v < count(nodes); ++v) nodes[gmsh_vertex(shape, v)] = 3 * tags_[vertices[v]];
    elements_.push_back(fmt::format("{} {} {} {}", elements_.size() + 1, shape == Shape::point ? 15 : type,
                                    has_groups_ ? fmt::format("2 {0} {0}", group) : "0",
                                    fmt::join(nodes, " ")));
  }

  void add(Shape shape, std::vector<int> corners) {
    for (int& corner : corners) corner = vertex_at(corner);
    write(shape, corners, 2 * digit(cell_, n_, 0) < n_ ? 6 : 7);
    const ReferenceCell& reference = reference_cell(shape);
    for (int f = 0; f < count(reference.facets) && has_groups_; ++f) {
      auto [facet, vertices] = reference.entities[reference.facets[f].entity];
      for (int& vertex : vertices) vertex = corners[vertex];
      const auto lies = [&, &vertices = vertices](int d, int from, int to) {
        return std::ranges::all_of(vertices, [&](int v) {
          return v < integer_power(n_ + 1, dimension_) && digit(v, n_ + 1, d) >= from &&
                 digit(v, n_ + 1, d) <= to;
        });
      };
      const int mid = n_ / 2;
      const std::array members = {lies(0, 0, 0), lies(0, n_, n_), lies(0, mid, mid), lies(1, mid, mid),
                                  lies(0, mid, mid) && lies(1, 0, mid)};
      for (int group = 0; group < count(members); ++group) {
        if (members[group]) write(facet, vertices, group + 1);
      }
    }
  }

  void add_simplices() {
    std::array<int, 3> axes = {0, 1, 2};
    do {
      std::vector<int> walk = {0};
      for (int d = 0; d < dimension_; ++d) walk.push_back(walk.back() + (1 << axes[d]));
      std::shuffle(walk.begin(), walk.end(), random_);
      add(simplex_shape(dimension_), walk);
    } while (std::next_permutation(axes.begin(), axes.begin() + dimension_));
  }

  void add_tensor() {
    std::array<int, 3> axes = {0, 1, 2};
    std::shuffle(axes.begin(), axes.begin() + dimension_, random_);
    const int mirrors = static_cast<int>(random_() % 8);
    std::vector<int> corners(1 << dimension_);
    for (int k = 0; k < count(corners); ++k) {
      for (int d = 0; d < dimension_; ++d) corners[k] += digit(k ^ mirrors, 2, axes[d]) << d;
    }
    add(tensor_shape(dimension_), corners);
  }

  /// Every other cube at the bottom has two prisms. Those above, and some more, have cones from their faces
  /// to their centre.
  void add_mixed() {
    const int level = digit(cell_, n_, 2);
    const bool is_even = (digit(cell_, n_, 0) + digit(cell_, n_, 1)) % 2 == 0;
    if (is_even && level == 0) {
      for (std::vector<int> triangle : {std::vector{0, 1, 3}, {0, 2, 3}}) {
        std::shuffle(triangle.begin(), triangle.end(), random_);
        const int flip = static_cast<int>(random_() % 2) * 4;
        add(Shape::prism, {triangle[0] ^ flip, triangle[1] ^ flip, triangle[2] ^ flip, triangle[0] ^ flip ^ 4,
                           triangle[1] ^ flip ^ 4, triangle[2] ^ flip ^ 4});
      }
      return;
    }
    if (!is_even || level > 1) return add_tensor();
    Point middle{};
    for (int k = 0; k < 24; ++k) middle[k % 3] += points_[vertex_at(k / 3)][k % 3] / 8;
    points_.push_back(middle);
    tags_.push_back(count(tags_) + 1);
    const ReferenceCell& cube = reference_cell(Shape::hexahedron);
    for (int f = 0; f < 6; ++f) {
      std::vector<int> base = cube.entities[cube.facets[f].entity].vertices;
      if (f == 4) {
        add(Shape::tetrahedron, {0, centre, 1, 3});
        add(Shape::tetrahedron, {3, 2, 0, centre});
        continue;
      }
      if (random_() % 2 == 0) std::swap(base[1], base[2]);
      const unsigned mirrors = random_() % 4;
      add(Shape::pyramid, {base[mirrors], base[1 ^ mirrors], base[2 ^ mirrors], base[3 ^ mirrors], centre});
    }
  }

  static constexpr int centre = 8;
  int dimension_;
  int n_;
  bool has_groups_;
  std::mt19937 random_;
  std::vector<int> tags_;
  std::vector<Point> points_;
  std::vector<std::string> elements_;
  int cell_ = 0;
};

}  // namespace

std::string shuffled_mesh(int dimension, int n, double distortion, unsigned seed, Cutting cutting,
                          bool has_groups) {
  Shuffler shuffler(dimension, n, distortion, seed, has_groups);
  for (int c = 0; c < integer_power(n, dimension); ++c) shuffler.add_cell(c, cutting);
  return shuffler.text();
}

}  // namespace lsfem::detail::testing
