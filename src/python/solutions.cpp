// Meshes, solutions and linear systems, which the package wraps in classes of its own.
#include "api/embedding.hpp"
#include "bindings.hpp"

namespace lsfem::python {
namespace {

/// Arrays pass as bytes, which binds the module to no version of NumPy.
template <class Item>
std::vector<Item> items_of(std::string_view bytes) {
  std::vector<Item> items(bytes.size() / sizeof(Item));
  bytes.copy(reinterpret_cast<char*>(items.data()), items.size() * sizeof(Item));
  return items;
}

template <class Item>
py::bytes bytes_of(std::span<const Item> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

void bind_linear_systems(py::module_& module) {
  py::class_<LinearSystem>(module, "LinearSystem")
      .def("matrix",
           [](const LinearSystem& system) {
             const auto [row_starts, columns, values] = system.matrix();
             return py::make_tuple(bytes_of(values), bytes_of(columns), bytes_of(row_starts));
           })
      .def("right_side", [](const LinearSystem& system) { return bytes_of(system.right_side()); })
      .def("size", &LinearSystem::size)
      .def("first_row", &LinearSystem::first_row)
      .def("dofs", [](const LinearSystem& system,
                      const std::string& name) { return bytes_of<long long>(system.dofs(name)); })
      .def("points", [](const LinearSystem& system) { return bytes_of(system.points()); })
      .def("solution", [](const LinearSystem& system, std::string_view values) {
        return system.solution(items_of<double>(values));
      });
}

Mesh from_arrays(const Session& session, std::string_view points,
                 const std::vector<std::tuple<int, int, std::string>>& blocks,
                 const std::map<std::pair<int, int>, std::string>& names) {
  detail::MeshArrays arrays = {items_of<Point>(points), {}, names};
  for (const auto& [type, group, nodes] : blocks)
    arrays.blocks.push_back({type, group, items_of<std::int64_t>(nodes)});
  return detail::mesh_from_arrays(session, arrays);
}

}  // namespace

void bind_meshes(py::module_& module) {
  py::class_<Boundary>(module, "Boundary", "A part of the boundary: a name, or a list of names.")
      .def(py::init<const std::string&>())
      .def(py::init<std::vector<std::string>>())
      .def_static("all", &Boundary::all);
  py::implicitly_convertible<py::sequence, Boundary>();

  py::class_<Mesh>(module, "Mesh")
      .def_static("box",
                  [](const Session& session, const std::vector<int>& cells, const Point& lower,
                     const Point& upper, bool simplices, const std::vector<Scalar>& map, int map_degree) {
                    return Mesh::box(session, {cells, lower, upper, simplices, map, map_degree});
                  })
      .def_static("read", py::overload_cast<const Session&, const std::string&>(&Mesh::read))
      .def_static("read_geometry", py::overload_cast<const Session&, const std::string&, double>(&Mesh::read))
      .def_static("from_arrays", from_arrays)
      .def("dimension", &Mesh::dimension)
      .def("refined", py::overload_cast<int>(&Mesh::refined, py::const_))
      .def("refined_where", py::overload_cast<const Scalar&>(&Mesh::refined, py::const_))
      .def("refined_at", py::overload_cast<const std::vector<bool>&>(&Mesh::refined, py::const_))
      .def("cell_centres", [](const Mesh& mesh) { return bytes_of<Point>(mesh.cell_centres()); })
      .def("with_boundary", &Mesh::with_boundary)
      .def("subdomain", &Mesh::subdomain)
      .def("scaled", &Mesh::scaled)
      .def("axisymmetric", &Mesh::axisymmetric)
      .def("periodic", &Mesh::periodic);

  py::class_<StoredField>(module, "StoredField")
      .def(py::init<const Session&, const std::string&, const std::string&, std::optional<double>>())
      .def("is_vector", &StoredField::is_vector)
      .def("scalar", &StoredField::scalar)
      .def("vector", &StoredField::vector);
}

void bind_solutions(py::module_& module) {
  py::class_<Solution>(module, "Solution")
      .def("evaluate",
           [](const Solution& solution, const Scalar& quantity, const std::string_view& coordinates) {
             return bytes_of<double>(solution.evaluate(quantity, items_of<Point>(coordinates)));
           })
      .def("integrate", py::overload_cast<const Scalar&>(&Solution::integrate, py::const_))
      .def("integrate", py::overload_cast<const Scalar&, const Boundary&>(&Solution::integrate, py::const_))
      .def("bound", [](const Solution& solution, const Scalar& quantity) { return solution[quantity]; })
      .def("is_shared", detail::is_shared)
      .def("data", &Solution::data)
      .def("mesh", &Solution::mesh)
      .def("adapted_mesh", &Solution::adapted_mesh)
      .def("unknowns", &Solution::unknowns)
      .def("linear_iterations", &Solution::linear_iterations)
      .def("newton_iterations", &Solution::newton_iterations)
      .def("boundary_flux", &Solution::boundary_flux)
      .def("imbalance", &Solution::imbalance)
      .def("time", &Solution::time)
      .def("estimate", &Solution::estimate)
      .def("cell_estimates",
           [](const Solution& solution) { return bytes_of<double>(solution.cell_estimates()); })
      .def("estimate_is_bound", &Solution::estimate_is_bound)
      .def("warnings", &Solution::warnings)
      .def("assemble", &Solution::assemble)
      .def("write", &Solution::write)
      .def("summary", detail::summary_of)
      .def("quantities", [](const Solution& solution) {
        py::dict all;
        for (const auto& [name, rank, components] : detail::quantities_of(solution))
          all[name.c_str()] = py::make_tuple(rank, components);
        return all;
      });
  bind_linear_systems(module);
}

}  // namespace lsfem::python
