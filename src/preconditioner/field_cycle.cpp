#include "preconditioner/field_cycle.hpp"

#include <fmt/ranges.h>

#include "preconditioner/convective_multigrid.hpp"
#include "preconditioner/p_multigrid.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {

FieldCycle::FieldCycle(Jacobian& jacobian, const std::vector<FieldModel>& fields) : jacobian_(jacobian) {
  const DiscreteSystem& system = jacobian.system();
  const bool is_coupled = !system.is_definite();
  for (const auto& [blocks, is_convective, pressure] : fields) {
    if (pressure) {
      PressureModel model = *pressure;
      if (jacobian.is_transposed())
        model.velocity = Expression(-1) * model.velocity;  // an adjoint flows backwards
      steps_.push_back({{pressure->block, pressure->block + 1},
                        nullptr,
                        std::make_unique<SchurComplement>(system, model),
                        !steps_.empty()});
    }
    const int width = blocks.end - blocks.begin;
    if (width == system.space().blocks() && !is_convective) {
      steps_.push_back(
          {blocks, nullptr, std::make_unique<PMultigrid>(jacobian, policy::field_sweeps, width), false});
      continue;
    }
    // Under convection each component is a scalar of its own.
    for (int first = blocks.begin, step = is_convective ? 1 : width; first < blocks.end; first += step) {
      auto own = std::make_unique<DiagonalBlock>(system, Jacobian::Blocks{first, first + step}, !is_coupled);
      std::unique_ptr<Preconditioner> cycle;
      if (is_convective) cycle = std::make_unique<ConvectiveMultigrid>(own->jacobian);
      if (!is_convective) cycle = std::make_unique<PMultigrid>(own->jacobian, policy::field_sweeps, width);
      steps_.push_back({own->blocks, std::move(own), std::move(cycle),
                        is_coupled && !steps_.empty() && first == blocks.begin});
    }
  }
}

std::string FieldCycle::name() const {
  std::vector<std::string> names;
  for (const Step& step : steps_) {
    if (std::ranges::count(names, step.cycle->name()) == 0) names.push_back(step.cycle->name());
  }
  return fmt::format("{}", fmt::join(names, " and "));
}

void FieldCycle::update() {
  for (Step& step : steps_) {
    if (step.own) step.own->follow(jacobian_);
    step.cycle->update();
  }
}

void FieldCycle::apply(std::span<const double> residual, std::span<double> correction) {
  const Space& space = jacobian_.space();
  right_.assign(residual.begin(), residual.end());
  product_.resize(right_.size());
  std::ranges::fill(correction, 0);
  Jacobian::Blocks done = {space.blocks(), 0};  // a range around those of the earlier steps
  for (auto step = steps_.begin(); step != steps_.end(); ++step) {
    const auto part = [&](auto whole, Jacobian::Blocks blocks) {
      return whole.first(space.block_begin(blocks.end)).subspan(space.block_begin(blocks.begin));
    };
    if (step->follows_earlier) {
      Jacobian::Blocks rows = step->blocks;
      for (auto next = std::next(step); next != steps_.end() && !next->follows_earlier; ++next)
        rows = {std::min(rows.begin, next->blocks.begin), std::max(rows.end, next->blocks.end)};
      jacobian_.apply(correction, done, product_, rows);
      for (int k = space.block_begin(rows.begin); k < space.block_begin(rows.end); ++k)
        right_[k] -= product_[k];
    }
    step->cycle->apply(part(std::span<const double>(right_), step->blocks), part(correction, step->blocks));
    done = {std::min(done.begin, step->blocks.begin), std::max(done.end, step->blocks.end)};
  }
}

}  // namespace lsfem::detail
