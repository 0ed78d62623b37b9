#include "io/solution_file.hpp"

#include <filesystem>

#include "base/error.hpp"
#include "io/ownership.hpp"
#include "io/pending_file.hpp"
#include "io/xdmf.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

void write_groups(Hdf5File& file, const std::string& path, const std::vector<Group>& groups) {
  for (const Group& group : groups) {
    const std::string entry = path + "/" + std::to_string(group.number);
    file.write_shared(entry, std::vector<GlobalIndex>(group.labels.begin(), group.labels.end()));
    file.set_attribute(entry, "name", group.name);
  }
}

void write_element(Hdf5File& file, const std::string& group, const Element& element) {
  const auto write = [&](const std::string& name, Point Element::Node::*member) {
    std::vector<double> rows;
    for (const Element::Node& node : element.nodes())
      rows.insert(rows.end(), (node.*member).begin(), (node.*member).begin() + element.dimension());
    file.write_shared(group + name, rows, {element.dimension()});
  };
  write("/nodes", &Element::Node::point);
  if (element.family() == Family::raviart_thomas) write("/directions", &Element::Node::direction);
  file.set_attribute(group, "family", element.family() == Family::lagrange ? "lagrange" : "raviart_thomas");
  file.set_attribute(group, "degree", element.degree());
}

void write_cells(Hdf5File& file, const std::string& group, const Mesh& mesh, Shape shape,
                 const std::vector<int>& cells, const std::function<GlobalIndex(int, int)>& vertex_number) {
  const ReferenceCell& reference = reference_cell(shape);
  const Element& map = element(shape, Family::lagrange, mesh.geometry_degree);
  std::vector<GlobalIndex> ids;
  std::vector<GlobalIndex> vertices;
  std::vector<GlobalIndex> regions;
  std::vector<GlobalIndex> facets;
  std::vector<double> nodes;
  std::vector<double> weights;
  for (const int c : cells) {
    const Cell& cell = mesh.cells[c];
    ids.push_back(cell.id);
    regions.push_back(cell.region_label);
    for (int v = 0; v < count(reference.vertices); ++v) vertices.push_back(vertex_number(c, v));
    facets.insert(facets.end(), cell.facet_labels.begin(),
                  cell.facet_labels.begin() + count(reference.facets));
    for (const Point& node : mesh.cell_nodes(c).first(map.size()))
      nodes.insert(nodes.end(), node.begin(), node.begin() + mesh.space_dimension());
    for (int n = 0; n < map.size(); ++n) weights.push_back(mesh.node_weight(c, n));
  }
  file.write_rows(group + "/id", ids);
  file.write_rows(group + "/vertices", vertices, {count(reference.vertices)});
  file.write_rows(group + "/region_label", regions);
  file.write_rows(group + "/facet_labels", facets, {count(reference.facets)});
  file.write_rows(group + "/geometry/coefficients", nodes, {map.size(), mesh.space_dimension()});
  if (mesh.is_rational) file.write_rows(group + "/geometry/weights", weights, {map.size()});
  write_element(file, group + "/geometry", map);
}

void write_field(Hdf5File& file, const std::string& group, const SolutionRecord& record,
                 const Fields::Description& field, Shape shape, const std::vector<int>& cells) {
  const Space& space = record.space;
  const Element& basis = space.element(shape, field.first_block);
  const bool is_rational = space.is_rational() && field.family == Family::lagrange;
  const std::vector<Vector> denominators =
      is_rational ? nodal_values(space, field.first_block, LocalVector(record.values.size(), 1))
                  : std::vector<Vector>();
  std::vector<double> coefficients(cells.size() * basis.size() * field.blocks);
  std::vector<double> weights;
  for (int b = 0; b < field.blocks; ++b) {
    const std::vector<Vector> numerators = nodal_values(space, field.first_block + b, record.values);
    for (std::size_t k = 0; k < cells.size() * basis.size(); ++k) {
      const int cell = cells[k / basis.size()];
      const auto node = static_cast<int>(k % basis.size());
      coefficients[k * field.blocks + b] =
          field.unit * numerators[cell][node] / (is_rational ? denominators[cell][node] : 1);
      if (is_rational && b == 0) weights.push_back(denominators[cell][node]);
    }
  }
  if (is_rational) file.write_rows(group + "/weights", weights, {basis.size()});
  file.write_rows(group + "/coefficients", coefficients, {basis.size(), field.blocks});
  write_element(file, group, basis);
  file.set_attribute(group, "number", record.fields.field_of(field.first_block));
  file.set_attribute(group, "rank", field.is_vector ? 1 : 0);
}

