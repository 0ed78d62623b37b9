#include "cli/domain_options.hpp"

#include "api/periodic_sides.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/symbols.hpp"
#include "mesh/refine.hpp"
#include "mesh_io/converter.hpp"

namespace lsfem::detail {
namespace {

void refuse_time(const std::string& option, const Expression& value) {
  if (depends_on(value, symbol::time))
    throw input_error("-{} cannot depend on t, for the domain and its boundaries do not move", option);
}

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

void read_map(const Inputs& inputs, Box& box) {
  const int dimension = count(box.cells);
  if (inputs.has("map")) box.map = inputs.expressions("map", dimension, dimension);
  for (const Expression& coordinate : box.map) refuse_time("map", coordinate);
  if (inputs.has("map_degree") && box.map.empty()) throw input_error("-map_degree needs -map");
  box.map_degree = inputs.integer("map_degree", 1, 1, highest_map_degree(box.simplices));
}

Box read_box(const Inputs& inputs) {
  Box box{.cells = inputs.integers("cells", {4, 4}, 1, most_cells_along)};
  const int dimension = count(box.cells);
  check_box(box);
  box.simplices = inputs.choice("cell_type", {"tensor", "simplex"}) == 1;
  read_corner(inputs, "lower", dimension, box.lower);
  read_corner(inputs, "upper", dimension, box.upper);
  read_map(inputs, box);
  return box;
}

/// The options that may still shape a given mesh: a map for a plain box, and cells for a NURBS geometry.
MeshSource shaped(MeshSource source, const Inputs& inputs, Console& console) {
  const bool is_mapped = source.box && source.box->map.empty() && inputs.has("map");
  if (is_mapped) {
    read_map(inputs, *source.box);
    warn_of_self_contact(*source.box, source.communicator, console);
  }
  for (const std::string name : {"cells", "lower", "upper", "cell_type", "map", "map_degree"}) {
    if (!inputs.has(name) || (source.file_mesh.patchwork && name == "cells") ||
        (is_mapped && name.starts_with("map")))
      continue;
    throw input_error(
        "-{} describes a box, and so contradicts -mesh; drop one, and make a mesh finer with -refine", name);
  }
  const std::vector<int> parts = inputs.integers("cells", {source.cells_per_span[0]}, 1, most_cells_along);
  if (count(parts) != 1 && count(parts) != source.dimension())
    throw input_error("-cells has {} numbers, but the geometry has {} directions", parts.size(),
                      source.dimension());
  for (int d = 0; d < source.dimension(); ++d) source.cells_per_span[d] = parts[d % count(parts)];
  return source;
}

std::vector<std::pair<std::string, std::string>> read_periodic(const std::string& list,
                                                               const MeshSource& source) {
  std::vector<std::pair<std::string, std::string>> pairs;
  for (const std::string& item : split_list(without_brackets(list))) {
    const std::vector<std::string> names = split_list(item, ':');
    if (names.size() == 2) {
      pairs.emplace_back(names[0], names[1]);
    } else if (source.box && item.size() == 1 &&
               std::string_view("xyz", source.dimension()).find(lower_case(item)) != std::string::npos) {
      pairs.emplace_back(item + "min", item + "max");
    } else {
      throw input_error(
          "-periodic: \"{}\" is neither a direction of a box, nor two boundaries as in start:end",
          excerpt(item));
    }
  }
  return pairs;
}

}  // namespace

MeshState read_domain(MeshState place, Inputs& inputs, Console& console) {
  if (inputs.has("boundary")) throw input_error("-boundary needs a name, as in -boundary_inlet \"x<1e-9\"");
  for (const std::string name : {"map", "subdomain", "mesh_scale", "axisymmetric", "periodic", "basis"}) {
    if (place.domain && place.domain->mesh.is_adapted && inputs.has(name) && inputs.text(name) != "lagrange")
      throw input_error(
          "-{} does not go with a mesh that is refined locally; shape the mesh before you refine it", name);
  }
  const Communicator& communicator = place.session->communicator();
  const auto path = inputs.text("mesh");
  const bool is_periodic = inputs.has("periodic") || (place.source && !place.source->periodic.empty());
  std::optional<double> size;
  if (inputs.has("mesh_size")) {
    if (place.source || !path || !is_geometry_file(*path))
      throw input_error(
          "-mesh_size is for a STEP or .geo file in -mesh; make any other mesh finer with -refine");
    size = inputs.positive_number("mesh_size", 1);
  }
  Console silence;
  Console& contacts = is_periodic ? silence : console;  // a box that touches itself is then a ring
  MeshSource source =
      place.source ? shaped(*place.source, inputs, contacts)
      : path       ? shaped(MeshSource(communicator, *path, console, is_periodic, size), inputs, contacts)
                   : MeshSource(communicator, read_box(inputs), contacts);
  for (const std::string& text : place.warnings) contacts.warning(text);
  if (const auto list = inputs.text("subdomain")) source.keep_regions(split_list(without_brackets(*list)));
  source.scale *= inputs.positive_number("mesh_scale", 1);
  if (inputs.has("axisymmetric")) source.radial = inputs.choice("axisymmetric", {"y", "x"});
  if (const auto list = inputs.text("periodic"))
    std::ranges::copy(read_periodic(*list, source), std::back_inserter(source.periodic));
  source.map_text = inputs.text("map").value_or("");
  source.has_map_degree |= inputs.has("map_degree");
  if (inputs.has("basis")) source.has_splines = inputs.choice("basis", {"lagrange", "spline"}) == 1;
  if (source.has_splines && !source.file_mesh.patchwork && (!source.box || !is_tensor(source.shape())))
    throw input_error("-basis spline needs a box of tensor cells, or a NURBS geometry");
  inputs.set_codimension(source.file_mesh.codimension);
  for (const std::string& name : inputs.suffixes("boundary")) {
    const Expression test = inputs.expression("boundary_" + name, source.space_dimension());
    refuse_time("boundary_" + name, test);
    place.boundaries.push_back({name, test, "-boundary_" + name});
  }
  adopt_periodic_sides(source, place.boundaries);
  inputs.read_fields(communicator);
  place.source = std::make_shared<MeshSource>(std::move(source));
  return place;
}

MeshState mesh_for_run(MeshState place, int refine, const Basis& basis) {
  const int more = refine - std::exchange(place.refinements, refine);
  if (!place.domain || !place.domain->mesh.is_adapted) return place.with_refinements(refine, basis);
  std::shared_ptr<const Mesh> cells = place.domain->owner;
  for (int level = 0; level < more; ++level) {
    check_room(*cells,
               std::ldexp(static_cast<double>(cells->total_cells()), cells->dimension * (more - level)),
               cells->communicator.memory());
    cells = std::make_shared<const Mesh>(detail::refine(*cells));
  }
  return place.with(cells);
}

}  // namespace lsfem::detail
