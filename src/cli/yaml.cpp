#include "cli/yaml.hpp"

#include <yaml.h>

#include <algorithm>
#include <memory>
#include <span>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

// The first keeps libyaml, whose time grows as the square of the nesting, quick; the others end aliases that
// hold themselves, or multiply.
constexpr int most_brackets = 2000;
constexpr int deepest = 16;
constexpr std::size_t most_bytes = std::size_t{1} << 26U;

int line_of(const yaml_node_t& node) { return static_cast<int>(node.start_mark.line) + 1; }

class Flattener {
 public:
  void add_document(yaml_document_t& document) {
    document_ = &document;
    const yaml_node_t& root = *yaml_document_get_root_node(&document);
    if (root.type == YAML_SCALAR_NODE && root.data.scalar.length == 0) return;
    add_entries(root, "", 0);
  }

  std::vector<YamlOption> options;

 private:
  const yaml_node_t& node(int index) {
    const yaml_node_t& found = *yaml_document_get_node(document_, index);
    // Charged for each visit, so that aliases of empty nodes cannot multiply for free.
    constexpr std::size_t bytes_per_node = 64;
    spend(bytes_per_node + (found.type == YAML_SCALAR_NODE ? found.data.scalar.length : 0), found);
    return found;
  }

  void spend(std::size_t bytes, const yaml_node_t& place) {
    if ((bytes_ += bytes) > most_bytes)
      throw input_error("line {}: the options grow beyond {} MB", line_of(place), most_bytes >> 20U);
  }

  static std::string text_of(const yaml_node_t& scalar) {
    if (scalar.type != YAML_SCALAR_NODE)
      throw input_error("line {}: a plain value must stand here", line_of(scalar));
    // YAML takes the negation in `!(x<1)` for a tag, and would drop it.
    const std::string_view tag = reinterpret_cast<const char*>(scalar.tag);
    if (tag.starts_with('!'))
      throw input_error("line {}: put a value that starts with '!' in quotes", line_of(scalar));
    return {reinterpret_cast<const char*>(scalar.data.scalar.value), scalar.data.scalar.length};
  }

  void add_entries(const yaml_node_t& map, const std::string& prefix, int depth) {
    if (depth > deepest) throw input_error("line {}: nested more than {} deep", line_of(map), deepest);
    if (map.type == YAML_SEQUENCE_NODE) {
      for (const int item : std::span(map.data.sequence.items.start, map.data.sequence.items.top))
        add_entries(node(item), prefix, depth + 1);
      return;
    }
    if (map.type != YAML_MAPPING_NODE)
      throw input_error(
          "line {}: expected 'name: value', with a space after the colon; a file of '-name value' is for "
          "-options_file",
          line_of(map));
    for (const auto& pair : std::span(map.data.mapping.pairs.start, map.data.mapping.pairs.top)) {
      const std::string key = text_of(node(pair.key));
      if (key == "<<") {
        add_entries(node(pair.value), prefix, depth + 1);
      } else if (!key.starts_with('$')) {
        spend(prefix.size(), map);
        add_value(node(pair.value), prefix + key.substr(0, key.find("$$")), line_of(node(pair.key)), depth);
      }
    }
  }

  void add_value(const yaml_node_t& value, const std::string& name, int line, int depth) {
    if (value.type == YAML_SCALAR_NODE) return options.push_back({name, text_of(value), line});
    if (value.type == YAML_MAPPING_NODE) return add_entries(value, name + "_", depth + 1);
    const std::span items(value.data.sequence.items.start, value.data.sequence.items.top);
    if (!items.empty() && node(items[0]).type == YAML_MAPPING_NODE)
      return add_entries(value, name + "_", depth + 1);
    if (items.empty() || node(items[0]).type != YAML_SEQUENCE_NODE)
      return options.push_back({name, list_of(value), line});
    std::vector<std::string> points;
    for (const int item : items) points.push_back(list_of(node(item)));
    options.push_back({name, join(points, ";"), line});
  }

  std::string list_of(const yaml_node_t& value) {
    if (value.type != YAML_SEQUENCE_NODE) return text_of(value);
    std::vector<std::string> parts;
    for (const int item : std::span(value.data.sequence.items.start, value.data.sequence.items.top))
      parts.push_back(text_of(node(item)));
    return join(parts, ",");
  }

  yaml_document_t* document_ = nullptr;
  std::size_t bytes_ = 0;
};

}  // namespace

std::vector<YamlOption> parse_yaml_options(std::string_view text) {
  if (std::ranges::count_if(text, [](char c) { return c == '[' || c == '{' || c == '&' || c == ':'; }) >
      most_brackets)
    throw input_error("there are more than {} keys, lists and anchors", most_brackets);
  yaml_parser_t parser;
  if (yaml_parser_initialize(&parser) == 0) throw std::bad_alloc();
  const std::unique_ptr<yaml_parser_t, void (*)(yaml_parser_t*)> parser_owner(&parser, yaml_parser_delete);
  yaml_parser_set_input_string(
      &parser, reinterpret_cast<const unsigned char*>(text.empty() ? "" : text.data()), text.size());
  Flattener flattener;
  for (yaml_document_t document; yaml_parser_load(&parser, &document) != 0;) {
    const std::unique_ptr<yaml_document_t, void (*)(yaml_document_t*)> document_owner(&document,
                                                                                      yaml_document_delete);
    if (yaml_document_get_root_node(&document) == nullptr) return std::move(flattener.options);
    flattener.add_document(document);
  }
  if (parser.error == YAML_READER_ERROR) {
    const auto line = std::ranges::count(text.substr(0, parser.problem_offset), '\n') + 1;
    throw input_error("line {}: {}; save the file as UTF-8", line, parser.problem);
  }
  throw input_error(
      "line {}: this is no YAML: {}; indent with spaces, and put a value with special characters in quotes",
      parser.problem_mark.line + 1, parser.problem != nullptr ? parser.problem : "");
}

}  // namespace lsfem::detail
