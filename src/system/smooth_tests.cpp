#include "system/smooth_tests.hpp"

#include <set>

namespace lsfem::detail {

Expression with_smooth_tests(const Expression& datum,
                             const std::function<double(const Expression&)>& width_of) {
  std::set<const void*> steps;
  return rebuilt(datum, [&](const Expression& node, const Expression& image) {
    if (image.operation() != node.operation() || arity(node.operation()) == 0) return image;
    const Expression& a = image.argument(0);
    if (is_test(node)) {
      const Expression margin = image.argument(1) - a;
      const double width = width_of(margin);
      if (!(width > 0)) return image;
      steps.insert(node.identity());
      return (1 + Expression::make(Operation::tanh, margin / width)) / 2;
    }
    const bool is_blend =
        node.operation() == Operation::select && steps.contains(node.argument(0).identity());
    return is_blend ? a * image.argument(1) + (1 - a) * image.argument(2) : image;
  });
}

}  // namespace lsfem::detail