/// A tensor is stored as its rows, which are vectors with the names NAME_x, NAME_y and NAME_z.
std::vector<Fields::Description> stored_fields(const Fields& fields) {
  std::vector<Fields::Description> all;
  for (const Fields::Description& field : fields.descriptions()) {
    if (!field.is_shown) continue;
    if (!field.is_tensor) all.push_back(field);
    for (int row = 0; row < field.blocks && field.is_tensor; ++row)
      all.push_back(
          {field.name + "_" + "xyz"[row], field.family, field.first_block + row, 1, field.unit, true});
  }
  return all;
}

/// A tensor is stored as its rows, and in 2D its entry across the plane as NAME_zz.
std::map<std::string, std::vector<Expression>> derived_parts(const ViewField& field, int dimension) {
  if (!field.is_derived) return {};
  const std::vector<Expression>& all = field.components;
  if (all.size() < 9) return {{field.name, all}};
  std::map<std::string, std::vector<Expression>> parts;
  for (int row = 0; row < dimension; ++row)
    parts[field.name + "_" + "xyz"[row]] = {all[3 * row], all[3 * row + 1], all[3 * row + 2]};
  if (dimension == 2 && !all[8].is(0)) parts[field.name + "_zz"] = {all[8]};
  return parts;
}

/// As its interpolant on each cell.
void write_derived(Hdf5File& file, const std::string& group, const SolutionRecord& record, int number,
                   std::vector<Expression> components, Shape shape, const std::vector<int>& cells) {
  const Space& space = record.space;
  const Element& basis = element(shape, Family::lagrange, space.degree());
  const bool is_vector = components.size() > 1;
  if (is_vector) components.resize(space.mesh().space_dimension());
  const int width = count(components);
  Program program(components);
  Evaluator evaluator(space, node_rules(space.degree()));
  std::vector<double> values(cells.size() * basis.size() * width);
  for (const Batch& batch : cell_batches(space.mesh())) {
    if (batch.shape != shape) continue;
    const auto columns = evaluator.run(program, batch, {&record.values});
    for (int lane = 0; lane < batch.size; ++lane) {
      const auto row = std::ranges::lower_bound(cells, batch.cells[lane]) - cells.begin();
      for (int k = 0; k < basis.size() * width; ++k)
        values[row * basis.size() * width + k] = columns[k % width][k / width][lane];
    }
  }
  file.write_rows(group + "/coefficients", values, {basis.size(), width});
  write_element(file, group, basis);
  file.set_attribute(group, "number", number);
  file.set_attribute(group, "rank", is_vector ? 1 : 0);
}

int read_degree(const Hdf5File& file, const std::string& group, Shape shape) {
  const GlobalIndex degree = file.integer_attribute(group, "degree");
  if (degree < 1 || degree > highest_degree(shape))
    throw input_error("{} has the degree {}; the file is damaged", group, degree);
  return static_cast<int>(degree);
}

