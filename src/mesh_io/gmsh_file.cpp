#include "mesh_io/gmsh_file.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "mesh_io/labels.hpp"
#include "mesh_io/scanner.hpp"

namespace lsfem::detail {
namespace {

enum class Format { v2, v40, v41 };

/// Far above any real name; names go into messages and output files.
constexpr std::size_t longest_name = 1000;

/// In UTF-8, on one line, and with plain spaces.
std::string group_name(std::string_view given) {
  std::string name = name_in_utf8(std::string(trim(given)));
  for (std::size_t at = 0; (at = name.find("\u00a0", at)) != std::string::npos;) name.replace(at, 2, " ");
  std::ranges::replace_if(
      name, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return name;
}

class GmshReader {
 public:
  explicit GmshReader(std::string_view bytes) : in_(bytes) {}

  GmshFile read() {
    read_format();
    for (std::string_view word = in_.word(); !word.empty(); word = in_.word()) {
      if (word.starts_with('$')) read_section(std::string(word.substr(1)));
    }
    refuse_moved_nodes();
    refuse_one_partition();
    return std::move(file_);
  }

 private:
  void refuse_moved_nodes() const {
    // Of the mesh's size, and of the coordinates' own: what rounding leaves between two copies of a node.
    constexpr double of_size = 1e-9;
    constexpr double of_coordinates = 1e-14;
    if (repeated_.empty()) return;
    Bounds bounds;
    for (const auto& [number, point] : file_.nodes) bounds.include(point);
    for (const auto& [number, point] : repeated_) {
      if (distance(point, file_.nodes.at(number)) >
          of_size * bounds.longest_side() + of_coordinates * distance(point, {}))
        throw input_error("two different nodes have the number {}", number);
    }
  }

  /// Its cuts would pass for boundaries.
  void refuse_one_partition() const {
    if (partitions_ == 1 || filled_partitions_.size() != 1) return;
    throw input_error(
        "this file has only partition {} of a mesh, as gmsh -part_split writes it; save the mesh without "
        "that option, for lsfem partitions it among the ranks itself",
        *filled_partitions_.begin());
  }

  void note_partition(int dimension, int partition) {
    if (dimension > partitions_dimension_) filled_partitions_.clear();
    partitions_dimension_ = std::max(partitions_dimension_, dimension);
    if (dimension == partitions_dimension_ && partition > 0) filled_partitions_.insert(partition);
  }

  void read_format() {
    const std::string_view first = Scanner(in_).word();
    if (first.empty()) throw input_error("the file is empty");
    if (first == "$NOD" || first == "$NOE")
      throw input_error("Gmsh's format 1 is too old; convert it with gmsh -save -format msh41");
    if (!in_.skip_past("$MeshFormat")) {
      throw input_error(
          "this is no Gmsh mesh, for it has no $MeshFormat; other formats go by the name's ending: .step, "
          ".geo, .inp, .med, .mesh, .vtu or .xdmf");
    }
    const double version = in_.real();
    if (!(version >= 2 && version < 3) && version != 4 && version != 4.1) {
      in_.fail(fmt::format("format {} is unknown; convert it with gmsh -save -format msh41", version));
    }
    format_ = version < 3 ? Format::v2 : version == 4 ? Format::v40 : Format::v41;
    may_omit_dimension_ = version < 2.2;
    binary_ = in_.integer() != 0;
    const GlobalIndex width = in_.integer();
    if (binary_ && width != 8 && (width != 4 || format_ != Format::v41))
      in_.fail("the size of numbers is not 8 bytes");
    size_width_ = width == 4 ? 4 : 8;
    if (binary_) {
      in_.line();
      in_.set_binary(true);
      in_.set_swapped(in_.integer() != 1);
    }
    end_section("MeshFormat");
  }

  void read_section(const std::string& name) {
    in_.line();
    in_.set_binary(binary_ && format_ != Format::v2 && name != "PhysicalNames");
    if (name == "PhysicalNames") {
      read_names();
    } else if (format_ != Format::v2 && (name == "Entities" || name == "PartitionedEntities")) {
      read_entities(name != "Entities");
    } else if (name == "Nodes" || name == "ParametricNodes") {
      format_ == Format::v2 ? read_nodes_v2(name != "Nodes") : read_nodes_v4();
    } else if (name == "Elements") {
      format_ == Format::v2 ? read_elements_v2() : read_elements_v4();
    } else {
      if (!in_.skip_past("$End" + name))
        in_.fail(fmt::format("${} has no end; the file is damaged or cut off", excerpt(name)));
      return;
    }
    end_section(name);
  }

  void end_section(const std::string& name) {
    in_.set_binary(false);
    const std::string_view word = in_.word();
    if (word == "$End" + name) return;
    in_.fail(fmt::format("expected $End{}, but found '{}'; a count is wrong or the file is cut off", name,
                         excerpt(word)));
  }

  int tag() { return static_cast<int>(in_.integer()); }
  GlobalIndex size() { return in_.item_count(size_width_); }
  GlobalIndex node_tag() { return in_.integer(format_ == Format::v41 ? size_width_ : 4); }

  void read_names() {
    for (GlobalIndex left = in_.item_count(); left > 0; --left) {
      // Format 2.0 gives no dimension, so its names hold in all.
      const int first = tag();
      Scanner ahead(Scanner(in_).line());
      const bool has_dimension = !may_omit_dimension_ || (to_integer(ahead.word()) && !ahead.word().empty());
      const int number = has_dimension ? tag() : first;
      std::string_view name = in_.line();
      for (const auto& [open, close] :
           {std::pair<std::string_view, std::string_view>("\"", "\""), {"\u201c", "\u201d"}}) {
        if (name.size() >= 2 * open.size() && name.starts_with(open) && name.ends_with(close))
          name = name.substr(open.size(), name.size() - 2 * open.size());
      }
      if (name.size() > longest_name)
        in_.fail(fmt::format("a name has more than {} characters", longest_name));
      if (has_dimension) file_.names[{first, number}] = group_name(name);
      for (int d = 0; d <= 3 && !has_dimension; ++d) file_.names[{d, number}] = group_name(name);
    }
  }

  std::vector<int> tag_list() {
    std::vector<int> tags;
    for (GlobalIndex left = size(); left > 0; --left)
      tags.push_back(static_cast<int>(std::abs(GlobalIndex{tag()})));
    return tags;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      partitions_ = in_.integer(size_width_);
      for (GlobalIndex ghosts = 2 * size(); ghosts > 0; --ghosts) tag();
    }
    const std::array<GlobalIndex, 4> counts = {size(), size(), size(), size()};
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (GlobalIndex left = counts[dimension]; left > 0; --left) {
        const int number = tag();
        Entity entity{number, {}, false};
        if (partitioned) {
          entity.is_partition_wall = tag() != dimension;
          entity.number = tag();
          if (const std::vector<int> partitions = tag_list(); !partitions.empty())
            entity.partition = partitions[0];
        }
        for (int k = dimension == 0 && format_ == Format::v41 ? 3 : 6; k > 0; --k) in_.real();
        entity.physicals = tag_list();
        if (count(entity.physicals) > Labels::most_overlaps)
          in_.fail(fmt::format("an entity is in more than {} physical groups", Labels::most_overlaps));
        if (dimension > 0) tag_list();
        entities_[{dimension, number}] = std::move(entity);
      }
    }
  }

