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
                 const Fields::Description& field, CellKind kind, const std::vector<int>& cells) {
  const Space& space = record.space;
  const Element& basis = space.element(kind, field.first_block);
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
                   std::vector<Expression> components, CellKind kind, const std::vector<int>& cells) {
  const Space& space = record.space;
  const Element& basis = element(kind.shape, Family::lagrange, space.degree_on(kind));
  const bool is_vector = components.size() > 1;
  if (is_vector) components.resize(space.mesh().space_dimension());
  const int width = count(components);
  Program program(components);
  Evaluator evaluator(space, node_rules(space));
  std::vector<double> values(cells.size() * basis.size() * width);
  for (const Batch& batch : cell_batches(space.mesh())) {
    if (batch.kind() != kind) continue;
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

/// Of the cells of a shape, in /cells. Where degrees vary, each has a group of its own; else the degree is 0
/// here.
std::string group_name(Shape shape, int degree) {
  return degree == 0 ? reference_cell(shape).name : fmt::format("{}_{}", reference_cell(shape).name, degree);
}

struct CellGroup {
  std::string path;
  CellKind kind;
};

/// The lowest degree counts as not raised.
std::vector<CellGroup> read_cell_groups(const Hdf5File& file, int dimension) {
  const std::vector<std::string> names =
      file.has("/cells") ? file.members("/cells") : std::vector<std::string>();
  std::vector<CellGroup> groups;
  int lowest = highest_degree(Shape::interval);
  for (const Shape shape : all_shapes()) {
    for (int degree = 0;
         degree <= highest_degree(shape) && reference_cell(shape).dimension == dimension && dimension > 0;
         ++degree) {
      if (std::ranges::count(names, group_name(shape, degree)) == 0) continue;
      groups.push_back({"/cells/" + group_name(shape, degree), {shape, degree}});
      lowest = std::min(lowest, degree);
    }
  }
  if (groups.empty()) throw input_error("the file has no cells");
  for (CellGroup& group : groups) group.kind.raise -= lowest;
  return groups;
}

int read_degree(const Hdf5File& file, const std::string& group, Shape shape) {
  const GlobalIndex degree = file.integer_attribute(group, "degree");
  if (degree < 1 || degree > highest_degree(shape))
    throw input_error("{} has the degree {}; the file is damaged", group, degree);
  return static_cast<int>(degree);
}

/// Without its cells.
Mesh read_dimensions(const Communicator& communicator, const Hdf5File& file) {
  const GlobalIndex version = file.integer_attribute("/", "format_version");
  if (version > solution_format_version)
    throw input_error("its format version {} needs a newer lsfem", version);
  Mesh mesh;
  mesh.communicator = communicator;
  mesh.dimension = static_cast<int>(file.integer_attribute("/", "dimension"));
  const GlobalIndex space_dimension = file.integer_attribute("/", "space_dimension");
  if (space_dimension < mesh.dimension || space_dimension > 3)
    throw input_error("its dimensions are damaged");
  mesh.codimension = static_cast<int>(space_dimension) - mesh.dimension;
  for (const auto& [path, kind] : read_cell_groups(file, mesh.dimension)) {
    if (std::ranges::count(mesh.shapes, kind.shape) == 0) mesh.shapes.push_back(kind.shape);
    mesh.most_raise = std::max(mesh.most_raise, kind.raise);
  }
  return mesh;
}

/// Takes what kind of field it is from its group among cells of one kind.
CellField read_kind(const Hdf5File& file, const std::string& group, CellKind kind, const Mesh& mesh) {
  const bool is_flux = file.text_attribute(group, "family") == "raviart_thomas";
  const GlobalIndex width = file.width(group + "/coefficients");
  if (width < 1 || width > (is_flux ? 1 : 3)) throw input_error("{} is damaged", group);
  const bool has_rank = file.has_attribute(group, "rank") && file.integer_attribute(group, "rank") > 0;
  return {.mesh = {},
          .family = is_flux ? Family::raviart_thomas : Family::lagrange,
          .degree = std::max(1, read_degree(file, group, kind.shape) - kind.raise),
          .components = is_flux ? mesh.space_dimension() : static_cast<int>(width),
          .is_vector = is_flux || width > 1 || has_rank,
          .is_rational = !is_flux && file.has(group + "/weights")};
}

void read_cells(const Hdf5File& file, const CellGroup& stored, const std::string& name, Mesh& mesh,
                CellField& field) {
  const std::string& group = stored.path;
  const auto [shape, raise] = stored.kind;
  const std::string own = group + "/fields/" + name;
  if (read_degree(file, own, shape) != field.degree + raise ||
      read_degree(file, group + "/geometry", shape) != mesh.geometry_degree)
    throw input_error("the degrees of {} do not fit the others; the file is damaged", group);
  const int nodes = element(shape, Family::lagrange, mesh.geometry_degree).size();
  const int size = field.element_on(stored.kind).size();
  const int width = field.family == Family::lagrange ? field.components : 1;
  const std::vector<double> coordinates =
      file.read_rows(group + "/geometry/coefficients", {nodes, mesh.space_dimension()});
  const std::size_t cells = coordinates.size() / nodes / mesh.space_dimension();
  const auto read = [&](const std::string& path, const std::vector<int>& row) {
    std::vector<double> numbers = file.read_rows(path, row);
    if (mesh.communicator.any(numbers.size() != cells * row[0] * (row.size() > 1 ? row[1] : 1)))
      throw input_error("{} is damaged", path);
    return numbers;
  };
  const std::vector<double> values = read(own + "/coefficients", {size, width});
  const std::vector<double> weights =
      field.is_rational ? read(own + "/weights", {size}) : std::vector<double>();
  if (mesh.is_rational)
    std::ranges::copy(read(group + "/geometry/weights", {mesh.nodes_per_cell()}),
                      std::back_inserter(mesh.weights));
  for (std::size_t c = 0; c < cells; ++c) {
    mesh.cells.push_back({.shape = shape, .raise = static_cast<std::uint8_t>(raise)});
    Matrix& matrix = field.coefficients.emplace_back(Matrix::Ones(size, width + (field.is_rational ? 1 : 0)));
    matrix.leftCols(width) = Eigen::Map<const Matrix>(&values[c * size * width], width, size).transpose();
    if (field.is_rational)
      matrix.array().colwise() *= Eigen::Map<const Eigen::ArrayXd>(&weights[c * size], size);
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
  for (const CellKind& kind : mesh.kinds()) {
    const std::string group =
        "/cells/" + group_name(kind.shape, mesh.most_raise > 0 ? record.space.degree_on(kind) : 0);
    std::vector<int> cells;
    std::vector<double> estimates;
    for (int c = 0; c < count(mesh.cells); ++c) {
      if (mesh.cells[c].kind() != kind) continue;
      cells.push_back(c);
      if (record.cell_estimates) estimates.push_back((*record.cell_estimates)[c]);
    }
    if (!mesh.communicator.any(!cells.empty())) continue;
    write_cells(file, group, mesh, kind.shape, cells, vertex_number);
    if (record.cell_estimates) file.write_rows(group + "/estimate", estimates);
    for (int k = 0; k < count(record.shown); ++k) {
      for (const auto& [own_name, components] : derived_parts(record.shown[k], mesh.space_dimension()))
        write_derived(file, fmt::format("{}/fields/{}", group, own_name), record, k, components, kind, cells);
    }
    for (const Fields::Description& field : stored_fields(record.fields))
      write_field(file, group + "/fields/" + field.name, record, field, kind, cells);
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

std::vector<std::string> read_field_names(const Communicator& communicator, const std::string& path) {
  const Hdf5File file(communicator, path, Hdf5File::Mode::read);
  const std::string group =
      read_cell_groups(file, read_dimensions(communicator, file).dimension)[0].path + "/fields/";
  std::multimap<GlobalIndex, std::string> ordered;
  for (const std::string& name : file.members(group)) {
    // The first files had only u and its flux, and no numbers.
    ordered.emplace(file.has_attribute(group + name, "number")
                        ? file.integer_attribute(group + name, "number")
                    : name == "u" ? 0
                                  : 1,
                    name);
  }
  if (ordered.empty()) throw input_error("the file has no field");
  std::vector<std::string> names;
  for (const auto& entry : ordered) names.push_back(entry.second);
  return names;
}

CellField read_cell_field(const Communicator& communicator, const std::string& path,
                          const std::string& name) {
  const Hdf5File file(communicator, path, Hdf5File::Mode::read);
  Mesh mesh = read_dimensions(communicator, file);
  const std::vector<CellGroup> groups = read_cell_groups(file, mesh.dimension);
  const auto& [first, kind] = groups[0];
  mesh.geometry_degree = read_degree(file, first + "/geometry", kind.shape);
  mesh.is_rational = file.has(first + "/geometry/weights");
  CellField field = read_kind(file, first + "/fields/" + name, kind, mesh);
  for (const CellGroup& group : groups) read_cells(file, group, name, mesh, field);
  examine_cells(mesh);
  if (file.has_attribute("/", "radial_coordinate"))
    mesh.radial = file.integer_attribute("/", "radial_coordinate") > 0 ? 1 : 0;
  field.mesh = std::make_shared<const Mesh>(std::move(mesh));
  field.path = path;
  return field;
}

CellFunction read_field(const Communicator& communicator, const std::string& path, const std::string& name,
                        int component, int components) {
  const CellField field = read_cell_field(communicator, path, name);
  if (field.family != Family::lagrange || field.components != components)
    throw input_error("its {} is no field in H1 with {} component{}", name, components,
                      components == 1 ? "" : "s");
  CellFunction function = {*field.mesh, field.degree, {}};
  function.mesh.radial.reset();
  for (const Matrix& own : field.coefficients) {
    Vector& values = function.values.emplace_back(own.col(component));
    if (field.is_rational) values.array() /= function.weights.emplace_back(own.rightCols(1)).array();
  }
  return function;
}

}  // namespace lsfem::detail