void read_cells(const Hdf5File& file, const std::string& group, Shape shape, const std::string& name,
                int component, int components, CellFunction& function) {
  Mesh& mesh = function.mesh;
  const int geometry_degree = read_degree(file, group + "/geometry", shape);
  const int degree = read_degree(file, group + "/fields/" + name, shape);
  if (!mesh.shapes.empty() && (degree != function.degree || geometry_degree != mesh.geometry_degree))
    throw input_error("the degrees differ from shape to shape");
  mesh.shapes.push_back(shape);
  mesh.geometry_degree = geometry_degree;
  function.degree = degree;
  const int nodes = element(shape, Family::lagrange, geometry_degree).size();
  const int size = element(shape, Family::lagrange, degree).size();
  const std::vector<double> coordinates =
      file.read_rows(group + "/geometry/coefficients", {nodes, mesh.space_dimension()});
  const std::vector<double> values =
      file.read_rows(group + "/fields/" + name + "/coefficients", {size, components});
  const std::size_t cells = values.size() / size / components;
  if (mesh.communicator.any(coordinates.size() != cells * nodes * mesh.space_dimension()))
    throw input_error("{} is damaged", group);
  const auto read_weights = [&](const std::string& path, int width) {
    std::vector<double> weights = file.has(path) ? file.read_rows(path, {width}) : std::vector<double>();
    if (mesh.communicator.any(file.has(path) && weights.size() != cells * width))
      throw input_error("{} is damaged", path);
    return weights;
  };
  mesh.is_rational = file.has(group + "/geometry/weights");
  mesh.weights = read_weights(group + "/geometry/weights", mesh.nodes_per_cell());
  const std::vector<double> weights = read_weights(group + "/fields/" + name + "/weights", size);
  for (std::size_t c = 0; c < cells; ++c) {
    if (!weights.empty()) function.weights.emplace_back(Eigen::Map<const Vector>(&weights[c * size], size));
    mesh.cells.push_back({.shape = shape});
    function.values.emplace_back(Eigen::Map<const Matrix>(&values[c * size * components], components, size)
                                     .row(component)
                                     .transpose());
    for (int n = 0; n < mesh.nodes_per_cell(); ++n) {
      std::copy_n(&coordinates[(c * nodes + n % nodes) * mesh.space_dimension()], mesh.space_dimension(),
                  mesh.nodes.emplace_back().begin());
    }
  }
}

/// A file whose name is not plain gets a symbolic link beside it, if the file system has those.
std::string name_for_xdmf(const Communicator& communicator, const std::filesystem::path& path) {
  const std::string name = path.filename();
  if (plain_name(name) == name) return path.filename();
  const std::string plain = plain_link_name(name);
  const std::filesystem::path link = std::filesystem::path(path).replace_filename(plain);
  std::error_code ignored;
  if (communicator.rank() == 0) std::filesystem::create_symlink(name, link, ignored);
  return communicator.any(communicator.rank() == 0 && std::filesystem::read_symlink(link, ignored) == name)
             ? plain
             : name;
}

StoredTimes times_in(const Hdf5File& file) {
  if (!file.has("/times")) return {};
  StoredTimes stored = {file.read_shared("/times")};
  if (file.has("/stamps") && !stored.times.empty())
    stored = {stored.times, file.read_shared("/stamps"), file.text_attribute("/", "series")};
  stored.stamps.resize(stored.times.size());
  return stored;
}

/// The name in the line -output "PATH" of /options, which every version has written.
std::string output_name_in(const Hdf5File& file) {
  const std::string options = "\n" + file.read_text("/options");
  constexpr std::string_view line_start = "\n-output ";
  const std::size_t line = options.find(line_start);
  if (line == std::string::npos) return "";
  const std::size_t quote = line + line_start.size();
  return std::filesystem::path(options.substr(quote, options.find('\n', quote) - quote - 1).erase(0, 1))
      .filename();
}

}  // namespace

std::string write_data(const std::string& path, const std::string& name, const SolutionRecord& record) {
  const Mesh& mesh = record.space.mesh();
  Hdf5File file(mesh.communicator, path, Hdf5File::Mode::create);
  file.set_attribute("/", "format", "lsfem");
  file.set_attribute("/", "format_version", solution_format_version);
  if (mesh.radial) file.set_attribute("/", "radial_coordinate", *mesh.radial);
  file.set_attribute("/", "lsfem_version", LSFEM_VERSION);
  file.set_attribute("/", "dimension", mesh.dimension);
  file.set_attribute("/", "space_dimension", mesh.space_dimension());
  if (!record.stored.times.empty()) file.write_shared("/times", record.stored.times);
  if (!record.stored.folder.empty()) {
    file.write_shared("/stamps", record.stored.stamps);
    file.set_attribute("/", "series", record.stored.folder);
  }
  if (record.bounds) file.write_shared("/bounds", std::vector{record.bounds->lower, record.bounds->upper});
  file.write_text("/options", record.options);
  file.write_text("/summary", record.summary);
  const Topology& topology = record.space.topology();
  const std::vector<GlobalIndex> numbers =
      mesh.is_adapted ? topology.global_numbers() : std::vector<GlobalIndex>();
  const auto vertex_number = [&](int cell, int v) {
    return mesh.is_adapted ? numbers[topology.entity(cell, v)] : mesh.cells[cell].vertices[v];
  };
  write_groups(file, "/regions", mesh.regions);
  write_groups(file, "/facet_groups", mesh.facet_groups);
  for (const Shape shape : mesh.shapes) {
    const std::string group = "/cells/" + reference_cell(shape).name;
    std::vector<int> cells;
    std::vector<double> estimates;
    for (int c = 0; c < count(mesh.cells); ++c) {
      if (mesh.cells[c].shape != shape) continue;
      cells.push_back(c);
      if (record.cell_estimates) estimates.push_back((*record.cell_estimates)[c]);
    }
    write_cells(file, group, mesh, shape, cells, vertex_number);
    if (record.cell_estimates) file.write_rows(group + "/estimate", estimates);
    for (int k = 0; k < count(record.shown); ++k) {
      for (const auto& [own_name, components] : derived_parts(record.shown[k], mesh.space_dimension()))
        write_derived(file, fmt::format("{}/fields/{}", group, own_name), record, k, components, shape,
                      cells);
    }
    for (const Fields::Description& field : stored_fields(record.fields))
      write_field(file, group + "/fields/" + field.name, record, field, shape, cells);
  }
  std::string view = write_view(file, name, record.space, record.values, record.shown);
  file.close();
  return view;
}

