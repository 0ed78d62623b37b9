#include "time/scales.hpp"

#include "time/policy.hpp"

namespace lsfem::detail {

Interval dof_range(const Space& space, Dynamics::Blocks blocks, const LocalVector& state) {
  Interval values = empty_interval;
  for (int k = space.block_begin(blocks.begin); k < space.block_begin(blocks.end); ++k)
    values.take_in(state[k]);
  std::array least = {values.lower, -values.upper};
  space.communicator().min_each(least);
  return {least[0], -least[1]};
}

FieldScales::FieldScales(const Space& space, const std::vector<Dynamics::Blocks>& fields,
                         const LocalVector& first)
    : space_(space) {
  for (const Dynamics::Blocks& blocks : fields) fields_.push_back({blocks});
  take_in(first);
  for (Field& field : fields_) field.first = field.latest;
}

double FieldScales::Field::scale(const Interval& now) const {
  const double width = std::max(all.upper, now.upper) - std::min(all.lower, now.lower);
  return std::max(width < expected ? expected : 0,
                  std::clamp(std::max(now.magnitude(), recent), policy::least_decayed_scale * width, width));
}

void FieldScales::take_in(const LocalVector& state) {
  for (Field& field : fields_) {
    field.latest = dof_range(space_, field.blocks, state);
    field.recent = std::max(field.latest.magnitude(), policy::scale_memory * field.recent);
    field.all.take_in(field.latest.lower);
    field.all.take_in(field.latest.upper);
  }
}

bool FieldScales::is_flat() const {
  return std::ranges::any_of(fields_, [](const Field& field) {
    return field.all.width() <= policy::least_range_share * field.all.magnitude();
  });
}

void FieldScales::expect(const FieldScales& trial, bool is_from_zero) {
  for (int k = 0; k < count(fields_); ++k) {
    Field& field = fields_[k];
    field.expected = policy::least_range_share * trial.fields_[k].all.width();
    // Less than this is what a source has put into a zero state while it settled.
    if (!is_from_zero &&
        field.first.magnitude() > policy::settling_time * field.expected / policy::least_range_share)
      field.expected = std::min(field.expected, field.first.magnitude());
  }
}

LocalVector FieldScales::local_sizes(const LocalVector& state) const {
  LocalVector sizes(state.size());
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    for (const Field& field : fields_) {
      const CellKind kind = space_.mesh().cells[c].kind();
      const auto dofs = space_.cell_dofs(c)
                            .first(space_.cell_offset(kind, field.blocks.end))
                            .subspan(space_.cell_offset(kind, field.blocks.begin));
      double largest = 0;
      for (const int dof : dofs) largest = std::max(largest, std::abs(state[dof]));
      for (const int dof : dofs) sizes[dof] = std::max(sizes[dof], largest);
    }
  }
  space_.add_to_owners(sizes, MPI_MAX);
  return sizes;
}

LocalVector FieldScales::errors(const StepTolerance& tolerance, const LocalVector& state,
                                double amplification, const LocalVector& noise) {
  LocalVector errors(space_.owned_size());
  const LocalVector sizes = amplification > policy::harmless_growth ? local_sizes(state) : LocalVector();
  const LocalVector floors = space_.communicator().any(!noise.empty()) ? local_sizes(noise) : LocalVector();
  for (Field& field : fields_) {
    const Interval now = dof_range(space_, field.blocks, state);
    // Relative to itself, a power of t from zero errs alike in every step, however short.
    if (field.expected == 0 && field.all.width() == 0)
      field.expected = policy::least_range_share * field.scale(now);
    const double expected = field.all.width() < field.expected ? field.expected : 0;
    const double rounding = policy::negligible * std::max(field.all.width(), expected);
    double scale = field.scale(now);
    if (tolerance.relative > 0) scale = std::min(scale, std::max({now.magnitude(), expected, rounding}));
    for (int k = space_.block_begin(field.blocks.begin); k < space_.block_begin(field.blocks.end); ++k) {
      const double size = sizes.empty() ? now.magnitude() : sizes[k];
      const double own = sizes.empty() ? scale
                                       : std::clamp(std::max(size, expected),
                                                    scale * policy::harmless_growth / amplification, scale);
      errors[k] = std::max({tolerance.of_scale > 0 ? tolerance.of_scale * own : policy::negligible * own,
                            tolerance.absolute + tolerance.relative * std::abs(state[k]),
                            floors.empty() ? 0 : policy::noise_factor * floors[k], policy::negligible * size,
                            std::numeric_limits<double>::epsilon() * now.magnitude(), policy::least_size});
    }
  }
  return errors;
}

Interval FieldScales::relative(const StepTolerance& tolerance) const {
  Interval shares = empty_interval;
  for (const Field& field : fields_) {
    const double scale = field.scale(field.latest);
    const double allowed =
        tolerance.absolute + tolerance.relative * std::max(field.latest.magnitude(), field.expected);
    if (scale > 0) shares.take_in(allowed / scale);
  }
  return shares;
}

std::vector<FieldScales::Change> FieldScales::measure(const LocalVector& change) const {
  std::vector<Change> changes;
  for (const Field& field : fields_) {
    const double size = dof_range(space_, field.blocks, change).magnitude();
    changes.push_back(
        {size, std::max(size, field.scale(field.latest)), policy::negligible * field.latest.magnitude()});
  }
  return changes;
}

double FieldScales::relative(const LocalVector& change) const {
  double largest = 0;
  for (const auto& [size, scale, noise] : measure(change)) {
    if (size > noise) largest = std::max(largest, size / scale);
  }
  return largest;
}

double FieldScales::overestimate() const {
  double largest = 0;
  for (const Field& field : fields_) {
    if (field.expected > std::max(field.all.width(), policy::negligible * field.all.magnitude()))
      largest = std::max(largest, field.expected / field.all.width());
  }
  return largest;
}

double FieldScales::magnitude() const {
  double largest = 0;
  for (const Field& field : fields_) largest = std::max(largest, field.latest.magnitude());
  return largest;
}

double FieldScales::growth() const {
  double largest = 0;
  for (const Field& field : fields_) {
    if (const double size = std::max(field.first.magnitude(), field.expected); size > 0)
      largest = std::max(largest, field.latest.magnitude() / size);
  }
  return largest;
}

}  // namespace lsfem::detail