  void read_node(GlobalIndex tag) {
    const Point x = {in_.real(), in_.real(), in_.real()};
    if (!std::isfinite(x[0] + x[1] + x[2]))
      in_.fail(fmt::format("node {} has a coordinate that is not finite", tag));
    const auto [entry, is_new] = file_.nodes.try_emplace(tag, x);
    if (!is_new && entry->second != x) repeated_.emplace_back(tag, x);
  }

  /// In format 2 a section's count is text even in a binary file.
  GlobalIndex count_v2() {
    const GlobalIndex items = in_.item_count();
    if (binary_) in_.line();
    in_.set_binary(binary_);
    return items;
  }

  void skip_parameters(int dimension) {
    for (int k = 0; k < dimension; ++k) in_.real();
  }

  void read_nodes_v2(bool parametric) {
    for (GlobalIndex left = count_v2(); left > 0; --left) {
      read_node(node_tag());
      if (!parametric) continue;
      const int dimension = tag();
      tag();
      skip_parameters(dimension % 3);
    }
  }

  GlobalIndex block_count_v4() {
    const GlobalIndex blocks = size();
    for (int k = format_ == Format::v41 ? 3 : 1; k > 0; --k) in_.integer(size_width_);
    return blocks;
  }

  /// The dimension and number of a block's entity.
  std::pair<int, int> block_entity() {
    const std::array<int, 2> tags = {tag(), tag()};
    return format_ == Format::v41 ? std::pair(tags[0], tags[1]) : std::pair(tags[1], tags[0]);
  }