void write_solution(const std::string& path, const SolutionRecord& record) {
  const Communicator& communicator = record.space.communicator();
  PendingFile data(communicator, path);
  const std::string view = write_data(data.temporary(), name_for_xdmf(communicator, path), record);
  std::optional<PendingFile> description;
  ResultFiles files;
  std::optional<std::vector<std::filesystem::path>> earlier_times;
  communicator.on_first_rank([&] {
    files = find_result_files(path);
    claim_result(files);
    if (!read_origin(path).folder.empty()) earlier_times = own_times(files, 0);
    description.emplace(Communicator(MPI_COMM_SELF), files.xdmf).write(xdmf_of_solution(view));
  });
  data.commit();
  communicator.agree([&] {
    if (description) description->commit();
    if (earlier_times) remove_times(files, *earlier_times);
  });
}

StoredTimes read_times(const Communicator& communicator, const std::string& path) {
  return times_in(Hdf5File(communicator, path, Hdf5File::Mode::read));
}

std::optional<Interval> read_bounds(const Communicator& communicator, const std::string& path) {
  const Hdf5File file(communicator, path, Hdf5File::Mode::read);
  if (!file.has("/bounds")) return std::nullopt;
  const std::vector<double> ends = file.read_shared("/bounds");
  if (ends.size() != 2 || !(ends[0] <= ends[1])) throw input_error("its /bounds are damaged");
  return Interval{ends[0], ends[1]};
}

Origin read_origin(const std::filesystem::path& path) {
  if (!holds_data(path)) return {};
  try {
    const Hdf5File file(Communicator(MPI_COMM_SELF), path, Hdf5File::Mode::read);
    if (file.text_attribute("/", "format") != "lsfem") return {};
    return {times_in(file), output_name_in(file)};
  } catch (const Error&) {  // it is no HDF5 file, or lacks what ours have
    return {};
  }
}

CellFunction read_field(const Communicator& communicator, const std::string& path, const std::string& name,
                        int component, int components) {
  const Hdf5File file(communicator, path, Hdf5File::Mode::read);
  const GlobalIndex version = file.integer_attribute("/", "format_version");
  if (version > solution_format_version)
    throw input_error("its format version {} needs a newer lsfem", version);
  CellFunction function;
  function.mesh.communicator = communicator;
  function.mesh.dimension = static_cast<int>(file.integer_attribute("/", "dimension"));
  const GlobalIndex space_dimension = file.integer_attribute("/", "space_dimension");
  if (space_dimension < function.mesh.dimension || space_dimension > 3)
    throw input_error("its dimensions are damaged");
  function.mesh.codimension = static_cast<int>(space_dimension) - function.mesh.dimension;
  for (const Shape shape : all_shapes()) {
    if (shape == Shape::point) continue;
    const ReferenceCell& reference = reference_cell(shape);
    const std::string group = "/cells/" + reference.name;
    if (reference.dimension == function.mesh.dimension && file.has(group))
      read_cells(file, group, shape, name, component, components, function);
  }
  if (function.mesh.shapes.empty()) throw input_error("the file has no cells");
  examine_cells(function.mesh);
  return function;
}

}  // namespace lsfem::detail
