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

Regional::Regional(const Inputs& inputs, const Mesh& mesh, const std::string& name,
                   std::vector<Expression> fallbacks, const std::string& wording, bool with_u)
    : values(std::move(fallbacks)) {
  const int size = count(values);
  if (inputs.has(name)) values = inputs.expressions(name, size, mesh.dimension, with_u);
  std::map<int, std::string> option_of_label;
  std::string text;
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
    text += fmt::format("{} in {}; ", excerpt(inputs.values().at(option)), region.title());
  }
  const std::string otherwise = inputs.has(name) ? excerpt(inputs.values().at(name)) : wording;
  if (!text.empty() || !otherwise.empty())
    line = fmt::format("{} = {}{}{}", name, text, text.empty() ? "" : "elsewhere ",
                       otherwise.empty() ? "0" : otherwise);
}

}  // namespace lsfem::detail
