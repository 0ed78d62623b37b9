// Scalars, vectors and tensors. Numbers and sequences turn into them wherever one is wanted.
#include "bindings.hpp"

namespace lsfem::python {
namespace {

int checked_index(int index) {
  if (index < 0 || index > 2) throw py::index_error("the index must be 0, 1 or 2");
  return index;
}

template <class Entry>
std::array<Entry, 3> padded(const std::vector<Entry>& entries) {
  if (entries.size() > 3) throw py::value_error("there are at most three components");
  std::array<Entry, 3> all{};
  std::ranges::copy(entries, all.begin());
  return all;
}

template <class T, class Operation>
void bind_operator(py::class_<T>& type, std::initializer_list<const char*> names, Operation operation) {
  for (const char* name : names) type.def(name, operation, py::is_operator());
}

/// What all three have.
template <class T>
void bind_linear_space(py::class_<T>& type) {
  type.attr("__array_ufunc__") = py::none();  // a NumPy number on the left then leaves the operation to us
  bind_operator(type, {"__add__", "__radd__"}, [](const T& a, const T& b) { return a + b; });
  bind_operator(type, {"__sub__"}, [](const T& a, const T& b) { return a - b; });
  bind_operator(type, {"__rsub__"}, [](const T& a, const T& b) { return b - a; });
  bind_operator(type, {"__mul__", "__rmul__"}, [](const T& a, const Scalar& factor) { return a * factor; });
  bind_operator(type, {"__truediv__"}, [](const T& a, const Scalar& b) { return a / b; });
  type.def("__neg__", [](const T& a) { return -a; })
      .def("__pos__", [](const T& a) { return a; })
      .def("__bool__", [](const T&) -> bool {
        throw py::type_error(
            "a quantity has no single truth value; use where(test, a, b), & | ~ between tests in "
            "parentheses, and lsfem's min and max");
      });
}

template <class T, class Entry>
void bind_entries(py::class_<T>& type) {
  type.def("__len__", [](const T&) { return 3; })
      .def(
          "__getitem__", [](T& a, int k) -> Entry& { return a[checked_index(k)]; },
          std::is_same_v<Entry, Scalar> ? py::return_value_policy::copy
                                        : py::return_value_policy::reference_internal)
      .def("__setitem__", [](T& a, int k, const Entry& value) { a[checked_index(k)] = value; });
  py::implicitly_convertible<py::sequence, T>();
}

using Unary = Scalar (*)(const Scalar&);
using Binary = Scalar (*)(const Scalar&, const Scalar&);

void bind_scalar(py::class_<Scalar>& type) {
  type.def(py::init<double>(), "value"_a = 0).def("__abs__", Unary(abs)).def("__invert__", Unary(operator!));
  py::implicitly_convertible<py::object, Scalar>();
  bind_operator(type, {"__rtruediv__"}, [](const Scalar& a, const Scalar& b) { return b / a; });
  bind_operator(type, {"__pow__"}, Binary(pow));
  bind_operator(type, {"__rpow__"}, [](const Scalar& a, const Scalar& b) { return pow(b, a); });
  bind_operator(type, {"__lt__"}, Binary(operator<));
  bind_operator(type, {"__le__"}, Binary(operator<=));
  bind_operator(type, {"__gt__"}, Binary(operator>));
  bind_operator(type, {"__ge__"}, Binary(operator>=));
  bind_operator(type, {"__and__", "__rand__"}, Binary(operator&&));
  bind_operator(type, {"__or__", "__ror__"}, Binary(operator||));
  // Without these two, Python would compare the objects, and where(x == 0, ...) be silently wrong.
  bind_operator(type, {"__eq__"}, [](const Scalar& a, const Scalar& b) { return a <= b && b <= a; });
  bind_operator(type, {"__ne__"}, [](const Scalar& a, const Scalar& b) { return a < b || b < a; });
}

void bind_functions(py::module_& module) {
  for (const auto& [name, function] : std::initializer_list<std::pair<const char*, Unary>>{{"abs", abs},
                                                                                           {"sqrt", sqrt},
                                                                                           {"exp", exp},
                                                                                           {"log", log},
                                                                                           {"erf", erf},
                                                                                           {"floor", floor},
                                                                                           {"sin", sin},
                                                                                           {"cos", cos},
                                                                                           {"tan", tan},
                                                                                           {"asin", asin},
                                                                                           {"acos", acos},
                                                                                           {"atan", atan},
                                                                                           {"sinh", sinh},
                                                                                           {"cosh", cosh},
                                                                                           {"tanh", tanh}})
    module.def(name, function);
  for (const auto& [name, function] : std::initializer_list<std::pair<const char*, Binary>>{
           {"atan2", atan2}, {"pow", pow}, {"mod", mod}, {"min", min}, {"max", max}})
    module.def(name, function);
  module.def("where", where)
      .def("position", position)
      .def("normal", normal)
      .def("function",
           [](const py::function& value) {
             return function([value](const Point& x) {
               return value_or_nan(
                   [&] { return double{py::float_(value(py::make_tuple(x[0], x[1], x[2])))}; });
             });
           })
      .def("dt", [](const Scalar& a) { return dt(a); })
      .def("dt", [](const Vector& a) { return dt(a); })
      .def("grad", py::overload_cast<const Scalar&>(grad))
      .def("grad", py::overload_cast<const Vector&>(grad))
      .def("div", py::overload_cast<const Vector&>(lsfem::div))
      .def("div", py::overload_cast<const Tensor&>(lsfem::div))
      .def("dot", py::overload_cast<const Vector&, const Vector&>(dot))
      .def("dot", py::overload_cast<const Tensor&, const Tensor&>(dot))
      .def("dot", [](const Tensor& a, const Vector& b) { return a * b; })
      .def("curl", curl)
      .def("cross", cross)
      .def("identity", identity)
      .def("outer", outer)
      .def("transpose", transpose)
      .def("trace", trace)
      .def("sym", sym)
      .def("skew", skew)
      .def("dev", dev);
}

}  // namespace

Point point_of(const py::object& coordinates) {
  if (!py::isinstance<py::sequence>(coordinates)) return {py::float_(coordinates), 0, 0};
  std::vector<double> given;
  for (const py::handle x : coordinates) given.push_back(py::float_(py::reinterpret_borrow<py::object>(x)));
  return padded(given);
}

void bind_quantities(py::module_& module) {
  py::class_<Scalar> scalar(module, "Scalar",
                            "A function of the position and the fields, whose arithmetic is recorded.");
  py::class_<Vector> vector(module, "Vector", "Three components, in any dimension.");
  py::class_<Tensor> tensor(module, "Tensor", "Three rows of three components, in any dimension.");
  bind_linear_space(scalar);
  bind_linear_space(vector);
  bind_linear_space(tensor);
  bind_scalar(scalar);
  bind_entries<Vector, Scalar>(vector);
  bind_entries<Tensor, Vector>(tensor);
  vector.def(py::init<>())
      .def(py::init<const Scalar&, const Scalar&, const Scalar&>(), "x"_a, "y"_a, "z"_a = Scalar())
      .def(py::init([](const std::vector<Scalar>& components) {
        const auto [x, y, z] = padded(components);
        return Vector(x, y, z);
      }));
  tensor.def(py::init<>()).def(py::init([](const std::vector<Vector>& rows) {
    return Tensor(padded(rows));
  }));
  tensor.def("__getitem__", [](const Tensor& a, std::pair<int, int> k) {
    return a[checked_index(k.first)][checked_index(k.second)];
  });
  bind_operator(tensor, {"__mul__", "__matmul__"}, [](const Tensor& a, const Vector& b) { return a * b; });
  bind_operator(tensor, {"__mul__", "__matmul__"}, [](const Tensor& a, const Tensor& b) { return a * b; });
  // A tuple would repeat itself.
  bind_operator(scalar, {"__mul__", "__rmul__"}, [](const Scalar& a, const Vector& b) { return a * b; });
  bind_functions(module);
}

}  // namespace lsfem::python
