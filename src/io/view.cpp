#include "io/view.hpp"

#include <fmt/core.h>

namespace lsfem {
namespace {

std::string xml_text(const std::string& text) {
  std::string escaped;
  for (const char c : text)
    escaped += std::string_view("<>&\"'").find(c) == std::string_view::npos ? std::string(1, c)
                                                                            : fmt::format("&#{};", int{c});
  return escaped;
}

/// The nodes of each sub-cell, in XDMF's order.
std::vector<std::vector<int>> sub_cells(Shape shape, int degree, bool mirrored) {
  const int dimension = reference_cell(shape).dimension;
  std::vector<std::vector<int>> cells(integer_power(degree, dimension));
  for (int c = 0; c < count(cells); ++c) {
    for (int k = 0; k < 1 << dimension; ++k) {
      const int corner = k ^ (k / 2 % 2) ^ (mirrored ? 1 : 0);  // round each square
      int node = 0;
      for (int d = 0; d < dimension; ++d)
        node += (c / integer_power(degree, d) % degree + (corner >> d) % 2) * integer_power(degree + 1, d);
      cells[c].push_back(node);
    }
  }
  return cells;
}

const char* xdmf_name(Shape shape) {
  constexpr std::array<const char*, shape_count> names = {"Polyvertex", "Polyline", "Quadrilateral",
                                                          "Hexahedron"};
  return names[static_cast<int>(shape)];
}

class ViewWriter {
 public:
  ViewWriter(Hdf5File& file, const std::string& file_name, const Space& space, const LocalVector& values)
      : file_(file),
        file_name_(file_name),
        space_(space),
        values_(values),
        evaluator_(space, node_rules(space.degree())),
        batches_(cell_batches(space.mesh())) {}

  std::string topology() {
    const Mesh& mesh = space_.mesh();
    GlobalIndex points = 0;
    for (const Batch& batch : batches_) points += GlobalIndex{batch.size} * evaluator_.rule(batch).size();
    GlobalIndex first = mesh.communicator.offset(points);
    std::vector<GlobalIndex> connectivity;
    for (const Batch& batch : batches_) {
      const std::array<std::vector<std::vector<int>>, 2> pieces = {
          sub_cells(batch.shape, space_.degree(), false), sub_cells(batch.shape, space_.degree(), true)};
      for (int lane = 0; lane < batch.size; ++lane, first += evaluator_.rule(batch).size()) {
        for (const std::vector<int>& piece : pieces[mesh.cells[batch.cells[lane]].mirrored ? 1 : 0]) {
          for (const int node : piece) connectivity.push_back(first + node);
        }
      }
    }
    const int corners = count(reference_cell(mesh.shapes[0]).vertices);
    const GlobalIndex cells = file_.write_rows("/view/cells", connectivity, {corners});
    return fmt::format(
        "      <Topology TopologyType=\"{}\" NumberOfElements=\"{}\" NodesPerElement=\"{}\">\n{}      "
        "</Topology>\n",
        xdmf_name(mesh.shapes[0]), cells, corners, data_item("/view/cells", "Int", cells, corners));
  }

  std::string point_data(const std::string& path, const std::vector<Expression>& components) {
    Program program(components);
    std::vector<double> data;
    for (const Batch& batch : batches_) {
      const auto columns = evaluator_.run(program, batch, {&values_});
      for (int lane = 0; lane < batch.size; ++lane) {
        for (int q = 0, points = evaluator_.rule(batch).size(); q < points; ++q) {
          for (const Column& column : columns) data.push_back(column[q][lane]);
        }
      }
    }
    const int width = count(components);
    return data_item(path, "Float",
                     file_.write_rows(path, data, width == 1 ? std::vector<int>() : std::vector{width}),
                     width);
  }

 private:
  [[nodiscard]] std::string data_item(const std::string& path, const char* type, GlobalIndex rows,
                                      int width) const {
    return fmt::format(
        "        <DataItem Format=\"HDF\" DataType=\"{}\" Precision=\"8\" "
        "Dimensions=\"{}{}\">{}:{}</DataItem>\n",
        type, rows, width == 1 ? "" : fmt::format(" {}", width), xml_text(file_name_), xml_text(path));
  }

  Hdf5File& file_;
  const std::string& file_name_;
  const Space& space_;
  const LocalVector& values_;
  Evaluator evaluator_;
  std::vector<Batch> batches_;
};

}  // namespace

std::string write_view(Hdf5File& file, const std::string& file_name, const Space& space,
                       const LocalVector& values, const std::vector<ViewField>& fields) {
  ViewWriter writer(file, file_name, space, values);
  const VectorExpression x = CellMap(space.mesh().dimension).x;
  std::string text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n  <Domain>\n    <Grid "
      "Name=\"lsfem\" GridType=\"Uniform\">\n";
  text += writer.topology();
  text += fmt::format("      <Geometry GeometryType=\"XYZ\">\n{}      </Geometry>\n",
                      writer.point_data("/view/points", {x[0], x[1], x[2]}));
  for (const auto& [name, components] : fields) {
    text += fmt::format(
        "      <Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"Node\">\n{}      </Attribute>\n",
        xml_text(name), components.size() == 1 ? "Scalar" : "Vector",
        writer.point_data("/view/fields/" + name, components));
  }
  return text + "    </Grid>\n  </Domain>\n</Xdmf>\n";
}

}  // namespace lsfem
