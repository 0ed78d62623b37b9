// The scales that the error of a time step is measured in: for each field, the range of its values so far.
#pragma once

#include "time/scheme_options.hpp"
#include "time/stage.hpp"

namespace lsfem::detail {

/// The least and the largest dof of these blocks. Collective.
Interval dof_range(const Space& space, Dynamics::Blocks blocks, const LocalVector& state);

/// What takes a state is collective.
class FieldScales {
 public:
  FieldScales(const Space& space, const std::vector<Dynamics::Blocks>& fields, const LocalVector& first);

  void take_in(const LocalVector& state);
  /// Whether some field has no range that tells what is to come.
  [[nodiscard]] bool is_flat() const;
  /// Takes a share of the ranges of trial steps as the least scales. A field that starts small may grow from
  /// there, as a population does, so that it keeps its own size.
  void expect(const FieldScales& trial, bool is_from_zero);

  /// The error that the tolerance allows each dof, in the scales with this state too; zero if it is in no
  /// field. If errors may yet grow by the factor `amplification`, small values around a dof lower its scale
  /// by up to that. Under a relative tolerance, the scale follows a decay all the way. The error is no less
  /// than the `noise` around the dof, if there is any.
  LocalVector errors(const StepTolerance& tolerance, const LocalVector& state, double amplification,
                     const LocalVector& noise);
  /// The errors that the tolerance allows the largest dof of each field, over the field's scale.
  [[nodiscard]] Interval relative(const StepTolerance& tolerance) const;
  /// The largest entry of a change, over its field's scale.
  [[nodiscard]] double relative(const LocalVector& change) const;
  struct Change {
    double largest;
    double scale;  // with the change
    double noise;  // of the solver
  };
  /// For each field.
  [[nodiscard]] std::vector<Change> measure(const LocalVector& change) const;
  [[nodiscard]] Interval range(int field, const LocalVector& state) const {
    return dof_range(space_, fields_[field].blocks, state);
  }
  [[nodiscard]] double scale(int field) const { return fields_[field].scale(fields_[field].latest); }
  /// The expected scale over the range that a field has had, if that is more than 1 and than rounding.
  [[nodiscard]] double overestimate() const;
  [[nodiscard]] const Interval& latest(int field) const { return fields_[field].latest; }
  [[nodiscard]] const Interval& all(int field) const { return fields_[field].all; }
  /// Of the last state.
  [[nodiscard]] double magnitude() const;
  /// Its magnitude over that of the first state, or over the expected scale.
  [[nodiscard]] double growth() const;

 private:
  struct Field {
    [[nodiscard]] double scale(const Interval& now) const;

    Dynamics::Blocks blocks;
    Interval first = empty_interval;
    Interval latest = empty_interval;
    Interval all = empty_interval;
    double expected = 0;
    double recent = 0;  // the largest magnitude of late
  };

  /// For each dof, the largest magnitude in its cells.
  [[nodiscard]] LocalVector local_sizes(const LocalVector& state) const;

  const Space& space_;
  std::vector<Field> fields_;
};

}  // namespace lsfem::detail
