#include "base/petsc_options.hpp"

#include <algorithm>
#include <sstream>

#include "base/petsc.hpp"
#include "base/text.hpp"

namespace lsfem::detail {

bool has_petsc_option(const std::string& name) {
  PetscBool found = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, ("-" + name).c_str(), &found));
  return found == PETSC_TRUE;
}

bool has_any_petsc_option(std::initializer_list<const char*> names) {
  return std::any_of(names.begin(), names.end(), has_petsc_option);
}

std::string petsc_option(const std::string& name) {
  const char* value = nullptr;
  PetscBool found = PETSC_FALSE;
  check(PetscOptionsFindPair(nullptr, nullptr, ("-" + name).c_str(), &value, &found));
  return value != nullptr ? value : "";
}

PetscOptionValues all_petsc_options() {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  std::istringstream words(lower_case(text));
  check(PetscFree(text));
  PetscOptionValues values;
  std::string* value = nullptr;
  for (std::string word; words >> word;) {
    if (word.size() > 1 && word[0] == '-' && word[1] >= 'a' && word[1] <= 'z') {
      value = &values[word.substr(1)];
    } else if (value != nullptr) {
      *std::exchange(value, nullptr) = word;
    }
  }
  return values;
}

DefaultOption::DefaultOption(const std::string& name, const std::string& value) {
  if (has_petsc_option(name)) return;
  inserted_ = "-" + name;
  check(PetscOptionsSetValue(nullptr, inserted_.c_str(), value.c_str()));
}

DefaultOption::~DefaultOption() {
  if (!inserted_.empty()) static_cast<void>(PetscOptionsClearValue(nullptr, inserted_.c_str()));
}

OwnOptions::OwnOptions(const PetscOptionValues& values) {
  check(PetscOptionsCreate(&database_));
  for (const auto& [name, value] : values)
    check(PetscOptionsSetValue(database_, ("-" + name).c_str(), value.c_str()));
  check(PetscOptionsPush(database_));
}

OwnOptions::~OwnOptions() {
  static_cast<void>(PetscOptionsPop());
  static_cast<void>(PetscOptionsDestroy(&database_));
}

PetscOptionValues unused_petsc_options() {
  PetscInt size = 0;
  char** names = nullptr;
  char** values = nullptr;
  check(PetscOptionsLeftGet(nullptr, &size, &names, &values));
  PetscOptionValues unused;
  for (PetscInt k = 0; k < size; ++k) unused[names[k]] = values[k] != nullptr ? values[k] : "";
  check(PetscOptionsLeftRestore(nullptr, &size, &names, &values));
  return unused;
}

}  // namespace lsfem::detail
