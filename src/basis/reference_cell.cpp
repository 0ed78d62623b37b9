#include "basis/reference_cell.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>
#include <string_view>

namespace lsfem::detail {
namespace {

// High against the degree at which a smooth solution reaches rounding on a single cell.
constexpr int highest_tensor_degree = 64;
// Simplices have dense tables, whose size and work grow as p^(2 d).
constexpr int highest_simplex_degree = 10;

constexpr std::string_view shape_name(Shape shape) {
  switch (shape) {
    case Shape::point: return "point";
    case Shape::interval: return "interval";
    case Shape::quadrilateral: return "quadrilateral";
    case Shape::hexahedron: return "hexahedron";
    case Shape::triangle: return "triangle";
    case Shape::tetrahedron: return "tetrahedron";
  }
  return "";
}
static_assert(!shape_name(static_cast<Shape>(shape_count - 1)).empty() &&
                  shape_name(static_cast<Shape>(shape_count)).empty(),
              "shape_count must count the shapes");

void add_facet(ReferenceCell& cell, const std::vector<int>& vertices, const Point& normal,
               bool counts_inward) {
  ReferenceCell::Facet facet{0, normal, counts_inward, {}};
  for (int e = 0; e < count(cell.entities); ++e) {
    const std::vector<int>& part = cell.entities[e].vertices;
    if (std::includes(vertices.begin(), vertices.end(), part.begin(), part.end())) facet.closure.push_back(e);
  }
  facet.entity = facet.closure.back();
  cell.facets.push_back(facet);
}

ReferenceCell tensor_cell(int dimension) {
  ReferenceCell cell;
  cell.name = shape_name(tensor_shape(dimension));
  cell.dimension = dimension;
  cell.is_tensor = true;
  cell.highest_degree = highest_tensor_degree;
  const unsigned corners = 1U << dimension;
  const auto bit = [](unsigned v, int k) { return static_cast<double>((v >> k) & 1U); };
  for (unsigned v = 0; v < corners; ++v) cell.vertices.push_back({bit(v, 0), bit(v, 1), bit(v, 2)});
  // The vertices that agree with `origin` but for the axes in `free`.
  const auto spanned = [&](unsigned free, unsigned origin) {
    std::vector<int> vertices;
    for (unsigned v = 0; v < corners; ++v) {
      if ((v & ~free) == origin) vertices.push_back(static_cast<int>(v));
    }
    return vertices;
  };
  for (int d = 0; d <= dimension; ++d) {
    for (unsigned free = 0; free < corners; ++free) {
      for (unsigned origin = 0; origin < corners && std::popcount(free) == d; ++origin) {
        if ((origin & free) == 0) cell.entities.push_back({tensor_shape(d), spanned(free, origin)});
      }
    }
  }
  for (int axis = 0; axis < dimension; ++axis) {
    for (const unsigned side : {0U, 1U}) {
      Point normal{};
      normal[axis] = side == 0 ? -1 : 1;
      add_facet(cell, spanned(corners - 1 - (1U << axis), side << axis), normal, side == 0);
    }
  }
  return cell;
}

ReferenceCell simplex_cell(int dimension) {
  ReferenceCell cell;
  cell.name = shape_name(simplex_shape(dimension));
  cell.dimension = dimension;
  cell.is_simplex = true;
  cell.highest_degree = highest_simplex_degree;
  cell.vertices.resize(dimension + 1);
  for (int axis = 0; axis < dimension; ++axis) cell.vertices[axis + 1][axis] = 1;
  const unsigned all = (2U << dimension) - 1;
  const auto members = [&](unsigned set) {
    std::vector<int> vertices;
    for (int v = 0; v <= dimension; ++v) {
      if (((set >> v) & 1U) != 0) vertices.push_back(v);
    }
    return vertices;
  };
  for (int d = 0; d <= dimension; ++d) {
    for (unsigned set = 1; set <= all; ++set) {
      if (std::popcount(set) == d + 1) cell.entities.push_back({simplex_shape(d), members(set)});
    }
  }
  for (int v = 0; v <= dimension; ++v) {
    Point normal{};
    for (int axis = 0; axis < dimension; ++axis) normal[axis] = v == 0 ? 1 : v == axis + 1 ? -1 : 0;
    add_facet(cell, members(all - (1U << v)), normal, false);
  }
  return cell;
}

ReferenceCell make_reference_cell(Shape shape) {
  switch (shape) {
    case Shape::point: return tensor_cell(0);
    case Shape::interval: return tensor_cell(1);
    case Shape::quadrilateral: return tensor_cell(2);
    case Shape::hexahedron: return tensor_cell(3);
    case Shape::triangle: return simplex_cell(2);
    case Shape::tetrahedron: return simplex_cell(3);
  }
  throw std::logic_error("a shape has no reference cell");
}

}  // namespace

std::array<Shape, shape_count> all_shapes() {
  std::array<Shape, shape_count> shapes{};
  for (int k = 0; k < shape_count; ++k) shapes[k] = static_cast<Shape>(k);
  return shapes;
}

Shape simplex_shape(int dimension) {
  return dimension < 2 ? tensor_shape(dimension) : dimension == 2 ? Shape::triangle : Shape::tetrahedron;
}

Shape tensor_shape(int dimension) {
  constexpr std::array by_dimension = {Shape::point, Shape::interval, Shape::quadrilateral,
                                       Shape::hexahedron};
  return by_dimension.at(dimension);
}

Point ReferenceCell::place(int entity, const Point& local) const {
  const std::vector<int>& corners = entities[entity].vertices;
  const ReferenceCell& own = reference_cell(entities[entity].shape);
  const Point& origin = vertices[corners[0]];
  Point point = origin;
  for (int axis = 0; axis < own.dimension; ++axis) {
    for (int d = 0; d < 3; ++d)
      point[d] += local[axis] * (vertices[corners[own.axis_vertex(axis)]][d] - origin[d]);
  }
  return point;
}

Point ReferenceCell::centre(int entity) const {
  Point mean{};
  for (const int vertex : entities[entity].vertices) {
    for (int d = 0; d < 3; ++d) mean[d] += vertices[vertex][d] / count(entities[entity].vertices);
  }
  return mean;
}

double ReferenceCell::outside(const Point& point) const {
  double farthest = -1;
  for (const Facet& facet : facets) {
    const Point& origin = vertices[entities[facet.entity].vertices[0]];
    double height = 0;
    for (int d = 0; d < 3; ++d) height += facet.normal[d] * (point[d] - origin[d]);
    farthest = std::max(farthest, height);
  }
  return farthest;
}

const ReferenceCell& reference_cell(Shape shape) {
  static const std::array<ReferenceCell, shape_count> cells = [] {
    std::array<ReferenceCell, shape_count> made;
    for (const Shape each : all_shapes()) made[static_cast<int>(each)] = make_reference_cell(each);
    return made;
  }();
  return cells[static_cast<int>(shape)];
}

}  // namespace lsfem::detail
