// A field of an earlier result, or of all the times of a series, as data for another problem.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/parallel.hpp"
#include "expression/expression.hpp"

namespace lsfem::detail {

struct StoredField {
  std::vector<Expression> components;  // of the position; those of a series also of t
  bool is_vector = false;
  std::string description;  // for the report
};

struct FieldRequest {
  std::string path;
  std::string name;    // if empty: a flow's `volume_flux`, and else the first field
  std::string origin;  // for messages about its use
  bool follows_time = false;
  /// If it does not: the time at which a series is taken. By default that is its last.
  std::optional<double> time = {};
};

/// The file of one time, in the folder of a series, is no series. Each rank reads an even share. Collective.
StoredField read_stored_field(const Communicator& communicator, const FieldRequest& request);

}  // namespace lsfem::detail
