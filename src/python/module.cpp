#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace lsfem::python;
  bind_interpreter(module);
  bind_roll_call(module);
  bind_quantities(module);
  bind_meshes(module);
  bind_solutions(module);
  bind_systems(module);
  bind_programs(module);
}