  void read_nodes_v4() {
    for (GlobalIndex blocks = block_count_v4(); blocks > 0; --blocks) {
      const int dimension = block_entity().first;
      const bool parametric = tag() != 0;
      std::vector<GlobalIndex> tags(size());
      if (format_ == Format::v41) std::generate(tags.begin(), tags.end(), [&] { return node_tag(); });
      for (const GlobalIndex known : tags) {
        read_node(format_ == Format::v41 ? known : node_tag());
        if (parametric) skip_parameters(format_ == Format::v41 ? dimension : dimension % 3);
      }
    }
  }

  const GmshType& type(GlobalIndex number) {
    if (!types_.contains(number)) types_[number] = gmsh_type(number);
    return types_[number];
  }

  void read_element_nodes(GmshFile::Block& block) {
    for (int n = 0; n < block.type.nodes; ++n) block.nodes.push_back(node_tag());
  }

  void read_elements_v2() {
    std::map<std::array<GlobalIndex, 3>, int> blocks;
    GlobalIndex type_number = 0;
    GlobalIndex tags = 0;
    GlobalIndex left_in_run = 0;  // a binary file gives type and tag count once for a run of elements
    for (GlobalIndex left = count_v2(); left > 0; --left, --left_in_run) {
      while (binary_ && left_in_run == 0) {
        type_number = in_.integer();
        left_in_run = in_.item_count();
        tags = in_.item_count();
      }
      in_.integer();
      if (!binary_) {
        type_number = in_.integer();
        tags = in_.item_count();
      }
      const int physical = tags > 0 ? static_cast<int>(std::abs(GlobalIndex{tag()})) : 0;
      const int entity = tags > 1 ? tag() : 0;
      int partition = 0;
      for (GlobalIndex k = 2; k < tags; ++k) {
        if (const int number = tag(); k == 3)
          partition = number;  // after their count; the others have it as a ghost
      }
      const auto [entry, is_new] = blocks.try_emplace({type_number, physical, entity}, count(file_.blocks));
      if (is_new)
        file_.blocks.push_back(
            {type(type_number), entity, std::vector<int>(physical == 0 ? 0 : 1, physical), {}});
      read_element_nodes(file_.blocks[entry->second]);
      if (partition > 0)
        note_partition(reference_cell(file_.blocks[entry->second].type.shape).dimension, partition);
    }
  }

  void read_elements_v4() {
    for (GlobalIndex blocks = block_count_v4(); blocks > 0; --blocks) {
      const std::pair<int, int> key = block_entity();
      const Entity& entity = entities_.try_emplace(key, Entity{key.second, {}, false}).first->second;
      GmshFile::Block block{type(in_.integer()), entity.number, entity.physicals, {}};
      for (GlobalIndex left = size(); left > 0; --left) {
        node_tag();  // the element's own number
        read_element_nodes(block);
      }
      if (entity.is_partition_wall || block.nodes.empty()) continue;
      note_partition(key.first, entity.partition);
      file_.blocks.push_back(std::move(block));
    }
  }

  struct Entity {
    int number;  // before partitioning
    std::vector<int> physicals;
    bool is_partition_wall;
    int partition = 0;
  };

  Scanner in_;
  Format format_ = Format::v41;
  bool may_omit_dimension_ = false;
  bool binary_ = false;
  int size_width_ = 8;
  std::map<std::pair<int, int>, Entity> entities_;
  std::map<GlobalIndex, GmshType> types_;
  GmshFile file_;
  std::vector<std::pair<GlobalIndex, Point>> repeated_;  // nodes that came again, at another place
  GlobalIndex partitions_ = 0;                           // format 2 does not say
  std::set<int> filled_partitions_;                      // with elements of the highest dimension so far
  int partitions_dimension_ = 0;
};

}  // namespace

GmshFile parse_gmsh(std::string_view text) { return GmshReader(text).read(); }

GmshFile as_gmsh_file(const MeshArrays& arrays) {
  GmshFile file;
  for (GlobalIndex number = 0; const Point& x : arrays.points) {
    if (!std::isfinite(x[0] + x[1] + x[2]))
      throw input_error("point {} has a coordinate that is not finite", number);
    file.nodes[number++] = x;
  }
  for (const auto& [type, group, nodes] : arrays.blocks)
    file.blocks.push_back({gmsh_type(type), 0, std::vector<int>(group == 0 ? 0 : 1, group), nodes});
  for (const auto& [key, name] : arrays.names) {
    if (name.size() > longest_name) throw input_error("a name has more than {} characters", longest_name);
    file.names[key] = group_name(name);
  }
  return file;
}

}  // namespace lsfem::detail
