#include "study/result.hpp"

#include "base/error.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {

Warning coarse_mesh_warning(double estimate) {
  const std::string size = estimate < 1 ? fmt::format("is {:.0f} % of", 100 * estimate) : "exceeds";
  return {Warning::Kind::coarse_mesh,
          fmt::format("the error estimate {} the solution's energy norm: the mesh is too coarse "
                      "to trust, at least near layers or singularities; raise {} or {}",
                      size, Setting::degree, Setting::refine)};
}

LocalVector Result::state() const {
  LocalVector own;
  problem->space().to_local(std::span(values).first(problem->space().owned_size()), own);
  return own;
}

void Result::set_state(const LocalVector& state) {
  std::copy_n(state.begin(), problem->space().owned_size(), values.begin());
  space().update_ghosts(values);
}

void Result::use_blocks(const std::vector<Family>& blocks) {
  if (blocks == problem->space().families()) return;
  const auto cut_rules = problem->batching().cut_rules();
  problem = std::make_shared<DiscreteProblem>(domain(), blocks, problem->settings(), problem->console());
  problem->use(cut_rules);
  values.assign(space().local_size(), 0);
}

std::vector<std::vector<double>> Result::evaluate(
    std::vector<Expression> quantities, const std::vector<std::optional<Location>>& locations) const {
  for (Expression& quantity : quantities) quantity = fields.pull_back(quantity);
  return probe(space(), {&values}, quantities, locations);
}

double Result::integrate(const Expression& quantity, const Sides& sides) const {
  Sampler sampler(space(), rules_of(finer_rule(space(), 3)), {&values});
  const std::vector<Batch> batches =
      Batching(domain(), {{fields.pull_back(quantity), sides, true}}, space().degree()).on(sides);
  const double sum = sampler.integral(batches, fields.pull_back(quantity) * measure_on(domain(), sides));
  if (!std::isfinite(sum)) sampler.refuse_unless_finite(batches, fields.pull_back(quantity), "an integrand");
  return sum;
}

std::vector<double> Result::error_squares() const {
  std::vector<double> squares = cell_squares;
  for (int c = 0; c < count(overestimates); ++c) squares[c] /= overestimates[c];
  return squares;
}

double Result::error_over_estimate() const {
  const std::vector<double> squares = error_squares();
  std::array sums = {as_vector(squares).sum(), as_vector(cell_squares).sum()};
  space().communicator().sum_each(sums);
  return sums[1] > 0 ? std::sqrt(sums[0] / sums[1]) : 1;
}

}  // namespace lsfem::detail
