#include "app/regional.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

/// The cells whose labels no option has, if there are any.
std::optional<std::string> describe_rest(const Mesh& mesh,
                                         const std::map<int, std::string>& option_of_label) {
  const auto is_left = [&](int label) { return !option_of_label.contains(label); };
  if (!mesh.communicator.any(std::ranges::any_of(mesh.cells, is_left, &Cell::region_label)))
    return std::nullopt;
  std::vector<std::string> names;
  for (const Group& region : mesh.regions) {
    if (std::ranges::all_of(region.labels, is_left)) names.push_back(region.title());
  }
  constexpr int most_listed = 12;
  return " elsewhere" + (names.empty() || count(names) > most_listed ? "" : " (" + join(names, ", ") + ")");
}

}  // namespace

Expression indicator(const Group& region) {
  Expression inside = 0;
  for (const int label : region.labels) inside += equal(Expression::variable(symbol::region), label);
  return inside;
}

Regional::Regional(const Inputs& inputs, const Mesh& mesh, std::string option_name, std::string fallback,
                   bool is_vector, bool with_u)
    : name(std::move(option_name)),
      otherwise(std::move(fallback)),
      values(is_vector ? mesh.dimension : 1),
      is_given(inputs.has(name) ? 1 : 0) {
  const int size = count(values);
  const std::vector<std::string> defaults = is_vector ? split_list(otherwise) : std::vector{otherwise};
  for (int k = 0; k < std::min(size, count(defaults)); ++k)
    values[k] = inputs.parse(name, defaults[k], mesh.dimension, with_u);
  if (inputs.has(name)) {
    values = inputs.expressions(name, size, mesh.dimension, with_u);
    otherwise = excerpt(inputs.values().at(name));
  }
  std::map<int, std::string> option_of_label;
  for (const std::string& suffix : inputs.suffixes(name)) {
    const std::string option = fmt::format("{}_{}", name, suffix);
    const Group& region =
        mesh.regions[in_context("-" + option, [&] { return find_group(mesh.regions, suffix, "region"); })];
    for (const int label : region.labels) {
      const auto [other, is_first] = option_of_label.try_emplace(label, option);
      if (!is_first && inputs.text(other->second) != inputs.text(option))
        throw input_error("-{} and -{} give different values on the same cells; drop one", other->second,
                          option);
    }
    const Expression inside = indicator(region);
    const std::vector<Expression> own = inputs.expressions(option, size, mesh.dimension, with_u);
    for (int k = 0; k < size; ++k) {
      values[k] = select(inside, own[k], values[k]);
      parts.push_back({"-" + option, select(inside, own[k], 1)});
    }
    is_given = select(inside, 1, is_given);
    in_regions_.push_back(fmt::format("{} in {}", excerpt(inputs.values().at(option)), region.title()));
  }
  if (!in_regions_.empty()) rest_ = describe_rest(mesh, option_of_label);
}

std::string Regional::line() const {
  std::vector<std::string> places = in_regions_;
  if (rest_) places.push_back(otherwise + *rest_);
  return fmt::format("{} = {}", name, join(places, "; "));
}

}  // namespace lsfem::detail
