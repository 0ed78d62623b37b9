#include "app/domain_options.hpp"

#include <petscsys.h>

#include <limits>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/contact.hpp"
#include "mesh/geopdes.hpp"
#include "mesh/gmsh.hpp"
#include "mesh/patchwork.hpp"
#include "mesh/refine.hpp"

namespace lsfem::detail {
namespace {

constexpr int highest_map_degree = 16;
constexpr int most_cells = std::numeric_limits<int>::max() / 2;

/// One number stands for all directions.
void read_corner(const Inputs& inputs, const std::string& name, int dimension, Point& corner) {
  const auto text = inputs.text(name);
  if (!text) return;
  const std::vector<double> numbers = inputs.numbers(name, *text);
  if (count(numbers) != 1 && count(numbers) != dimension) {
    throw input_error(
        "-{} has {} numbers, but -cells makes the box {}D; give both one number for each direction", name,
        numbers.size(), dimension);
  }
  for (int d = 0; d < dimension; ++d) corner[d] = numbers[d % count(numbers)];
}

Box read_box(const Inputs& inputs) {
  Box box{.cells = inputs.integers("cells", {4, 4}, 1, most_cells)};
  const int dimension = count(box.cells);
  if (dimension > 3)
    throw input_error("-cells has {} numbers; give one for each of at most 3 directions", dimension);
  box.simplices = inputs.choice("cell_type", {"tensor", "simplex"}) == 1;
  read_corner(inputs, "lower", dimension, box.lower);
  read_corner(inputs, "upper", dimension, box.upper);
  for (int d = 0; d < dimension; ++d) {
    if (box.lower[d] >= box.upper[d])
      throw input_error("-upper must be above -lower, but in {} they are {} and {}", "xyz"[d], box.upper[d],
                        box.lower[d]);
  }
  if (inputs.has("map")) box.map = inputs.expressions("map", dimension, dimension);
  if (inputs.has("map_degree") && box.map.empty()) throw input_error("-map_degree needs -map");
  box.map_degree = inputs.integer("map_degree", 1, 1,
                                  box.simplices ? highest_degree(Shape::triangle) : highest_map_degree);
  return box;
}

std::optional<Point> find_seam(Box box, int most_cells_along, const Communicator& communicator) {
  for (int& cells : box.cells) cells = std::min(cells, most_cells_along);
  box.map_degree = std::min(box.map_degree, 2);
  try {
    const Mesh mesh = make_box(communicator, box);
    return find_unjoined_contact(mesh, Topology(mesh));
  } catch (const Error&) {  // the map is judged on the mesh that is solved on
    return std::nullopt;
  }
}

/// A few cells show whether a map may join two sides, and more that it is not their coarseness.
void warn_of_seam(const Box& box, const Communicator& communicator, Console& console) {
  if (box.map.empty() || is_separable(box.map) || !find_seam(box, 16, communicator)) return;
  if (const auto point = find_seam(box, count(box.cells) == 2 ? 256 : 48, communicator)) {
    console.warning(
        fmt::format("-map makes the box touch itself near {}, but its sides stay boundaries there; for a "
                    "closed ring, use -mesh",
                    format_point(*point, count(box.cells))));
  }
}

}  // namespace

DomainOptions::DomainOptions(const Inputs& inputs, const Communicator& communicator, Console& console)
    : inputs_(inputs), communicator_(communicator) {
  if (inputs.has("boundary")) throw input_error("-boundary needs a name, as in -boundary_inlet \"x<1e-9\"");
  if (const auto path = inputs.text("mesh")) {
    in_context("-mesh " + *path, [&] { read_file_mesh(*path, console); });
  } else {
    box_ = read_box(inputs);
    warn_of_seam(*box_, communicator, console);
  }
  const bool is_nurbs = file_mesh_.patchwork != nullptr;
  for (const std::string name : {"cells", "lower", "upper", "cell_type", "map", "map_degree"}) {
    if (box_ || !inputs.has(name) || (is_nurbs && name == "cells")) continue;
    throw input_error(
        "-{} describes a box, and so contradicts -mesh; drop one, and make a mesh finer with -refine", name);
  }
  if (is_nurbs) {
    const std::vector<int> parts = inputs.integers("cells", {4}, 1, most_cells);
    if (count(parts) != 1 && count(parts) != dimension())
      throw input_error("-cells has {} numbers, but the geometry has {} directions", parts.size(),
                        dimension());
    for (int d = 0; d < dimension(); ++d) parts_[d] = parts[d % count(parts)];
  }
  has_splines_ = inputs.has("basis") ? inputs.choice("basis", {"lagrange", "spline"}) == 1 : is_nurbs;
  if (has_splines_ && !is_nurbs && (!box_ || is_simplex(last_shape())))
    throw input_error("-basis spline needs a box of tensor cells, or a NURBS geometry");
}

void DomainOptions::read_file_mesh(const std::string& path, Console& console) {
  std::string text;
  communicator_.agree([&] {
    if (communicator_.rank() == 0)
      text = decode_text(read_file(path, static_cast<std::size_t>(process_memory() / 8)));
  });
  const bool is_nurbs = communicator_.any(is_geopdes(text));
  if (is_nurbs) communicator_.broadcast(text);
  file_mesh_ = is_nurbs ? make_patch_mesh(communicator_, parse_geopdes(plain_characters(text)), {2, 2, 2})
                        : read_gmsh(communicator_, text, console);
  if (file_mesh_.codimension > 0) return;
  const Topology topology(file_mesh_);
  refuse_overturned_cells(file_mesh_, topology);
  if (const auto point = find_unjoined_contact(file_mesh_, topology)) {
    console.warning(
        fmt::format("parts of {} touch near {} but share no nodes, so each has a boundary there; unless that "
                    "is a crack, join them {}",
                    path, format_point(*point, dimension()),
                    is_nurbs ? "with an INTERFACE record" : "in Gmsh with BooleanFragments or Coherence"));
  }
}

std::string DomainOptions::description() const {
  if (!box_) return fmt::format("{}, {}D", inputs_.values().at("mesh"), dimension());
  std::vector<std::string> sides(dimension());
  for (int d = 0; d < dimension(); ++d)
    sides[d] = fmt::format("[{:g}, {:g}]", box_->lower[d], box_->upper[d]);
  return join(sides, " x ") + (box_->map.empty() ? "" : " mapped to " + excerpt(inputs_.values().at("map")));
}

Shape DomainOptions::last_shape() const {
  return !box_             ? file_mesh_.shapes.back()
         : box_->simplices ? simplex_shape(dimension())
                           : tensor_shape(dimension());
}

void DomainOptions::refuse_codimension() const {
  if (space_dimension() == dimension()) return;
  throw input_error(
      "-mesh: this is a {} in {}D space, and equations need a domain that fills its space; lsfem-fit takes "
      "it",
      dimension() == 1 ? "curve" : "surface", space_dimension());
}

int unknowns_per_node(const std::vector<Family>& blocks, int dimension) {
  return count(blocks) +
         (dimension - 1) * static_cast<int>(std::ranges::count(blocks, Family::raviart_thomas));
}

void DomainOptions::check_size(int refine, const Basis& basis, int unknowns_per_node) const {
  const Shape shape = last_shape();
  if (basis.degree > highest_degree(shape)) {
    throw input_error("-degree {} is too high: on a {} it goes up to {}", basis.degree,
                      reference_cell(shape).name, highest_degree(shape));
  }
  const int per_cube = !is_simplex(shape) ? 1 : dimension() == 2 ? 2 : 6;
  double cells = box_ ? per_cube : static_cast<double>(file_mesh_.total_cells());
  double nodes = cells / per_cube;
  for (int d = 0; d < dimension(); ++d) {
    const double along = std::ldexp(box_                   ? box_->cells[d]
                                    : file_mesh_.patchwork ? parts_[d] / 2.0
                                                           : 1,
                                    refine);
    cells *= along;
    nodes *= along * (basis.degree - basis.continuity) + (box_ ? basis.continuity + 1 : 0);
  }
  const double unknowns = nodes * unknowns_per_node;
  const int geometry_degree = box_ ? box_->map_degree : file_mesh_.geometry_degree;
  const double least_bytes =
      90 * unknowns + cells * (50 * std::pow(3, dimension()) +
                               12.0 * unknowns_per_node * std::pow(basis.degree + 1, dimension()) / per_cube +
                               24 * std::pow(geometry_degree + 1, dimension()));
  const double memory = communicator_.memory();
  const auto most = static_cast<double>(std::numeric_limits<PetscInt>::max());
  if (unknowns <= most && unknowns / communicator_.size() <= std::numeric_limits<int>::max() &&
      least_bytes <= memory)
    return;
  throw input_error("{}, -refine and -degree ask for about {:.2g} unknowns, {}; ask for fewer",
                    box_ || file_mesh_.patchwork ? "-cells" : "-mesh", unknowns,
                    unknowns > most ? fmt::format("but this PETSc counts to {:.2g}", most)
                                    : fmt::format("which need over {:.3g} GB, but there are {:.3g} GB",
                                                  least_bytes / 1e9, memory / 1e9));
}

Mesh DomainOptions::make_mesh(int refine, const Basis& basis) const {
  if (box_) {
    Box box = *box_;
    for (int& cells : box.cells) cells <<= refine;
    box.for_splines = basis.is_spline;
    // Smooth splines on a map with kinks would lose their order.
    if (basis.is_spline && !inputs_.has("map_degree") && !is_separable(box.map))
      box.map_degree = basis.degree;
    return in_context(box.map.empty() ? "-lower and -upper" : "-map",
                      [&] { return make_box(communicator_, box); });
  }
  if (file_mesh_.patchwork) {
    const std::array<int, 3> parts = {parts_[0] << refine, parts_[1] << refine, parts_[2] << refine};
    return in_context("-mesh " + inputs_.values().at("mesh"),
                      [&] { return make_patch_mesh(communicator_, file_mesh_.patchwork->geometry, parts); });
  }
  Mesh mesh = file_mesh_;
  for (int level = 0; level < refine; ++level) mesh = detail::refine(mesh);
  return mesh;
}

std::unique_ptr<Domain> DomainOptions::make(Mesh mesh) const {
  auto domain = std::make_unique<Domain>(std::move(mesh));
  for (const std::string& name : inputs_.suffixes("boundary")) {
    const Expression test = inputs_.expression("boundary_" + name, dimension());
    in_context("-boundary_" + name, [&] { domain->boundary.add_part(name, test); });
  }
  return domain;
}

}  // namespace lsfem::detail
