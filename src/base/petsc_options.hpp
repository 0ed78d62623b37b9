// PETSc's options database, with defaults for its solvers that the user may override.
#pragma once

#include <petscsys.h>

#include <map>
#include <string>

#include "base/non_copyable.hpp"

namespace lsfem::detail {

/// By name, without the leading minus.
using PetscOptionValues = std::map<std::string, std::string>;

/// Whether PETSc's options database holds `name`.
bool has_petsc_option(const std::string& name);
bool has_any_petsc_option(std::initializer_list<const char*> names);
/// Its value there, or nothing.
std::string petsc_option(const std::string& name);
/// All entries, in lower case and with the first word of each value. None is marked as used.
PetscOptionValues all_petsc_options();

/// Puts a value into PETSc's database unless the user gave one, for as long as the object lives.
class DefaultOption : NonCopyable {
 public:
  DefaultOption(const std::string& name, const std::string& value);
  ~DefaultOption();

 private:
  std::string inserted_;
};

/// Hides the user's options from PETSc and gives it these instead, for as long as the object lives.
class OwnOptions : NonCopyable {
 public:
  explicit OwnOptions(const PetscOptionValues& values = {});
  ~OwnOptions();

 private:
  PetscOptions database_ = nullptr;
};

/// The entries of PETSc's database that nothing has asked for.
PetscOptionValues unused_petsc_options();

}  // namespace lsfem::detail
