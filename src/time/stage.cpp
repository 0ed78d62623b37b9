#include "time/stage.hpp"

#include "system/physical.hpp"

namespace lsfem::detail {

std::map<int, Expression> bindings_at(const Stage& stage, const Space& space, const Fields& fields,
                                      const std::vector<Dynamics::Blocks>& moving) {
  std::map<int, Expression> bindings = {{symbol::time, stage.time}, {symbol::shift, stage.shift}};
  for (int block = 0; block < physical::most_blocks; ++block) {
    if (!fields.has_block(block)) continue;
    const bool moves = std::ranges::any_of(
        moving, [&](const Dynamics::Blocks& range) { return range.begin <= block && block < range.end; });
    for (int index = 0; index < 4; ++index) {
      const physical::Jet jet = {
          block, block >= count(fields.blocks()) || fields.blocks()[block] == Family::raviart_thomas, index};
      if (!jet.is_derivative())
        bindings[jet.past()] =
            moves ? stage.base.value(space, jet.number(), fields.pull_back(jet.variable())) : NAN;
    }
  }
  return bindings;
}

}  // namespace lsfem::detail
