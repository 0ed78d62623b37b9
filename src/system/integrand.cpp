#include "system/integrand.hpp"

#include <algorithm>
#include <map>

namespace lsfem::detail {
namespace {

using symbol::Role;

/// The derivatives by the jets in a role that are not plainly zero.
std::map<int, Expression> derivatives(const Expression& expression, Role role) {
  std::map<int, Expression> result;
  for (const int jet : jets_in(expression, role)) {
    const Expression slope = derivative(expression, symbol::jet(role, jet));
    if (!slope.is(0)) result[jet] = slope;
  }
  return result;
}

}  // namespace

void Integrand::minimise(const Expression& residual, const Expression& weight) {
  if (!residual.is(0)) equations.push_back({residual, weight});
}

void Integrand::minimise(const VectorExpression& residual, const Expression& weight) {
  for (const Expression& component : residual) minimise(component, weight);
}

Expression Integrand::functional() const {
  Expression sum = watched;
  for (const auto& [residual, weight] : equations) sum += weight * square(residual);
  return sum;
}

std::vector<Expression> values_of(const std::vector<Coefficient>& coefficients) {
  std::vector<Expression> values(coefficients.size());
  std::ranges::transform(coefficients, values.begin(), &Coefficient::value);
  return values;
}

std::vector<Coefficient> residual_coefficients(const Integrand& integrand, const Expression& measure) {
  std::map<int, Expression> rows = derivatives(measure * integrand.weak, Role::test);
  for (const auto& [residual, weight] : integrand.equations) {
    for (const auto& [row, slope] : derivatives(residual, Role::state))
      rows[row] += measure * weight * residual * slope;
  }
  std::vector<Coefficient> result;
  result.reserve(rows.size());
  for (const auto& [row, value] : rows) result.push_back({row, 0, value});
  return result;
}

std::vector<Coefficient> jacobian_coefficients(const Integrand& integrand, const Expression& measure,
                                               Linearisation linearisation, bool symmetric) {
  std::map<std::pair<int, int>, Expression> entries;
  const auto add_row = [&](int row, const Expression& factor, const std::map<int, Expression>& columns) {
    for (const auto& [column, value] : columns) entries[{row, column}] += factor * value;
  };
  for (const auto& [row, value] : derivatives(integrand.weak, Role::test))
    add_row(row, measure, derivatives(value, Role::state));
  for (const auto& [residual, weight] : integrand.equations) {
    const std::map<int, Expression> slopes = derivatives(residual, Role::state);
    for (const auto& [row, slope] : slopes) {
      add_row(row, measure * weight * slope, slopes);
      if (linearisation == Linearisation::exact)
        add_row(row, measure * weight * residual, derivatives(slope, Role::state));
    }
  }
  std::vector<Coefficient> result;
  for (const auto& [place, value] : entries) {
    const auto [row, column] = place;
    const auto mirror = entries.find({column, row});
    result.push_back(
        {row, column, symmetric && row > column && mirror != entries.end() ? mirror->second : value});
  }
  return result;
}

}  // namespace lsfem::detail
