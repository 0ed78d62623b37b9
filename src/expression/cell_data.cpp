#include "expression/cell_data.hpp"

#include <algorithm>
#include <unordered_map>

#include "expression/symbols.hpp"

namespace lsfem::detail {

std::vector<std::shared_ptr<const CellData>> cell_data_in(const Expression& expression) {
  std::vector<std::shared_ptr<const CellData>> found;
  for (const Expression& node : nodes_of(expression)) {
    if (const auto data = node.cell_data(); data && std::ranges::count(found, data) == 0)
      found.push_back(data);
  }
  return found;
}

Expression where_needed(const Expression& datum, const CellData& data) {
  enum Dependence { region, position, other };
  struct Known {
    Dependence dependence = region;
    Expression need;
  };
  std::unordered_map<const void*, Known> known;
  for (const Expression& node : nodes_of(datum)) {
    Known own;
    std::array<Known, 3> of;
    for (int k = 0; k < arity(node.operation()); ++k) {
      of[k] = known.at(node.argument(k).identity());
      own.dependence = std::max(own.dependence, of[k].dependence);
    }
    if (node.operation() == Operation::variable && node.leaf() != symbol::region)
      own.dependence = node.leaf() <= symbol::coordinate(2) ? position : other;
    if (node.operation() == Operation::select && of[0].dependence != other)
      of = {of[0], {other, select(node.argument(0), of[1].need, of[2].need)}, {}};
    for (int k = 0; k < 2 && node.operation() == Operation::multiply; ++k) {
      if (of[k].dependence == region) of[1 - k].need = select(node.argument(k), of[1 - k].need, 0);
    }
    own.need = node.cell_data().get() == &data ? 1 : of[0].need + of[1].need + of[2].need;
    known[node.identity()] = own;
  }
  return known.at(datum.identity()).need;
}

}  // namespace lsfem::detail
