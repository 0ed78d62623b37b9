#include "app/regional.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {

Expression indicator(const Group& region) {
  Expression inside = 0;
  for (const int label : region.labels) inside += equal(Expression::variable(symbol::region), label);
  return inside;
}

Regional::Regional(const Inputs& inputs, const Mesh& mesh, std::string option_name, std::string fallback,
                   int size, bool with_u)
    : name(std::move(option_name)),
      otherwise(std::move(fallback)),
      values(size),
      is_given(inputs.has(name) ? 1 : 0) {
  const std::vector<std::string> defaults = split_list(otherwise);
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
    in_regions_ += fmt::format("{} in {}; ", excerpt(inputs.values().at(option)), region.title());
  }
}

std::string Regional::line() const {
  return fmt::format("{} = {}{}{}", name, in_regions_, in_regions_.empty() ? "" : "elsewhere ", otherwise);
}

}  // namespace lsfem::detail
