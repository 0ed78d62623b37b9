// All of lsfem's interface. The namespace lsfem::detail is no part of it.
#pragma once

#include "lsfem/error.hpp"
#include "lsfem/linear_system.hpp"
#include "lsfem/mesh.hpp"
#include "lsfem/quantity.hpp"
#include "lsfem/run.hpp"
#include "lsfem/solution.hpp"
#include "lsfem/stored_field.hpp"
#include "lsfem/system.hpp"
