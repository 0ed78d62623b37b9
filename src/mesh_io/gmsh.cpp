#include "mesh_io/gmsh.hpp"

#include <algorithm>
#include <set>

#include "base/disjoint_sets.hpp"
#include "base/error.hpp"
#include "base/numbering.hpp"
#include "base/text.hpp"
#include "mesh/distribute.hpp"
#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"
#include "mesh_io/gmsh_file.hpp"
#include "mesh_io/labels.hpp"

namespace lsfem::detail {
namespace {

std::vector<Group> named(std::vector<Group> groups, const GmshFile& file, int dimension) {
  for (Group& group : groups) {
    if (const auto name = file.names.find({dimension, group.number}); name != file.names.end())
      group.name = name->second;
  }
  return groups;
}

int dimension_of(const GmshFile::Block& block) { return reference_cell(block.type.shape).dimension; }

/// A cell with the shape and vertices of the element whose nodes start at `first`.
Cell bare_cell(const GmshFile::Block& block, std::size_t first) {
  Cell cell;
  cell.shape = block.type.shape;
  cell.vertices.fill(-1);
  for (int v = 0; v < count(reference_cell(cell.shape).vertices); ++v) {
    cell.vertices[v] = block.nodes[first + gmsh_vertex(cell.shape, v)];
  }
  return cell;
}

void add_nodes(std::vector<Point>& nodes, const GmshFile& file, std::span<const GlobalIndex> tags,
               const Matrix& conversion) {
  const std::size_t first = nodes.size();
  nodes.resize(first + conversion.rows());
  for (int k = 0; k < count(tags); ++k) {
    const auto node = file.nodes.find(tags[k]);
    if (node == file.nodes.end() || tags[k] < 0)
      throw input_error("an element uses node {}, which is not among the nodes", tags[k]);
    for (int n = 0; n < conversion.rows(); ++n) {
      if (conversion(n, k) == 0) continue;
      for (int d = 0; d < 3; ++d) nodes[first + n][d] += conversion(n, k) * node->second[d];
    }
  }
}

void refuse_halved_faces(const Mesh& mesh) {
  std::array<std::vector<EntityKey>, 2> keys;  // of triangles, and of each three corners of quadrilaterals
  for (const Cell& cell : mesh.cells) {
    for (const auto& facet : reference_cell(cell.shape).facets) {
      EntityKey key = entity_key(cell, facet.entity);
      if (key[0] < 0) keys[0].push_back(key);
      for (int k = 0; k < 4 && key[0] >= 0; ++k) {
        std::swap(key[0], key[k]);
        keys[1].push_back({-1, key[1], key[2], key[3]});
      }
    }
  }
  std::ranges::sort(keys[0]);
  for (const EntityKey& key : keys[1]) {
    if (std::ranges::binary_search(keys[0], key))
      throw input_error(
          "cells with quadrilateral and with triangular sides cannot share faces, as they do at node {}; put "
          "pyramids between them",
          key[1]);
  }
}

void add_cells(Mesh& mesh, const GmshFile& file) {
  Labels labels;
  Numbering<most_vertices> known;  // format 2 repeats a cell for each group
  std::map<std::pair<Shape, int>, std::array<Matrix, 2>> conversions;
  std::set<Shape> shapes;
  for (const GmshFile::Block& block : file.blocks) {
    if (dimension_of(block) != mesh.dimension) continue;
    shapes.insert(block.type.shape);
    Matrix& conversion = conversions[{block.type.shape, block.type.order}][block.type.edges_only ? 1 : 0];
    if (conversion.size() == 0) conversion = from_gmsh_nodes(block.type, mesh.geometry_degree);
    const int own_label = labels.with(0, block.physicals);
    for (std::size_t first = 0; first < block.nodes.size(); first += block.type.nodes) {
      Cell cell = bare_cell(block, first);
      cell.id = count(mesh.cells);
      auto key = cell.vertices;
      std::sort(key.begin(), key.end());
      if (std::adjacent_find(std::upper_bound(key.begin(), key.end(), -1), key.end()) != key.end()) {
        throw input_error("the cell with node {} uses a vertex twice; collapsed cells cannot be solved on",
                          key.back());
      }
      if (const int number = known.add(key); number < count(mesh.cells)) {
        mesh.cells[number].region_label = labels.with(mesh.cells[number].region_label, block.physicals);
        continue;
      }
      cell.region_label = own_label;
      mesh.cells.push_back(cell);
      const std::size_t begin = mesh.nodes.size();
      add_nodes(mesh.nodes, file, std::span(block.nodes).subspan(first, block.type.nodes), conversion);
      mesh.nodes.resize(begin + mesh.nodes_per_cell(), Point(mesh.nodes[begin]));
    }
  }
  mesh.shapes.assign(shapes.begin(), shapes.end());
  if (mesh.dimension == 3 && mesh.shapes != std::vector{Shape::tetrahedron} &&
      mesh.shapes != std::vector{Shape::hexahedron})
    refuse_halved_faces(mesh);
  mesh.regions = named(labels.groups(), file, mesh.dimension);
}

/// The groups whose facets, or some of them, belong to no cell.
void warn_of_loose_facets(const Mesh& mesh, const std::set<int>& labels, Console& console) {
  std::vector<std::string> names;
  for (const Group& group : mesh.facet_groups) {
    if (std::ranges::any_of(group.labels, [&](int label) { return labels.contains(label); }))
      names.push_back("'" + group.title() + "'");
  }
  if (names.empty()) return;
  console.warning(
      fmt::format("facets of {} belong to no cell, so no condition reaches them; give the cells beside them "
                  "a physical group, or embed the facets in the mesh",
                  excerpt(join(names, ", "))));
}

void label_facets(Mesh& mesh, const GmshFile& file, Console& console) {
  Labels labels;
  Numbering<4> named_facets;
  std::vector<int> label_of;
  for (const GmshFile::Block& block : file.blocks) {
    if (dimension_of(block) != mesh.dimension - 1) continue;
    for (std::size_t first = 0; first < block.nodes.size(); first += block.type.nodes) {
      const int number =
          named_facets.add(entity_key(bare_cell(block, first), reference_cell(block.type.shape).interior()));
      label_of.resize(named_facets.size());
      label_of[number] = labels.with(label_of[number], block.physicals);
    }
  }
  std::vector<int> loose = label_of;  // those of the facets that no cell has
  for (Cell& cell : mesh.cells) {
    const auto& facets = reference_cell(cell.shape).facets;
    for (int f = 0; f < count(facets) && !label_of.empty(); ++f) {
      const int number = named_facets.find(entity_key(cell, facets[f].entity));
      if (number < 0) continue;
      cell.facet_labels[f] = label_of[number];
      loose[number] = 0;
    }
  }
  mesh.facet_groups = named(labels.groups(), file, mesh.dimension - 1);
  warn_of_loose_facets(mesh, {loose.begin(), loose.end()}, console);
}

/// Of points, or of curves.
std::vector<Group> low_groups(Mesh& mesh, const GmshFile& file, int dimension) {
  std::map<int, std::vector<int>> members;
  for (const GmshFile::Block& block : file.blocks) {
    if (dimension_of(block) != dimension || dimension + 2 > mesh.dimension || block.physicals.empty())
      continue;
    const Matrix conversion =
        dimension == 0 ? Matrix::Ones(1, 1) : from_gmsh_nodes(block.type, mesh.geometry_degree);
    for (std::size_t first = 0; first < block.nodes.size(); first += block.type.nodes) {
      const auto tags = std::span(block.nodes).subspan(first, block.type.nodes);
      if (!std::ranges::all_of(tags, [&](GlobalIndex tag) { return file.nodes.contains(tag); })) continue;
      for (const int number : block.physicals) members[number].push_back(count(mesh.group_points));
      add_nodes(mesh.group_points, file, tags, conversion);
    }
  }
  std::vector<Group> groups;
  groups.reserve(members.size());
  for (const auto& [number, places] : members) groups.push_back({"", number, places});
  return named(std::move(groups), file, dimension);
}

/// A mesh whose last coordinates are constant lies in a space without them. Any other is a curve or surface
/// in space.
void flatten(Mesh& mesh) {
  // For the mesh's size: above the noise that CAD kernels and single precision leave. A slope this small
  // changes lengths by 1e-10.
  constexpr double off_plane = 1e-5;
  const Bounds bounds = bounds_of(mesh.nodes);
  for (int d = mesh.dimension; d < 3; ++d) {
    if (bounds.upper[d] - bounds.lower[d] > off_plane * bounds.longest_side())
      mesh.codimension = d + 1 - mesh.dimension;
  }
  for (std::vector<Point>* points : {&mesh.nodes, &mesh.group_points}) {
    for (Point& point : *points) std::fill(point.begin() + mesh.space_dimension(), point.end(), 0);
  }
}

/// Cells that share a vertex are in one piece. Pieces are numbered in the order of their first cells.
void number_pieces(Mesh& mesh) {
  LocalSets joined(count(mesh.cells));
  Numbering<1> vertices;
  std::vector<int> first_cells;
  for (int c = 0; c < count(mesh.cells); ++c) {
    for (int v = 0, corners = count(reference_cell(mesh.cells[c].shape).vertices); v < corners; ++v) {
      const int vertex = vertices.add({mesh.cells[c].vertices[v]});
      if (vertex == count(first_cells)) first_cells.push_back(c);
      joined.join(c, first_cells[vertex]);
    }
  }
  const std::vector<int> pieces = joined.set_numbers();
  for (int c = 0; c < count(pieces); ++c) mesh.cells[c].piece = pieces[c];
  mesh.pieces = pieces.empty() ? 0 : 1 + std::ranges::max(pieces);
}

Mesh whole_mesh(GmshFile file, Console& console) {
  Mesh mesh;
  bool has_physicals = false;
  for (const GmshFile::Block& block : file.blocks) {
    mesh.dimension = std::max(mesh.dimension, dimension_of(block));
    mesh.geometry_degree = std::max(mesh.geometry_degree, block.type.order);
    has_physicals |= !block.physicals.empty();
  }
  if (mesh.dimension == 0) {
    throw input_error(
        "the file has no cells; mesh with gmsh -2 or -3, and give the domain a physical group if anything "
        "has one");
  }
  if (!has_physicals && !file.names.empty()) {
    file.names.clear();
    console.warning(
        "the mesh names physical groups, but no element is in one, as with gmsh -save_all in format 2; so "
        "boundaries and regions go by the numbers of the geometric entities. To keep the names, use -format "
        "msh41");
  }
  double cells = 0;
  for (GmshFile::Block& block : file.blocks) {
    if (!has_physicals && block.entity > 0) block.physicals = {block.entity};
    if (dimension_of(block) == mesh.dimension)
      cells += static_cast<double>(block.nodes.size()) / block.type.nodes;
  }
  check_room(mesh, cells, process_memory());
  mesh.cells.reserve(static_cast<std::size_t>(cells));
  mesh.nodes.reserve(mesh.cells.capacity() * mesh.nodes_per_cell());
  add_cells(mesh, file);
  label_facets(mesh, file, console);
  if (has_physicals) mesh.point_groups = low_groups(mesh, file, 0);
  if (has_physicals) mesh.curve_groups = low_groups(mesh, file, 1);
  flatten(mesh);
  number_pieces(mesh);
  return mesh;
}

Mesh distributed_mesh(const Communicator& communicator, const std::function<GmshFile()>& read,
                      Console& console) {
  Mesh whole;
  communicator.on_first_rank([&] { whole = whole_mesh(read(), console); });
  Mesh mesh = distribute(communicator, std::move(whole));
  try {
    examine_cells(mesh);
  } catch (const Error& error) {
    throw input_error("{}; mesh again, finer there or with gmsh -optimize_ho", error.what());
  }
  return mesh;
}

}  // namespace

Mesh read_gmsh(const Communicator& communicator, std::string_view text, Console& console,
               std::vector<FileSet>* sets) {
  const auto read = [&] {
    GmshFile file = parse_gmsh(text);
    if (sets != nullptr) *sets = sets_of(file);
    return file;
  };
  return distributed_mesh(communicator, read, console);
}

Mesh read_arrays(const Communicator& communicator, const MeshArrays& arrays, Console& console) {
  return distributed_mesh(
      communicator, [&] { return as_gmsh_file(arrays); }, console);
}

}  // namespace lsfem::detail
