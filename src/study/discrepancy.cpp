#include "study/discrepancy.hpp"

#include "study/measure.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {

Snapshot::Snapshot(const Space& space, const LocalVector& values) : blocks(continuous_blocks(space, values)) {
  for (const auto& [block, function] : blocks) variances[block] = variance_of(space, values, block);
}

double squared_norm(const Result& result, const std::vector<double>& squared_sizes) {
  Expression squares;
  for (int field = 0; field < count(squared_sizes); ++field) {
    for (const Expression& component : result.fields.components(result.fields.descriptions()[field]))
      squares += square(component) / squared_sizes[field];
  }
  return result.integrate(squares, {});
}

std::string degree_in_words(int degree, int highest) {
  return highest > degree ? fmt::format("degrees up to {}", highest) : fmt::format("degree {}", degree);
}

Discrepancy discrepancy(const Fields& fields, const std::vector<double>& squared_sizes, const Snapshot& first,
                        const Snapshot& second) {
  Vector distances = Vector::Zero(count(squared_sizes));
  Vector variances = distances;
  for (const auto& [block, function] : first.blocks) {
    const int field = fields.field_of(block);
    distances[field] += std::pow(l2_distance(function, second.blocks.at(block)), 2) / squared_sizes[field];
    variances[field] += second.variances.at(block) / squared_sizes[field];
  }
  Discrepancy largest;
  for (int field = 0; field < distances.size(); ++field) {
    if (distances[field] == 0) continue;
    double share = std::sqrt(distances[field] / variances[field]);
    if (share > policy::vanishing_field) share = std::sqrt(distances[field] / variances.maxCoeff());
    if (!(share <= largest.share)) largest = {std::min(1.0, share), fields.descriptions()[field].name};
  }
  return largest;
}

}  // namespace lsfem::detail
