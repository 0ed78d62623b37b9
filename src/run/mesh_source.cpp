#include "run/mesh_source.hpp"

#include <petscsys.h>

#include "base/error.hpp"
#include "base/read_file.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "mesh/axis.hpp"
#include "mesh/defects.hpp"
#include "mesh/geometry.hpp"
#include "mesh/patchwork.hpp"
#include "mesh/periodicity.hpp"
#include "mesh/refine.hpp"
#include "mesh/subdomain.hpp"
#include "mesh_io/converter.hpp"
#include "mesh_io/geopdes.hpp"
#include "mesh_io/gmsh.hpp"

namespace lsfem::detail {
namespace {

// Cells along each direction of the trial meshes that look for a periodic interface: a few show whether a map
// may join two sides, and more that it is not their coarseness.
constexpr int few_trial_cells = 16;
constexpr std::array many_trial_cells = {48, 256, 48};  // by dimension

std::optional<Point> find_self_contact(Box box, int most, const Communicator& communicator) {
  for (int& cells : box.cells) cells = std::min(cells, most);
  box.map_degree = std::min(box.map_degree, 2);
  try {
    const Mesh mesh = make_box(communicator, box);
    return find_unjoined_contact(mesh, Topology(mesh));
  } catch (const Error&) {  // the map is judged on the mesh that is solved on
    return std::nullopt;
  }
}

/// Refuses cells that lie on top of their neighbours, and warns of parts that touch but are not joined.
void check_joints(const Mesh& mesh, const std::string& name, const char* how_to_join, Console& console) {
  if (mesh.codimension > 0) return;
  const Topology topology(mesh);
  refuse_overturned_cells(mesh, topology);
  if (const auto point = find_unjoined_contact(mesh, topology)) {
    console.warning(
        fmt::format("parts of {} touch near {} but share no nodes, so each has a boundary there; unless that "
                    "is a crack, join them {}",
                    name, format_point(*point, mesh.dimension), how_to_join));
  }
}

/// Also fills in the source's sets and notes.
Mesh read_mesh_file(MeshSource& source, Console& console, bool is_periodic) {
  const Communicator& communicator = source.communicator;
  const std::string& path = source.path;
  if (source.cell_size && !is_geometry_file(path))
    throw input_error("only a STEP or .geo file takes a size of cells; make a mesh finer with {}",
                      Setting::refine);
  std::string text;
  std::vector<std::string> warnings;
  bool is_converted = false;
  communicator.on_first_rank([&] {
    constexpr int bytes_per_byte = 8;  // that reading a file may take
    const auto most = static_cast<std::size_t>(process_memory() / bytes_per_byte);
    text = decode_text(read_file(path, most));
    is_converted = is_geometry_file(path) || (is_foreign_file(path) && !text.starts_with("$MeshFormat"));
    if (!is_converted) return;
    if (text.empty()) throw input_error("the file is empty");
    text = std::string();
    ConvertedFile file = convert_to_gmsh(path, source.cell_size, most);
    text = std::move(file.gmsh);
    source.notes = std::move(file.notes);
    warnings = std::move(file.warnings);
  });
  communicator.broadcast(warnings);
  for (const std::string& warning : warnings) console.warning(fmt::format("{}: {}", path, warning));
  const bool is_nurbs = communicator.any(!is_converted && is_geopdes(text));
  if (is_nurbs) communicator.broadcast(text);
  Mesh mesh = is_nurbs ? make_patch_mesh(communicator, parse_geopdes(plain_characters(text)), {2, 2, 2})
                       : read_gmsh(communicator, text, console, is_converted ? &source.sets : nullptr);
  if (!is_periodic && communicator.any(text.find("\n$Periodic") != std::string::npos))
    console.line(fmt::format("note: {} has periodic boundaries, which are joined only by {} NAME:NAME", path,
                             Setting::periodic));
  const bool is_from_elsewhere = communicator.any(is_converted && !is_geometry_file(path));
  check_joints(mesh, path,
               is_nurbs            ? "with an INTERFACE record"
               : is_from_elsewhere ? "by merging their nodes in the program that made the mesh"
                                   : "in Gmsh with BooleanFragments or Coherence",
               console);
  return mesh;
}

bool is_closed_surface(const Mesh& mesh) {
  return mesh.codimension > 0 && !mesh.communicator.any(!Topology(mesh).boundary().empty());
}

void join_sides(const std::vector<std::pair<std::string, std::string>>& pairs, bool is_box, Mesh& mesh) {
  if (mesh.codimension > 0)
    throw input_error("the sides of {} cannot be joined; close it in the mesh", kind_of(mesh));
  if (mesh.patchwork && !is_box)
    throw input_error(
        "the sides of a NURBS geometry cannot be joined; for periodic splines, use a box with {}",
        Setting::map);
  const auto periodicity = std::make_shared<Periodicity>();
  for (const auto& [first, second] : pairs) {
    const int kept = find_group(mesh.facet_groups, first, "boundary");
    const int joined = find_group(mesh.facet_groups, second, "boundary");
    if (is_box && kept / 2 != joined / 2)
      throw input_error("only opposite sides of a box can be joined, not {} and {}", first, second);
    periodicity->join(mesh, kept, joined);
  }
  const Bounds box = bounding_box(mesh);
  if (mesh.radial && periodicity->moves_along(*mesh.radial, box.longest_side()))
    throw input_error("the sides of a body of revolution can be joined only by a shift along its axis");
  mesh.periodicity = periodicity;
}

}  // namespace

void check_box(const Box& box) {
  if (box.cells.empty() || box.cells.size() > 3)
    throw input_error("{} has {} numbers; give one for each of at most 3 directions", Setting::cells,
                      box.cells.size());
  for (int d = 0; d < count(box.cells); ++d) {
    if (box.cells[d] < 1 || box.cells[d] > most_cells_along)
      throw input_error("{}: '{}' is not a whole number from 1 to {}", Setting::cells, box.cells[d],
                        most_cells_along);
    if (box.lower[d] >= box.upper[d] || !std::isfinite(box.lower[d]) || !std::isfinite(box.upper[d]))
      throw input_error("{} must be above {}, but in {} they are {} and {}", Setting::upper, Setting::lower,
                        "xyz"[d], box.upper[d], box.lower[d]);
  }
}

void warn_of_self_contact(const Box& box, const Communicator& ranks, Console& console) {
  const int dimension = count(box.cells);
  if (box.map.empty() || is_separable(box.map) || !find_self_contact(box, few_trial_cells, ranks)) return;
  if (const auto point = find_self_contact(box, many_trial_cells[dimension - 1], ranks)) {
    console.warning(
        fmt::format("{} makes the box touch itself near {}, but its sides stay boundaries there; for a "
                    "closed ring, add {}",
                    Setting::map, format_point(*point, dimension), Setting::periodic));
  }
}

MeshSource::MeshSource(const Communicator& ranks, const Box& given, Console& console)
    : communicator(ranks), box(given) {
  check_box(given);
  warn_of_self_contact(given, ranks, console);
}

MeshSource::MeshSource(const Communicator& ranks, std::string file, Console& console, bool is_periodic,
                       std::optional<double> size)
    : communicator(ranks),
      path(std::move(file)),
      cell_size(size),
      file_mesh(in_context(fmt::format("{} {}", Setting::mesh, path),
                           [&] { return read_mesh_file(*this, console, is_periodic); })),
      is_closed(is_closed_surface(file_mesh)),
      has_splines(file_mesh.patchwork != nullptr) {}

MeshSource::MeshSource(const Communicator& ranks, const MeshArrays& arrays, Console& console)
    : communicator(ranks),
      file_mesh(read_arrays(ranks, arrays, console)),
      is_closed(is_closed_surface(file_mesh)) {
  check_joints(file_mesh, "the mesh", "by using the same points on both sides", console);
}

void MeshSource::keep_regions(const std::vector<std::string>& names) {
  in_context(spelled(Setting::subdomain), [&] {
    if (box) throw input_error("a box has no regions; give a mesh that has, or a smaller box");
    file_mesh = subdomain_of(file_mesh, names);
  });
  is_closed = is_closed_surface(file_mesh);
  subdomain = names;
}

std::string MeshSource::description() const {
  std::string changes = subdomain.empty() ? "" : ", only " + join(subdomain, " and ");
  if (scale != 1) changes += fmt::format(", times {:g}", scale);
  if (radial) changes += fmt::format(", turned about the {} axis", "yx"[*radial]);
  if (is_closed)
    changes += fmt::format(
        ". It is closed, and the problem lives on it, not inside it; for the inside, mesh with gmsh -{} and "
        "give that a physical group",
        dimension() + 1);
  if (!box) return fmt::format("{}, {}{}", path.empty() ? "from arrays" : path, kind_of(file_mesh), changes);
  std::vector<std::string> sides(dimension());
  for (int d = 0; d < dimension(); ++d)
    sides[d] = fmt::format("[{}, {}]", format_coordinate(box->lower[d]), format_coordinate(box->upper[d]));
  return join(sides, " x ") + (box->map.empty() ? "" : " mapped to " + excerpt(map_text)) + changes;
}

std::vector<std::string> MeshSource::findings() const {
  std::vector<std::string> lines = describe_sets(sets, file_mesh, scale);
  lines.insert(lines.end(), notes.begin(), notes.end());
  return lines;
}

Shape MeshSource::shape() const {
  if (!box) return typical_shape(file_mesh);
  return box->simplices ? simplex_shape(dimension()) : tensor_shape(dimension());
}

void MeshSource::check_size(int refine, const Basis& basis, const std::vector<Family>& blocks) const {
  const auto fluxes = static_cast<int>(std::ranges::count(blocks, Family::raviart_thomas));
  const int unknowns_per_node = count(blocks) + (dimension() - 1) * fluxes;
  const Shape shape = this->shape();
  for (const Shape each : box ? std::vector{shape} : file_mesh.shapes) {
    if (basis.degree > highest_degree(each))
      throw input_error("{} {} is too high: on a {} it goes up to {}", Setting::degree, basis.degree,
                        reference_cell(each).name, highest_degree(each));
  }
  int per_cube = 1;
  for (int d = 0; d < dimension(); ++d) per_cube *= reference_cell(shape).collapse(d) + 1;
  double cells = box ? per_cube : static_cast<double>(file_mesh.total_cells());
  double nodes = cells / per_cube;
  for (int d = 0; d < dimension(); ++d) {
    const double per_cell = file_mesh.patchwork ? cells_per_span[d] / 2.0 : 1;
    const double along = std::ldexp(box ? box->cells[d] : per_cell, refine);
    cells *= along;
    nodes *= along * (basis.degree - basis.continuity) + (box ? basis.continuity + 1 : 0);
  }
  const double unknowns = nodes * unknowns_per_node;
  const int geometry_degree = box ? box->map_degree : file_mesh.geometry_degree;
  // What the leanest solver takes: vectors, topology, the dof map and the nodes.
  const double least_bytes =
      90 * unknowns + cells * (50 * std::pow(3, dimension()) +
                               12.0 * unknowns_per_node * std::pow(basis.degree + 1, dimension()) / per_cube +
                               24 * std::pow(geometry_degree + 1, dimension()));
  const double memory = communicator.memory();
  const auto most = static_cast<double>(std::numeric_limits<PetscInt>::max());
  if (unknowns <= most && unknowns / communicator.size() <= std::numeric_limits<int>::max() &&
      least_bytes <= memory)
    return;
  throw input_error("{}, {} and {} ask for about {:.2g} unknowns, {}; ask for fewer",
                    box || file_mesh.patchwork ? Setting::cells : Setting::mesh, Setting::refine,
                    Setting::degree, unknowns,
                    unknowns > most ? fmt::format("but this PETSc counts to {:.2g}", most)
                                    : fmt::format("which need over {:.3g} GB, but there are {:.3g} GB",
                                                  least_bytes / 1e9, memory / 1e9));
}

Mesh MeshSource::make_mesh(int refine, const Basis& basis) const {
  Mesh mesh = make_plain_mesh(refine, basis);
  if (scale != 1) {
    for (std::vector<Point>* points : {&mesh.nodes, &mesh.group_points}) {
      for (Point& point : *points) point = {scale * point[0], scale * point[1], scale * point[2]};
    }
    in_context(spelled(Setting::mesh_scale), [&] { examine_cells(mesh); });
  }
  if (radial)
    in_context(spelled(Setting::axisymmetric), [&, coordinate = *radial] { revolve(mesh, coordinate); });
  if (!periodic.empty())
    in_context(spelled(Setting::periodic), [&] { join_sides(periodic, box.has_value(), mesh); });
  return mesh;
}

Mesh MeshSource::make_plain_mesh(int refine, const Basis& basis) const {
  if (box) {
    Box fine = *box;
    for (int& cells : fine.cells) cells <<= refine;
    fine.for_splines =
        basis.is_spline || (!periodic.empty() && is_tensor(shape()));  // whose lines can be closed
    for (const auto& names : periodic) {
      for (int d = 0; d < dimension(); ++d)
        fine.is_periodic[d] |= lower_case(names.first).starts_with("xyz"[d]) ||
                               (to_integer(names.first).value_or(-1) + 1) / 2 == d + 1;
    }
    // Smooth splines on a map with kinks would lose their order.
    if (basis.is_spline && !has_map_degree && !is_separable(fine.map)) fine.map_degree = basis.degree;
    return in_context(
        fine.map.empty() ? fmt::format("{} and {}", Setting::lower, Setting::upper) : spelled(Setting::map),
        [&] { return make_box(communicator, fine); });
  }
  if (file_mesh.patchwork) {
    std::array<int, 3> parts = cells_per_span;
    for (int d = 0; d < 3; ++d) parts[d] = d < dimension() ? parts[d] << refine : 1;
    return in_context(fmt::format("{} {}", Setting::mesh, path),
                      [&] { return make_patch_mesh(communicator, file_mesh.patchwork->geometry, parts); });
  }
  Mesh mesh = file_mesh;
  for (int level = 0; level < refine; ++level) mesh = detail::refine(mesh);
  return mesh;
}

}  // namespace lsfem::detail
