#include "io/view.hpp"

#include <fmt/format.h>

#include <Eigen/LU>
#include <stdexcept>

#include "basis/pieces.hpp"
#include "io/xdmf.hpp"

namespace lsfem::detail {
namespace {

/// The nodes of each linear sub-cell, in XDMF's order and orientation.
Pieces sub_cells(Shape shape, int degree, bool mirrored) {
  const Element& basis = element(shape, Family::lagrange, degree);
  Pieces pieces = nodal_pieces(shape, degree);
  for (std::vector<int>& piece : pieces) {
    const Shape own = shape_with(basis.dimension(), count(piece));
    const ReferenceCell& cell = reference_cell(own);
    const auto corner = [&](int v) { return Eigen::Vector3d(basis.nodes()[piece[v]].point.data()); };
    Eigen::Matrix3d edges = Eigen::Matrix3d::Identity();
    for (int axis = 0; axis < cell.dimension; ++axis)
      edges.col(axis) = corner(cell.axis_vertex(axis)) - corner(0);
    const double volume = edges.determinant();
    const int side = own == Shape::prism ? 3 : cell.is_simplex ? count(piece) : 2;
    for (int k = 0; k + 1 < count(piece) && (volume < 0) != mirrored; k += side)
      std::swap(piece[k], piece[k + 1]);
    for (int k = 2; k + 1 < count(piece) && side == 2; k += 4)
      std::swap(piece[k], piece[k + 1]);  // round each square
  }
  return pieces;
}

struct XdmfType {
  const char* name;
  int number;
};

XdmfType xdmf_type(Shape shape) {
  switch (shape) {
    case Shape::point: return {"Polyvertex", 1};
    case Shape::interval: return {"Polyline", 2};
    case Shape::quadrilateral: return {"Quadrilateral", 5};
    case Shape::hexahedron: return {"Hexahedron", 9};
    case Shape::triangle: return {"Triangle", 4};
    case Shape::tetrahedron: return {"Tetrahedron", 6};
    case Shape::prism: return {"Wedge", 8};
    case Shape::pyramid: return {"Pyramid", 7};
  }
  throw std::logic_error("a shape has no XDMF type");
}

class ViewWriter {
 public:
  ViewWriter(Hdf5File& file, const std::string& file_name, const Space& space, const LocalVector& values)
      : file_(file),
        file_name_(file_name),
        space_(space),
        values_(values),
        evaluator_(space, node_rules(space)),
        batches_(cell_batches(space.mesh())) {}

  std::string topology() {
    const Mesh& mesh = space_.mesh();
    GlobalIndex points = 0;
    for (const Batch& batch : batches_) points += GlobalIndex{batch.size} * evaluator_.rule(batch).size();
    GlobalIndex first = mesh.communicator.offset(points);
    GlobalIndex cells = 0;
    // If so, each sub-cell starts with the number of its type.
    const bool is_mixed = mesh.shapes.size() > 1 || mesh.shapes[0] == Shape::pyramid;
    std::map<std::pair<CellKind, bool>, std::vector<std::vector<int>>> pieces;
    std::vector<GlobalIndex> connectivity;
    for (const Batch& batch : batches_) {
      for (int lane = 0; lane < batch.size; ++lane, first += evaluator_.rule(batch).size()) {
        const std::pair kind(batch.kind(), mesh.cells[batch.cells[lane]].mirrored);
        if (!pieces.contains(kind))
          pieces[kind] = sub_cells(batch.shape, space_.degree_on(kind.first), kind.second);
        for (const std::vector<int>& piece : pieces[kind]) {
          ++cells;
          if (is_mixed) connectivity.push_back(xdmf_type(shape_with(mesh.dimension, count(piece))).number);
          for (const int node : piece) connectivity.push_back(first + node);
        }
      }
    }
    const int width = is_mixed ? 1 : count(reference_cell(mesh.shapes[0]).vertices);
    const std::string item = data_item("/view/cells", connectivity, width);
    const std::string type =
        is_mixed ? "\"Mixed\""
                 : fmt::format(R"("{}" NodesPerElement="{}")", xdmf_type(mesh.shapes[0]).name, width);
    return fmt::format("      <Topology TopologyType={} NumberOfElements=\"{}\">\n{}      </Topology>\n",
                       type, mesh.communicator.sum(cells), item);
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
    return data_item(path, data, count(components));
  }

 private:
  /// Writes the values, and returns the XDMF that refers to them.
  template <class T>
  std::string data_item(const std::string& path, const std::vector<T>& values, int width) {
    const GlobalIndex rows = file_.write_rows(path, values, std::vector<int>(width == 1 ? 0 : 1, width));
    const char* type = std::is_integral_v<T> ? "Int" : "Float";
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

std::vector<Expression> zero_where_singular(const CellMap& map, std::vector<Expression> components) {
  for (Expression& component : components) component = select(is_regular(map), component, 0);
  return components;
}

std::string write_view(Hdf5File& file, const std::string& file_name, const Space& space,
                       const LocalVector& values, const std::vector<ViewField>& fields) {
  ViewWriter writer(file, file_name, space, values);
  const VectorExpression x = map_of(space.mesh()).x;
  std::string text = writer.topology();
  text += fmt::format("      <Geometry GeometryType=\"XYZ\">\n{}      </Geometry>\n",
                      writer.point_data("/view/points", {x[0], x[1], x[2]}));
  for (const auto& [name, components, is_derived] : fields) {
    text += fmt::format(
        "      <Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"Node\">\n{}      </Attribute>\n",
        xml_text(name),
        components.size() == 1   ? "Scalar"
        : components.size() == 3 ? "Vector"
                                 : "Tensor",
        writer.point_data("/view/fields/" + name, components));
  }
  return text;
}

}  // namespace lsfem::detail
