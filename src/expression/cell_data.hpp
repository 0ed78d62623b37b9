// Data that are a polynomial on each cell of a mesh of their own, such as a field of an earlier solution. In
// an expression, each component is a `call`. So it has a value at any point, and no analysis looks into it.
// But where the points are those of a rule on known cells, all components are evaluated at once, and from the
// side of these cells.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/non_copyable.hpp"
#include "base/numeric.hpp"
#include "expression/expression.hpp"

namespace lsfem::detail {

struct BatchPoints;
struct Domain;

class CellData : NonCopyable {
 public:
  virtual ~CellData() = default;

  /// Brings each rank what it needs on its cells of this domain. Values are known only there. Collective,
  /// unless it was done before.
  virtual void bring_to(const std::shared_ptr<const Domain>& domain) const = 0;
  /// Not a number outside the data's mesh, as in the next.
  [[nodiscard]] virtual double value(const Point& point, int component) const = 0;
  /// Sets `values[component * points + q]`. Returns false if the data were not brought to the batch's mesh.
  virtual bool evaluate(const BatchPoints& points, std::span<Pack> values) const = 0;

  std::string path;    // of the file that they were read from
  std::string origin;  // for messages
  int dimension = 0;   // of the space
  int components = 1;
  /// Not empty if these data only stand in for a series at times that it does not have: the times that it
  /// has.
  std::string known_times;
};

/// Each once.
std::vector<std::shared_ptr<const CellData>> cell_data_in(const Expression& expression);

/// Not zero where the value of `datum` needs that of `data`. A test counts only if it is one of the position
/// and the region, or of such data.
Expression where_needed(const Expression& datum, const CellData& data);

}  // namespace lsfem::detail
