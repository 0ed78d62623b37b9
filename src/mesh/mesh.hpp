// The mesh as one rank of the partition has it, without ghost cells: cells with global vertex numbers, their
// geometry nodes, and named regions and boundaries. Edges and faces are in topology.hpp.
#pragma once

#include <Eigen/Core>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/parallel.hpp"
#include "basis/reference_cell.hpp"

namespace lsfem::detail {

class Periodicity;
struct Patchwork;

/// The label of a facet without a neighbour that is no boundary: an interface or collapsed side of a patch.
inline constexpr int not_boundary = -1;

/// Cells of one kind have the same element in any space.
struct CellKind {
  auto operator<=>(const CellKind&) const = default;  // NOLINT(modernize-use-nullptr)

  Shape shape;
  int raise = 0;
};

struct Cell {
  [[nodiscard]] CellKind kind() const { return {shape, raise}; }

  GlobalIndex id = 0;  // unique over all ranks
  std::array<GlobalIndex, most_vertices> vertices{};
  std::array<int, most_facets> facet_labels{};  // 0 where a facet is in no group
  int region_label = 0;
  int piece = 0;
  Shape shape = Shape::point;
  std::uint8_t raise = 0;  // how much higher its degree is than that of the basis
  // `examine_cells` sets the two flags and the mean.
  bool affine = false;
  bool mirrored = false;  // det J < 0
  /// The logarithm of the squared estimate that hp adaptivity expects at most, if the solution is smooth
  /// here.
  float log_expected = HUGE_VALF;
  double mean_determinant = 0;  // of |det J|
};

/// A named set of cells or facets. A label stands for one combination of groups.
struct Group {
  /// The name, or the number if there is none.
  [[nodiscard]] std::string title() const { return name.empty() ? std::to_string(number) : name; }
  /// Whether `text` is the title, whatever the letter case and with `_` for a space.
  [[nodiscard]] bool is_called(const std::string& text) const;

  std::string name;
  int number = 0;
  std::vector<int> labels = {};
  bool is_left_out = false;  // of a subdomain, so that it has no labels
};

/// This rank's cells; no cell is on two ranks. Every member but `cells`, `nodes` and `weights` is the same on
/// all. A cell is the image of its reference cell under the Lagrange interpolant of its nodes (if rational:
/// that of weight times node, over that of the weights), and may have either orientation.
struct Mesh {
  /// Every cell has room for the nodes of a tensor cell, and repeats a node in what it does not need.
  [[nodiscard]] int nodes_per_cell() const { return integer_power(geometry_degree + 1, dimension); }
  [[nodiscard]] std::span<const Point> cell_nodes(int cell) const {
    const std::size_t size = nodes_per_cell();
    return {&nodes[cell * size], size};
  }
  [[nodiscard]] double node_weight(int cell, int node) const {
    return is_rational ? weights[static_cast<std::size_t>(cell) * nodes_per_cell() + node] : 1;
  }
  [[nodiscard]] int space_dimension() const { return dimension + codimension; }
  /// Each shape with each raise up to `most_raise`, whether or not a cell has both.
  [[nodiscard]] std::vector<CellKind> kinds() const;
  [[nodiscard]] GlobalIndex total_cells() const { return communicator.sum(GlobalIndex{count(cells)}); }

  Communicator communicator;
  int dimension = 0;
  int codimension = 0;  // of a curve or surface in space
  int pieces = 1;       // that are not connected to each other
  int geometry_degree = 1;
  bool is_rational = false;
  std::vector<Shape> shapes;  // that occur on any rank; their order means nothing
  int most_raise = 0;         // of a cell on any rank
  std::vector<Cell> cells;
  std::vector<Point> nodes;
  std::vector<double> weights;  // of the nodes, if the mesh is rational
  std::vector<Group> regions;
  std::vector<Group> facet_groups;
  std::vector<Group> point_groups;  // in 2D and 3D; their labels are places in `group_points`
  std::vector<Group> curve_groups;  // in 3D; likewise, of the first of each line element's nodes
  std::vector<Point> group_points;
  /// For a box of tensor cells or a single plain patch, the cells per direction. Cell ids are then
  /// lexicographic, x fastest.
  std::optional<std::array<int, 3>> grid;
  /// Of a NURBS geometry, or of a box that is made for splines or is periodic.
  std::shared_ptr<const Patchwork> patchwork;
  /// The coordinate that is the radius, if a 2D mesh stands for a body of revolution.
  std::optional<int> radial;
  std::shared_ptr<const Periodicity> periodicity;  // if it is periodic
  /// It was refined locally, so vertices may be called by `centre_name`, and may hang.
  bool is_adapted = false;
  /// Functions that refinement and rebalancing take along: for each cell, a row for each Lagrange node of
  /// this degree, plus the cell's raise. Empty if the degree is 0. A cell that is not cut shares them with
  /// its copies.
  int carried_degree = 0;
  std::vector<std::shared_ptr<const Eigen::MatrixXd>> carried;
};

/// Such as "3D", or "a surface in 3D".
std::string kind_of(const Mesh& mesh);
/// For a function from another mesh.
void refuse_other_dimension(const Mesh& other, const Mesh& mesh);

/// The highest degree of a basis for which every cell of the mesh has an element.
int highest_degree(const Mesh& mesh);

/// The shape that estimates of size are made for: that with the fewest vertices.
Shape typical_shape(const Mesh& mesh);

/// Of regions, and of boundaries, in a file. Every rank keeps them all, and works through them one by one.
inline constexpr int most_groups = 10000;

/// Refuses so many cells of a mesh's dimension and degree if they do not fit in `memory`.
void check_room(const Mesh& mesh, double cells, double memory);

/// What reports and files call a group: its title, with its number if another group has that title too. No
/// two groups have the same key.
std::string group_key(const std::vector<Group>& groups, int index);

/// The index of the group that a user means by `name`, which may be its number or its key too.
/// `kind` is "boundary" or "region", for the message if there is none.
int find_group(const std::vector<Group>& groups, const std::string& name, const std::string& kind);

/// Refuses a group that `is_left_out`, as `find_group` does.
void refuse_left_out(const Group& group, const std::string& kind);

/// A box, which is empty at first.
struct Bounds {
  [[nodiscard]] double longest_side() const;
  [[nodiscard]] bool holds(const Point& point) const;
  void include(const Point& point);

  Point lower = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point upper = {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
};

Bounds bounds_of(std::span<const Point> points);
/// The box around the nodes of all ranks. Collective.
Bounds bounding_box(const Mesh& mesh);

}  // namespace lsfem::detail
