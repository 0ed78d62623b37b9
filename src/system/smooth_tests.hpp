// A test a < b as the smooth step (1 + tanh((b - a) / width)) / 2. An equation whose data jump in the unknown
// may have no root, as when a thermostat holds u at its switch; with the step it has one.
#pragma once

#include <functional>

#include "expression/expression.hpp"

namespace lsfem::detail {

/// `width_of` gets each b - a, and keeps the test sharp by returning 0. A choice by a smooth test is a blend.
Expression with_smooth_tests(const Expression& datum,
                             const std::function<double(const Expression&)>& width_of);

}  // namespace lsfem::detail
