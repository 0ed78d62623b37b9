// What the parts of the compiled module lsfem._core share. The package in scripts/lsfem is its only user.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "lsfem/lsfem.hpp"
#include "lsfem/tensor.hpp"

namespace lsfem::python {

namespace py = pybind11;
using py::literals::operator""_a;

void bind_interpreter(py::module_& module);
void bind_roll_call(py::module_& module);
void bind_quantities(py::module_& module);
void bind_meshes(py::module_& module);
void bind_solutions(py::module_& module);
void bind_systems(py::module_& module);
void bind_programs(py::module_& module);

/// A Python exception cannot pass through PETSc, or be thrown on one rank alone. These two keep it for the
/// package to raise when the call has ended. The first then throws an `Error`; the second gives what is not a
/// number.
void call_back(const std::function<void()>& call);
double value_or_nan(const std::function<double()>& call);

/// From a number, or from up to three.
Point point_of(const py::object& coordinates);

}  // namespace lsfem::python
