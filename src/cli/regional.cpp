#include "cli/regional.hpp"

#include <algorithm>
#include <set>

#include "api/posing.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/spelling.hpp"
#include "expression/symbols.hpp"
#include "system/conductivity.hpp"

namespace lsfem::detail {
namespace {

constexpr int most_listed_regions = 12;

/// The cells whose labels no option has, if there are any.
std::optional<std::string> describe_rest(const Mesh& mesh,
                                         const std::map<int, std::string>& option_of_label) {
  const auto is_left = [&](int label) { return !option_of_label.contains(label); };
  if (!mesh.communicator.any(std::ranges::any_of(mesh.cells, is_left, &Cell::region_label)))
    return std::nullopt;
  std::vector<std::string> names;
  for (const Group& region : mesh.regions) {
    if (!region.is_left_out && std::ranges::all_of(region.labels, is_left)) names.push_back(region.title());
  }
  return " elsewhere" +
         (names.empty() || count(names) > most_listed_regions ? "" : " (" + join(names, ", ") + ")");
}

/// A region that is left out would take a default that is meant for a domain of one material. Cells in no
/// region cannot be named, and keep it. Collective.
void refuse_forgotten_regions(const Mesh& mesh, const std::string& name,
                              const std::map<int, std::string>& option_of_label) {
  std::set<int> left;
  for (const Cell& cell : mesh.cells) {
    if (!option_of_label.contains(cell.region_label)) left.insert(cell.region_label);
  }
  std::vector<double> has_left(mesh.regions.size());
  for (int k = 0; k < count(has_left); ++k)
    has_left[k] =
        std::ranges::any_of(mesh.regions[k].labels, [&](int label) { return left.contains(label); });
  mesh.communicator.sum_each(has_left);
  if (std::ranges::count(has_left, 0) == count(has_left)) return;
  std::vector<std::string> options;
  for (int k = 0; k < count(has_left); ++k) {
    // An option for a region that holds one of those given would contradict it.
    const auto is_given = [&](int label) { return option_of_label.contains(label); };
    if (has_left[k] == 0 || std::ranges::any_of(mesh.regions[k].labels, is_given)) continue;
    const Group& region = mesh.regions[k];
    const bool has_own_name = group_key(mesh.regions, k) == region.title();
    std::string option =
        fmt::format("-{}_{}", name, has_own_name ? region.title() : std::to_string(region.number));
    std::ranges::replace(option, ' ', '_');
    options.push_back(std::move(option));
  }
  if (count(options) > most_listed_regions) {
    options.resize(most_listed_regions);
    options.back() = "...";
  }
  throw input_error("{} is given, but other regions have no value; add {}-{} VALUE for all the rest",
                    "-" + option_of_label.begin()->second,
                    options.empty() ? "" : join(options, ", ") + ", or ", name);
}

/// Brackets are around the list only if it is one.
std::vector<std::string> tensor_items(const std::string& text) {
  std::vector<std::string> items = split_list(without_brackets(text));
  return items.size() > 1 ? items : std::vector{text};
}

int tensor_size(const Inputs& inputs, const std::string& name, const std::string& fallback, int dimension) {
  std::map<std::string, std::string> texts = {{name, inputs.text(name).value_or(fallback)}};
  for (const std::string& suffix : inputs.suffixes(name)) {
    const std::string option = fmt::format("{}_{}", name, suffix);
    texts[option] = inputs.text(option).value_or("");
  }
  int largest = 1;
  for (const auto& [option, text] : texts) {
    const int size = count(tensor_items(text));
    if (size != 1 && size != dimension && size != dimension * dimension)
      throw input_error(
          "-{} has {} values, but in {}D takes one{}; the decimal mark is a point", option, size, dimension,
          dimension == 1
              ? ""
              : fmt::format(", a diagonal of {} or a tensor of {}", dimension, dimension * dimension));
    largest = std::max(largest, size);
  }
  return largest;
}

/// The same tensor with so many values.
std::vector<Expression> filled(const std::vector<Expression>& given, int size, int dimension) {
  if (count(given) == size) return given;
  std::vector<Expression> values(size);
  for (int d = 0; d < dimension; ++d)
    values[d * (size == dimension ? 1 : dimension + 1)] = given[d % count(given)];
  return values;
}

}  // namespace

Regional::Regional(const Inputs& inputs, const Mesh& mesh, std::string given, std::string fallback, Rank rank,
                   bool with_u)
    : NamedData{"-" + given,
                {},
                std::vector<Expression>(rank == Rank::vector ? mesh.space_dimension() : 1),
                {}},
      option_name(std::move(given)),
      otherwise(std::move(fallback)),
      is_given(inputs.has(option_name) ? 1 : 0) {
  for (const Setting known :
       {Setting::diffusion, Setting::velocity, Setting::reaction, Setting::source, Setting::capacity}) {
    if (option_for(known) == name) coefficient = known;
  }
  if (rank == Rank::tensor)
    values.resize(tensor_size(inputs, option_name, otherwise, mesh.space_dimension()));
  const int size = count(values);
  const auto read = [&](const std::string& option, const std::string& text) {
    if (rank != Rank::tensor) return inputs.expressions(option, size, mesh.space_dimension(), with_u);
    std::vector<Expression> entries;
    for (const std::string& item : tensor_items(text))
      entries.push_back(inputs.parse(option, item, mesh.space_dimension(), with_u));
    return filled(entries, size, mesh.space_dimension());
  };
  const std::vector<std::string> defaults =
      rank == Rank::vector ? split_list(otherwise) : std::vector{otherwise};
  for (int k = 0; k < std::min(size, count(defaults)) && rank != Rank::tensor; ++k)
    values[k] = inputs.parse(option_name, defaults[k], mesh.space_dimension(), with_u);
  if (inputs.has(option_name) || rank == Rank::tensor)
    values = read(option_name, inputs.text(option_name).value_or(otherwise));
  if (inputs.has(option_name)) otherwise = excerpt(inputs.values().at(option_name));
  // Zero says that a source or a velocity is absent. Any other default is a guess at a material.
  const bool needs_all_regions =
      !inputs.has(option_name) &&
      !std::ranges::all_of(values, [](const Expression& value) { return value.is(0); });
  std::map<int, std::string> option_of_label;
  for (const std::string& suffix : inputs.suffixes(option_name)) {
    const std::string option = fmt::format("{}_{}", option_name, suffix);
    const Group& region =
        mesh.regions[in_context("-" + option, [&] { return find_group(mesh.regions, suffix, "region"); })];
    for (const int label : region.labels) {
      const auto [other, is_first] = option_of_label.try_emplace(label, option);
      if (!is_first && inputs.text(other->second) != inputs.text(option))
        throw input_error("-{} and -{} give different values on the same cells; drop one", other->second,
                          option);
    }
    const Expression inside = indicator(region);
    const std::vector<Expression> own = read(option, inputs.text(option).value_or(""));
    if (rank == Rank::tensor)
      parts.push_back({"-" + option, select(inside, Conductivity(mesh.space_dimension(), own).size(), 1)});
    for (int k = 0; k < size; ++k) {
      values[k] = select(inside, own[k], values[k]);
      if (rank != Rank::tensor) parts.push_back({"-" + option, select(inside, own[k], 1)});
    }
    if (!is_given.is(1)) is_given = select(inside, 1, is_given);
    in_regions_.push_back(fmt::format("{} in {}", excerpt(inputs.values().at(option)), region.title()));
  }
  if (needs_all_regions && !option_of_label.empty())
    refuse_forgotten_regions(mesh, option_name, option_of_label);
  if (!in_regions_.empty()) rest_ = describe_rest(mesh, option_of_label);
}

std::string Regional::words() const {
  std::vector<std::string> places = in_regions_;
  if (rest_) places.push_back(otherwise + *rest_);
  return join(places, "; ");
}

}  // namespace lsfem::detail
