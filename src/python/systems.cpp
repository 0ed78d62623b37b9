// `System`, call for call. The package adds `solve` and `assemble`, with keywords for the options.
#include "api/embedding.hpp"
#include "bindings.hpp"

namespace lsfem::python {
namespace {

/// The calls that take a quantity of any rank, and then those for scalars and vectors alone.
template <class T>
void bind_calls_for(py::class_<System>& type) {
  using py::overload_cast;
  using Name = const std::string&;
  type.def("equation", overload_cast<const T&, const Scalar&>(&System::equation), "residual"_a,
           "weight"_a = Scalar(1))
      .def("conservation_law", overload_cast<Name, const T&>(&System::conservation_law), "name"_a,
           "residual"_a)
      .def("output", overload_cast<Name, const T&>(&System::output), "name"_a, "quantity"_a)
      .def("exact", overload_cast<const T&, const T&>(&System::exact), "field"_a, "value"_a);
  if constexpr (!std::is_same_v<T, Tensor>) {
    type.def("boundary_equation",
             overload_cast<const T&, const Boundary&, const Scalar&>(&System::boundary_equation),
             "residual"_a, "boundary"_a = Boundary::all(), "weight"_a = Scalar(1))
        .def("fix", overload_cast<const T&, const T&, const Boundary&>(&System::fix), "field"_a, "value"_a,
             "boundary"_a = Boundary::all())
        .def("guess", overload_cast<const T&, const T&>(&System::guess), "field"_a, "value"_a)
        .def("initial", overload_cast<const T&, const T&>(&System::initial), "field"_a, "value"_a);
  }
}

void bind_data(py::class_<System>& type) {
  type.def("dimension", &System::dimension)
      .def("scalar", &System::scalar, "name"_a)
      .def("vector", &System::vector, "name"_a, "space"_a)
      .def("tensor", &System::tensor, "name"_a)
      .def("expression", &System::expression, "text"_a)
      .def("option", &System::option, "name"_a, "u"_a = py::none())
      .def("vector_option", &System::vector_option, "name"_a, "u"_a = py::none())
      .def("tensor_option", &System::tensor_option, "name"_a, "u"_a = py::none())
      .def("choice", &System::choice, "name"_a)
      .def("conditions",
           [](const System& system) {
             py::list all;
             for (const auto& [name, boundary, value] : system.conditions())
               all.append(py::make_tuple(name, boundary, value));
             return all;
           })
      .def("require", &System::require, "test"_a, "message"_a)
      .def("integral", py::overload_cast<const Scalar&>(&System::integral, py::const_), "data"_a)
      .def("integral", py::overload_cast<const Scalar&, const Boundary&>(&System::integral, py::const_),
           "data"_a, "boundary"_a)
      .def("mean", py::overload_cast<const Scalar&>(&System::mean, py::const_), "data"_a)
      .def("mean", py::overload_cast<const Scalar&, const Boundary&>(&System::mean, py::const_), "data"_a,
           "boundary"_a)
      .def("is_periodic", &System::is_periodic, "direction"_a)
      .def("cell_size", &System::cell_size)
      .def("_table", &System::table)
      .def("region", &System::region, "name"_a)
      .def("time", &System::time)
      .def("is_transient", &System::is_transient)
      .def("uses_capacity", &System::uses_capacity);
}

void bind_conditions(py::class_<System>& type) {
  using py::overload_cast;
  const py::arg_v whole = "boundary"_a = Boundary::all();
  type.def("conservation_law",
           overload_cast<const std::string&, const Vector&, const Boundary&>(&System::conservation_law),
           "name"_a, "residual"_a, "boundary"_a)
      .def("use_plain_functional", &System::use_plain_functional)
      .def(
          "convection_diffusion",
          [](System& system, const Scalar& u, const Scalar& diffusion, const Vector& velocity,
             const Scalar& reaction, const Scalar& source, const Scalar& capacity,
             const std::vector<Scalar>& tensor) {
            return system.convection_diffusion(u, {diffusion, velocity, reaction, source, capacity, tensor});
          },
          "u"_a, py::kw_only(), "diffusion"_a = Scalar(1), "velocity"_a = Vector(), "reaction"_a = Scalar(),
          "source"_a = Scalar(), "capacity"_a = Scalar(1), "tensor"_a = py::tuple())
      .def("contact", &System::contact, "conductance"_a, "surface"_a)
      .def(
          "point_source",
          [](System& system, const Scalar& strength, const py::object& point) {
            system.point_source(strength, point_of(point));
          },
          "strength"_a, "point"_a)
      .def("fix_normal", overload_cast<const Vector&, const Scalar&, const Boundary&>(&System::fix_normal),
           "field"_a, "value"_a, whole)
      .def("fix_normal", overload_cast<const Tensor&, const Vector&, const Boundary&>(&System::fix_normal),
           "field"_a, "value"_a, whole)
      .def("fix_shear", &System::fix_shear, "field"_a, "value"_a, whole)
      .def(
          "fix_at",
          [](System& system, const Scalar& field, const Scalar& value, const py::object& point) {
            system.fix_at(field, value, point_of(point));
          },
          "field"_a, "value"_a, "point"_a)
      .def("fix_mean", &System::fix_mean, "quantity"_a, "value"_a)
      .def("leave_open", &System::leave_open, "boundary"_a);
}

/// For a field of one rank, whose flux has the next.
template <class Law, class Field, class Flux>
void bind_balance(py::class_<System>& type) {
  type.def(
      "balance",
      [](System& system, const Field& field, const Flux& flux, const Field& source, const Vector& velocity,
         const Scalar& capacity, const std::string& name, bool shows_flux) {
        return system.balance(field, Law{flux, source, velocity, capacity, name, shows_flux});
      },
      "field"_a, py::kw_only(), "flux"_a = Flux(), "source"_a = Field(), "velocity"_a = Vector(),
      "capacity"_a = Scalar(1), "name"_a = "", "shows_flux"_a = true);
}

void bind_balances(py::class_<System>& type) {
  bind_balance<System::Balance, Scalar, Vector>(type);
  bind_balance<System::VectorBalance, Vector, Tensor>(type);
  type.def(
          "incompressible",
          [](System& system, const Vector& field, const Scalar& compliance, const Scalar& dilatation,
             const Scalar& where, bool shows_pressure) {
            return system.incompressible(field, {compliance, dilatation, where, shows_pressure});
          },
          "field"_a, py::kw_only(), "compliance"_a = Scalar(), "dilatation"_a = Scalar(),
          "where"_a = Scalar(1), "shows_pressure"_a = true)
      .def("volume_flux", &System::volume_flux, "field"_a)
      .def("report_mean", &System::report_mean, "name"_a, "quantity"_a)
      .def("add_load", &System::add_load, "field"_a, "density"_a, "boundary"_a)
      .def("recovered", &System::recovered, "quantity"_a)
      .def("report_frequencies", &System::report_frequencies, "count"_a);
}

void bind_solve(py::module_& module, py::class_<System>& type) {
  using Options = SolveOptions;
  py::class_<Options>(module, "SolveOptions")
      .def(py::init([](int degree, const std::optional<Solution>& start, bool verify, int method, int solver,
                       const std::optional<Solution>& reuse) {
        return Options{.degree = degree,
                       .start = start,
                       .verify = verify,
                       .method = static_cast<Options::Method>(method),
                       .solver = static_cast<Options::Solver>(solver),
                       .reuse = reuse};
      }))
      .def("set_time",
           [](Options& options, double end, double start, double step, double tolerance,
              const std::vector<double>& outputs, const std::optional<py::function>& at_output) {
             options.time = {end, start, step, tolerance, outputs};
             if (at_output)
               options.time->at_output = [call = *at_output](const Solution& now) {
                 call_back([&] { call(now); });
               };
           })
      .def("set_adapt",
           [](Options& options, double tolerance, long long most, double goal_tolerance, bool hp) {
             options.adapt = {tolerance, most, goal_tolerance, hp};
           })
      .def("set_goals",
           [](Options& options, const std::vector<std::string>& keys, const std::vector<py::object>& probes) {
             options.goals = keys;
             std::ranges::transform(probes, std::back_inserter(options.probes), point_of);
           })
      .def("add_sensitivity",
           [](Options& options, const std::string& name, double value, const py::function& make) {
             const auto system_at = [make](double other) {
               py::object system;
               call_back([&] { system = make(other); });
               return detail::same_system(system.cast<const System&>());
             };
             options.sensitivities.push_back({name, value, system_at});
           });
  type.def("_solve", &System::solve).def("_assemble", &System::assemble);
  type.def("_eigenpairs", [](const System& system, int count, const Options& options) {
    py::list pairs;
    for (const auto& [value, error, mode] : system.eigenpairs(count, options))
      pairs.append(py::make_tuple(value, error, mode));
    return pairs;
  });
}

}  // namespace

void bind_systems(py::module_& module) {
  py::enum_<Space>(module, "Space").value("h1", Space::h1).value("hdiv", Space::hdiv);
  py::class_<System> type(module, "System");
  type.def(py::init<const Mesh&>()).def(py::init(&detail::same_system));
  bind_data(type);
  bind_calls_for<Scalar>(type);
  bind_calls_for<Vector>(type);
  bind_calls_for<Tensor>(type);
  bind_conditions(type);
  bind_balances(type);
  type.def("report", py::overload_cast<const std::string&, const Scalar&>(&System::report), "name"_a,
           "integrand"_a)
      .def("report", py::overload_cast<const std::string&, const Scalar&, const Boundary&>(&System::report),
           "name"_a, "integrand"_a, "boundary"_a)
      .def("report_max", &System::report_max, "name"_a, "quantity"_a)
      .def("report_flux", &System::report_flux, "flux"_a)
      .def("report_force", &System::report_force, "density"_a);
  bind_solve(module, type);
}

}  // namespace lsfem::python
