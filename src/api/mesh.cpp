#include "lsfem/mesh.hpp"

#include "api/state.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem {
namespace {

using detail::Access;
using detail::MeshState;

std::shared_ptr<const MeshState> built(MeshState state) {
  return detail::collectively(*state.session, [&] {
    const detail::Basis basis = {1, state.source->has_splines(), 0};
    state.source->check_size(state.refinements, basis, 1);
    auto domain = state.source->make(state.source->make_mesh(state.refinements, basis));
    for (const auto& [name, test] : state.boundaries) domain->boundary.add_part(name, test);
    state.domain = std::move(domain);
    return std::make_shared<const MeshState>(state);
  });
}

/// By way of the drivers' options, which have all the checks.
std::shared_ptr<const MeshState> from_options(const Session& session,
                                              const std::map<std::string, std::string>& options) {
  MeshState state{Access::state(session), std::make_shared<detail::Inputs>(detail::Options(options)), {}};
  state.source = detail::collectively(*state.session, [&] {
    detail::Console console = detail::Console::for_warnings(state.session->communicator());
    auto source =
        std::make_shared<detail::DomainOptions>(*state.inputs, state.session->communicator(), console);
    source->refuse_codimension();
    return source;
  });
  return built(state);
}

template <class Numbers>
std::string list_of(const Numbers& numbers, std::size_t size) {
  std::vector<std::string> words(std::min(size, numbers.size()));
  for (std::size_t k = 0; k < words.size(); ++k) words[k] = fmt::format("{}", numbers[k]);
  return detail::join(words, ",");
}

}  // namespace

Session::Session(int argc, char** argv, MPI_Comm communicator)
    : state_(std::make_shared<detail::Session>(std::vector<std::string>(argv, argv + argc), communicator)) {}

int Session::rank() const { return state_->communicator().rank(); }

Boundary Boundary::all() {
  Boundary whole("");
  whole.names_.clear();
  return whole;
}

Boundary::Boundary(std::vector<std::string> names) : names_(std::move(names)) {
  if (names_.empty())
    throw detail::input_error("the list of boundaries is empty; the whole boundary is Boundary::all()");
}

Mesh Mesh::box(const Session& session, const Box& box) {
  return Access::make<Mesh>(from_options(session, {{"cells", list_of(box.cells, box.cells.size())},
                                                   {"lower", list_of(box.lower, box.cells.size())},
                                                   {"upper", list_of(box.upper, box.cells.size())},
                                                   {"cell_type", box.simplices ? "simplex" : "tensor"}}));
}

Mesh Mesh::read(const Session& session, const std::string& path) {
  return Access::make<Mesh>(from_options(session, {{"mesh", path}}));
}

int Mesh::dimension() const { return state_->domain->mesh.dimension; }

Mesh Mesh::refined(int times) const {
  if (times < 0 || times > 100) throw detail::input_error("a mesh cannot be refined {} times", times);
  MeshState state = *state_;
  state.refinements += times;
  return Access::make<Mesh>(built(state));
}

Mesh Mesh::with_boundary(const std::string& name, const Scalar& test) const {
  const detail::Quantity& given = Access::of(test);
  const detail::Expression expression =
      given.system == 0 ? detail::Fields(dimension()).pull_back(given.expression) : 0;
  const std::vector<int> inputs = variables(expression);
  if (name.empty() || given.system != 0 || (!inputs.empty() && inputs.back() > detail::symbol::coordinate(2)))
    throw detail::input_error("a new boundary needs a name, and a test of the position alone");
  MeshState state = *state_;
  state.boundaries.emplace_back(name, expression);
  return Access::make<Mesh>(detail::in_context("the boundary " + name, [&] { return built(state); }));
}

}  // namespace lsfem
