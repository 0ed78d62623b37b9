#include "basis/reference_cell.hpp"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace lsfem::detail {
namespace {

// High against the degree at which a smooth solution reaches rounding on a single cell.
constexpr int highest_tensor_degree = 64;
// Simplices have dense tables, whose size and work grow as p^(2 d).
constexpr int highest_simplex_degree = 10;

// The same for prisms and pyramids, whose flux has about as many functions at this degree.
constexpr int highest_mixed_degree = 8;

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

ReferenceCell tensor_cell(const char* name, int dimension) {
  ReferenceCell cell;
  cell.name = name;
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

ReferenceCell simplex_cell(const char* name, int dimension) {
  ReferenceCell cell;
  cell.name = name;
  cell.dimension = dimension;
  cell.is_simplex = true;
  cell.collapsing = ~0U;
  cell.axis_vertices = {1, 2, 3};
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

struct Face {
  std::vector<int> vertices;
  Point normal;
};

/// Two vertices are an edge if they lie in two faces.
ReferenceCell polyhedron(const char* name, Shape shape, std::vector<Point> vertices,
                         const std::vector<Face>& faces) {
  ReferenceCell cell;
  cell.name = name;
  cell.dimension = 3;
  cell.highest_degree = highest_mixed_degree;
  cell.vertices = std::move(vertices);
  std::vector<int> all;
  for (int v = 0; v < count(cell.vertices); ++v)
    cell.entities.push_back({Shape::point, {all.emplace_back(v)}});
  for (const int b : all) {
    for (int a = 0; a < b; ++a) {
      const auto has_both = [&](const Face& face) {
        return std::ranges::includes(face.vertices, std::array{a, b});
      };
      if (std::ranges::count_if(faces, has_both) == 2) cell.entities.push_back({Shape::interval, {a, b}});
    }
  }
  for (const Face& face : faces)
    cell.entities.push_back(
        {face.vertices.size() == 3 ? Shape::triangle : Shape::quadrilateral, face.vertices});
  cell.entities.push_back({shape, all});
  for (const Face& face : faces) add_facet(cell, face.vertices, face.normal, false);
  return cell;
}

ReferenceCell prism_cell() {
  ReferenceCell cell =
      polyhedron("prism", Shape::prism, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}},
                 {{{1, 2, 4, 5}, {1, 1, 0}},
                  {{0, 2, 3, 5}, {-1, 0, 0}},
                  {{0, 1, 3, 4}, {0, -1, 0}},
                  {{0, 1, 2}, {0, 0, -1}},
                  {{3, 4, 5}, {0, 0, 1}}});
  cell.collapsing = 1U << 1U;
  cell.axis_vertices = {1, 2, 3};
  return cell;
}

ReferenceCell pyramid_cell() {
  ReferenceCell cell =
      polyhedron("pyramid", Shape::pyramid, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {1, 1, 0}, {0, 0, 1}},
                 {{{0, 2, 4}, {-1, 0, 0}},
                  {{1, 3, 4}, {1, 0, 1}},
                  {{0, 1, 4}, {0, -1, 0}},
                  {{2, 3, 4}, {0, 1, 1}},
                  {{0, 1, 2, 3}, {0, 0, -1}}});
  cell.collapsing = 1U << 2U;
  return cell;
}

ReferenceCell make_reference_cell(Shape shape) {
  switch (shape) {
    case Shape::point: return tensor_cell("point", 0);
    case Shape::interval: return tensor_cell("interval", 1);
    case Shape::quadrilateral: return tensor_cell("quadrilateral", 2);
    case Shape::hexahedron: return tensor_cell("hexahedron", 3);
    case Shape::triangle: return simplex_cell("triangle", 2);
    case Shape::tetrahedron: return simplex_cell("tetrahedron", 3);
    case Shape::prism: return prism_cell();
    case Shape::pyramid: return pyramid_cell();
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

Shape shape_with(int dimension, int vertices) {
  for (const Shape shape : all_shapes()) {
    if (reference_cell(shape).dimension == dimension && count(reference_cell(shape).vertices) == vertices)
      return shape;
  }
  throw std::logic_error("no shape has so many vertices");
}

int ReferenceCell::entity_with(std::vector<int> corners) const {
  std::ranges::sort(corners);
  return static_cast<int>(std::ranges::find(entities, corners, &Entity::vertices) - entities.begin());
}

Point ReferenceCell::place(int entity, const Point& local) const {
  std::vector<Point> corners;
  for (const int vertex : entities[entity].vertices) corners.push_back(vertices[vertex]);
  return reference_cell(entities[entity].shape).image(corners, local);
}

Point ReferenceCell::centre(int entity) const {
  Point mean{};
  for (const int vertex : entities[entity].vertices) {
    for (int d = 0; d < 3; ++d) mean[d] += vertices[vertex][d] / count(entities[entity].vertices);
  }
  return mean;
}

Point ReferenceCell::image(const std::vector<Point>& corners, const Point& point) const {
  Point result = corners[0];
  for (int axis = 0; axis < dimension; ++axis) {
    for (int d = 0; d < 3; ++d) result[d] += point[axis] * (corners[axis_vertex(axis)][d] - corners[0][d]);
  }
  return result;
}

double ReferenceCell::height(const Facet& facet, const Point& point) const {
  const Point& origin = vertices[entities[facet.entity].vertices[0]];
  double sum = 0;
  for (int d = 0; d < 3; ++d) sum += facet.normal[d] * (point[d] - origin[d]);
  return sum;
}

double ReferenceCell::outside(const Point& point) const {
  double farthest = -1;
  for (const Facet& facet : facets) farthest = std::max(farthest, height(facet, point));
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
