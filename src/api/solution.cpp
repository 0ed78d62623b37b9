#include "lsfem/solution.hpp"

#include "api/state.hpp"
#include "app/outputs.hpp"
#include "base/text.hpp"

namespace lsfem {

double Solution::evaluate(const Scalar& quantity, const Point& point) const {
  return evaluate(quantity, std::span(&point, 1))[0];
}

std::vector<double> Solution::evaluate(const Scalar& quantity, std::span<const Point> points) const {
  return detail::collectively(state_->session(), [&] {
    const detail::SingleRun& run = *state_->run;
    for (const Point& point : points) {
      if (std::any_of(point.begin() + run.domain().mesh.dimension, point.end(),
                      [](double x) { return x != 0; }))
        throw detail::input_error("the point {} has more coordinates than the mesh",
                                  detail::format_point(point, 3));
    }
    return run.evaluate({state_->system.own(quantity, false)},
                        locate(run.domain().mesh, {points.begin(), points.end()}))[0];
  });
}

double Solution::integrate(const Scalar& quantity) const {
  const detail::SingleRun& run = *state_->run;
  return detail::collectively(state_->session(),
                              [&] { return run.integrate(state_->system.own(quantity, false), {}); });
}

double Solution::integrate(const Scalar& quantity, const Boundary& boundary) const {
  const detail::SingleRun& run = *state_->run;
  return detail::collectively(state_->session(), [&] {
    return run.integrate(state_->system.own(quantity, true), state_->system.sides(boundary));
  });
}

Scalar Solution::data(const Scalar& quantity) const {
  const detail::SingleRun& run = *state_->run;
  const detail::Expression lowered = run.pull_back(state_->system.own(quantity, false));
  return function(detail::collectively(
      state_->session(), [&] { return local_interpolant(run.space(), run.values(), lowered); }));
}

double Solution::estimate() const { return state_->run->results().estimate.value_or(0); }

std::vector<std::string> Solution::warnings() const { return state_->warnings; }

void Solution::write(const std::string& path) const {
  detail::collectively(state_->session(), [&] {
    const detail::SingleRun& run = *state_->run;
    std::map<std::string, std::string> values = state_->system.mesh.inputs->values();
    values["output"] = path;
    const detail::Options options(values);
    check_output_paths(options, state_->session().communicator());
    write_output(options, run.results(), run);
    return true;
  });
}

}  // namespace lsfem
