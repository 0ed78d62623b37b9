#include "cli/run_options.hpp"

#include "base/text.hpp"
#include "run/free_equations.hpp"

namespace lsfem::detail {
namespace {

/// PETSc writes a viewer as TYPE:FILE:FORMAT:MODE. One without a file stays open, and so appends anyway.
std::string appending(const std::string& viewer) {
  std::vector<std::string> parts;
  for (std::size_t begin = 0; begin <= viewer.size(); begin += parts.back().size() + 1)
    parts.push_back(viewer.substr(begin, viewer.find(':', begin) - begin));
  parts.resize(4);
  parts[3] = "append";
  return parts[1].empty() ? viewer : join(parts, ":");
}

}  // namespace

RunOptions::RunOptions(PetscOptionValues given, bool is_transient)
    : given_(std::move(given)), present_(given_) {
  if (!given_.contains("mat_view")) return;
  if (is_transient) throw input_error("-mat_view does not go with -time_end; drop one");
  // Else PETSc would also write every matrix that a preconditioner makes for itself.
  viewer_ = present_.extract("mat_view").mapped();
  check(PetscOptionsClearValue(nullptr, "-mat_view"));
}

RunOptions::~RunOptions() {
  for (const std::string name : {"pc_type", "mat_view"}) {
    if (!given_.contains(name)) continue;
    const std::string option = "-" + name;
    PetscBool ignored = PETSC_FALSE;
    static_cast<void>(PetscOptionsSetValue(nullptr, option.c_str(), given_[name].c_str()));
    static_cast<void>(PetscOptionsHasName(nullptr, nullptr, option.c_str(), &ignored));  // marks it as used
  }
}

void RunOptions::use_preconditioner(const std::string& name) {
  if (name.empty()) return;
  present_["pc_type"] = name;
  check(PetscOptionsSetValue(nullptr, "-pc_type", name.c_str()));
}

void RunOptions::add_matrix(const Result& result) {
  if (!viewer_) return;
  const OwnOptions only(PetscOptionValues{{"mat_view", *viewer_}});
  view_free_matrix(result, fmt::format("matrix_{}", ++matrices_));
  viewer_ = appending(*viewer_);
}

}  // namespace lsfem::detail
