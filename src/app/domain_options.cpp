#include "app/domain_options.hpp"

#include <petscsys.h>

#include <limits>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/contact.hpp"
#include "mesh/gmsh.hpp"
#include "mesh/refine.hpp"

namespace lsfem {
namespace {

constexpr int highest_map_degree = 16;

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
  Box box{.cells = inputs.integers("cells", {4, 4}, 1, std::numeric_limits<int>::max() / 2)};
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

}  // namespace

DomainOptions::DomainOptions(const Inputs& inputs, const Communicator& communicator, Console& console)
    : inputs_(inputs), communicator_(communicator) {
  if (inputs.has("boundary")) throw input_error("-boundary needs a name, as in -boundary_inlet \"x<1e-9\"");
  const auto path = inputs.text("mesh");
  if (!path) {
    box_ = read_box(inputs);
    return;
  }
  for (const char* name : {"cells", "lower", "upper", "cell_type", "map", "map_degree"}) {
    if (inputs.has(name))
      throw input_error(
          "-{} describes a box, and so contradicts -mesh; drop one, and make a mesh finer with -refine",
          name);
  }
  file_mesh_ = in_context("-mesh", [&] { return read_gmsh(communicator, *path); });
  in_context("-mesh " + *path, [&] {
    const Topology topology(file_mesh_);
    refuse_overturned_cells(file_mesh_, topology);
    if (const auto point = find_unjoined_contact(file_mesh_, topology)) {
      console.warning(
          fmt::format("parts of {} touch near {} but share no nodes, so each has a boundary there; unless "
                      "that is a crack, "
                      "join them in Gmsh with BooleanFragments or Coherence",
                      *path, format_point(*point, dimension())));
    }
  });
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

void DomainOptions::check_size(int refine, int degree, int unknowns_per_node) const {
  const Shape shape = last_shape();
  if (degree > highest_degree(shape))
    throw input_error("-degree {} is too high: on a {} it goes up to {}", degree, reference_cell(shape).name,
                      highest_degree(shape));
  const int per_cube = !is_simplex(shape) ? 1 : dimension() == 2 ? 2 : 6;
  double cells = std::pow(2, refine * dimension()) * (box_ ? per_cube : 1);
  double nodes = 1;
  if (box_) {
    for (const int n : box_->cells) {
      cells *= n;
      nodes *= std::ldexp(n, refine) * degree + 1;
    }
  } else {
    cells *= static_cast<double>(file_mesh_.total_cells());
    nodes = cells / per_cube * std::pow(degree, dimension());
  }
  const double unknowns = nodes * unknowns_per_node;
  const int geometry_degree = box_ ? box_->map_degree : file_mesh_.geometry_degree;
  const double least_bytes = 90 * unknowns + cells * (50 * std::pow(3, dimension()) +
                                                      24 * std::pow(geometry_degree + 1, dimension()));
  const double memory = communicator_.memory();
  const auto most = static_cast<double>(std::numeric_limits<PetscInt>::max());
  if (unknowns <= most && unknowns / communicator_.size() <= std::numeric_limits<int>::max() &&
      least_bytes <= memory)
    return;
  throw input_error("{}, -refine and -degree ask for about {:.2g} unknowns, {}; ask for fewer",
                    box_ ? "-cells" : "-mesh", unknowns,
                    unknowns > most ? fmt::format("but this PETSc counts to {:.2g}", most)
                                    : fmt::format("which need over {:.3g} GB, but there are {:.3g} GB",
                                                  least_bytes / 1e9, memory / 1e9));
}

Mesh DomainOptions::make_mesh(int refine) const {
  if (box_) {
    Box box = *box_;
    for (int& cells : box.cells) cells <<= refine;
    return in_context(box.map.empty() ? "-lower and -upper" : "-map",
                      [&] { return make_box(communicator_, box); });
  }
  Mesh mesh = file_mesh_;
  for (int level = 0; level < refine; ++level) mesh = lsfem::refine(mesh);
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

}  // namespace lsfem
