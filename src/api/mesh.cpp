#include "lsfem/mesh.hpp"

#include "api/cell_lists.hpp"
#include "api/embedding.hpp"
#include "api/periodic_sides.hpp"
#include "api/solution_fields.hpp"
#include "api/state.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "equilibration/policy.hpp"
#include "expression/cell_data.hpp"
#include "mesh/distribute.hpp"
#include "mesh/geometry.hpp"
#include "mesh/local_refinement.hpp"
#include "mesh/refine.hpp"

namespace lsfem {
namespace {

using detail::Access;
using detail::MeshState;

std::shared_ptr<const MeshState> built(const MeshState& state) {
  return detail::collectively(*state.session, [&] {
    if (state.domain && state.domain->mesh.is_adapted)
      return std::make_shared<const MeshState>(state.with(state.domain->owner));
    const detail::Basis basis = {1, state.source->has_splines, 0};
    state.source->check_size(state.refinements, basis, {detail::Family::lagrange});
    return std::make_shared<const MeshState>(state.with_refinements(state.refinements, basis));
  });
}

Mesh changed(MeshState state, const std::function<void(detail::MeshSource&)>& change) {
  if (state.domain->mesh.is_adapted)
    throw detail::input_error("a mesh must be cut, scaled, turned or joined before it is adapted");
  auto source = std::make_shared<detail::MeshSource>(*state.source);
  change(*source);
  detail::collectively(*state.session, [&] {
    adopt_periodic_sides(*source, state.boundaries);
    return true;
  });
  state.source = std::move(source);
  return Access::make<Mesh>(built(state));
}

/// Nothing if it holds anything else.
std::optional<detail::Expression> of_position(const Scalar& quantity, int dimension) {
  const detail::Quantity& given = Access::of(quantity);
  if (given.system != 0) return std::nullopt;
  const detail::Expression expression = detail::Fields(dimension).pull_back(given.expression);
  const std::vector<int> inputs = variables(expression);
  return inputs.empty() || inputs.back() <= detail::symbol::coordinate(2) ? std::optional(expression)
                                                                          : std::nullopt;
}

Point centre_of(const detail::Mesh& mesh, int cell) {
  return place_in(mesh, cell, reference_cell(mesh.cells[cell].shape).centre());
}

/// With these local cells halved. Collective.
Mesh halved_at(const MeshState& state, const std::vector<bool>& marks) {
  refuse_local_refinement(state);
  const detail::Mesh& mesh = state.domain->mesh;
  const double least = std::pow(detail::policy::negligible_mismatch * state.domain->length, mesh.dimension);
  std::vector<detail::Parcel> wishes;
  mesh.communicator.agree([&] {
    for (int c = 0; c < detail::count(marks); ++c) {
      if (!marks[c]) continue;
      wishes.push_back({centre_of(mesh, c), std::ldexp(mesh.cells[c].mean_determinant, -mesh.dimension)});
      if (wishes.back().size < least)
        throw detail::input_error("the cell at {} is as small as double precision allows",
                                  detail::format_point(wishes.back().place, mesh.space_dimension()));
    }
  });
  const double marked = mesh.communicator.sum(static_cast<double>(wishes.size()));
  if (marked == 0) return Access::make<Mesh>(std::make_shared<const MeshState>(state));
  check_room(mesh, static_cast<double>(mesh.total_cells()) + std::ldexp(marked, mesh.dimension),
             mesh.communicator.memory());
  detail::Mesh cells = mesh;
  cells.carried_degree = 0;
  cells.carried.clear();
  return Access::make<Mesh>(
      std::make_shared<const MeshState>(state.with(rebalance(refined_to(std::move(cells), wishes)))));
}

/// `origin` is a box, a path or arrays. `more` are the last arguments of its `MeshSource`.
template <class Origin, class... More>
Mesh mesh_from(const Session& session, const Origin& origin, More... more) {
  MeshState state{Access::state(session)};
  state.source = detail::collectively(*state.session, [&] {
    constexpr bool is_box = std::is_same_v<Origin, detail::Box>;
    detail::Console console =
        is_box ? detail::Console() : detail::Console::for_warnings(state.session->communicator());
    auto source =
        std::make_shared<detail::MeshSource>(state.session->communicator(), origin, console, more...);
    if (is_box) state.warnings = console.warnings();
    return source;
  });
  return Access::make<Mesh>(built(state));
}

}  // namespace

Session::Session(int argc, char** argv)
    : state_(std::make_shared<detail::Session>(std::vector<std::string>(argv, argv + argc))) {}

Session::Session(int argc, char** argv, MPI_Comm communicator) {
  if (communicator == MPI_COMM_NULL)
    throw detail::input_error(
        "the communicator is MPI_COMM_NULL, so this rank is outside it; make the session on the ranks inside "
        "alone");
  state_ = std::make_shared<detail::Session>(std::vector<std::string>(argv, argv + argc), communicator);
}

int Session::rank() const { return state_->rank(); }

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
  detail::Box own = {.cells = box.cells,
                     .lower = box.lower,
                     .upper = box.upper,
                     .map_degree = box.map_degree,
                     .simplices = box.simplices};
  if (!box.map.empty() && box.map.size() != box.cells.size())
    throw detail::input_error("Box::map has {} entries, but Box::cells has {}", box.map.size(),
                              box.cells.size());
  if (const int most = detail::highest_map_degree(box.simplices); box.map_degree < 1 || box.map_degree > most)
    throw detail::input_error("Box::map_degree must be from 1 to {}, not {}", most, box.map_degree);
  for (const Scalar& coordinate : box.map) {
    const auto expression = of_position(coordinate, std::min(3, detail::count(box.cells)));
    if (!expression) throw detail::input_error("Box::map may depend on the position alone");
    own.map.push_back(*expression);
  }
  return mesh_from(session, own);
}

Mesh Mesh::read(const Session& session, const std::string& path) { return mesh_from(session, path); }

Mesh Mesh::read(const Session& session, const std::string& path, double cell_size) {
  if (!(cell_size > 0 && std::isfinite(cell_size)))
    throw detail::input_error("cells cannot have the size {}", cell_size);
  return mesh_from(session, path, /*is_periodic=*/false, cell_size);
}

Mesh detail::mesh_from_arrays(const lsfem::Session& session, const MeshArrays& arrays) {
  return mesh_from(session, arrays);
}

int Mesh::dimension() const { return state_->domain->mesh.space_dimension(); }

Mesh Mesh::refined(int times) const {
  constexpr int most_times = 100;  // keeps the sum from overflowing; the size is checked later
  if (times < 0 || times > most_times) throw detail::input_error("a mesh cannot be refined {} times", times);
  MeshState state = *state_;
  for (int level = 0; level < times && state.domain->mesh.is_adapted; ++level) {
    state = detail::collectively(*state.session, [&] {
      const detail::Mesh& cells = state.domain->mesh;
      check_room(cells,
                 std::ldexp(static_cast<double>(cells.total_cells()), cells.dimension * (times - level)),
                 cells.communicator.memory());
      return state.with(refine(cells));
    });
  }
  if (!state.domain->mesh.is_adapted) state.refinements += times;
  return Access::make<Mesh>(built(state));
}

Mesh Mesh::refined(const Scalar& where) const {
  return detail::collectively(*state_->session, [&] {
    const detail::Mesh& mesh = state_->domain->mesh;
    const detail::Quantity& given = Access::of(where);
    const auto test = of_position(Access::scalar(with_solutions_as_data(given), given.system), dimension());
    if (!test)
      throw detail::input_error(
          "the test for cells to refine may hold only the position, and fields as solution[u] gives them");
    for (const auto& data : cell_data_in(*test)) data->bring_to(state_->domain);
    std::vector<detail::Side> cells(mesh.cells.size());
    for (int c = 0; c < detail::count(cells); ++c) cells[c] = {c, detail::whole_cell};
    // A comparison would hide that a field has no value.
    detail::Expression missing;
    for (const auto& data : cell_data_in(*test))
      missing += select(where_needed(*test, *data),
                        1 - less(abs(detail::Expression::component(data, 0)), HUGE_VAL), 0);
    std::vector<bool> marks(cells.size());
    mesh.communicator.agree([&] {
      at_centres(mesh, cells, {{*test, missing, 0}}, [&](detail::Side side, const Point& value) {
        if (std::isnan(value[0]) || value[1] != 0)
          throw detail::input_error("the test for cells to refine has no value at {}",
                                    detail::format_point(centre_of(mesh, side.cell), dimension()));
        marks[side.cell] = value[0] != 0;
      });
    });
    return halved_at(*state_, marks);
  });
}

Mesh Mesh::refined(const std::vector<bool>& marks) const {
  return detail::collectively(*state_->session, [&] {
    const detail::Mesh& mesh = state_->domain->mesh;
    const detail::GlobalIndex cells = mesh.total_cells();
    if (mesh.communicator.any(std::ssize(marks) != cells))
      throw detail::input_error("there are {} marks, but the mesh has {} cells", marks.size(), cells);
    return halved_at(*state_, entries_of_own_cells(mesh, marks));
  });
}

std::vector<Point> Mesh::cell_centres() const {
  return detail::collectively(*state_->session, [&] {
    const detail::Mesh& mesh = state_->domain->mesh;
    std::vector<Point> own(mesh.cells.size());
    for (int c = 0; c < detail::count(own); ++c) own[c] = centre_of(mesh, c);
    return list_of_all_cells(mesh, own);
  });
}

Mesh Mesh::subdomain(const std::vector<std::string>& regions) const {
  return changed(*state_, [&](detail::MeshSource& source) {
    detail::collectively(*state_->session, [&] {
      source.keep_regions(regions);
      return true;
    });
  });
}

Mesh Mesh::scaled(double factor) const {
  if (!(factor > 0 && std::isfinite(factor)))
    throw detail::input_error("a mesh cannot be scaled by {}", factor);
  if (!state_->boundaries.empty()) throw detail::input_error("scaled() must come before with_boundary()");
  return changed(*state_, [&](detail::MeshSource& source) { source.scale *= factor; });
}

Mesh Mesh::axisymmetric(int axis) const {
  if (axis != 0 && axis != 1) throw detail::input_error("the axis must be 0 for x or 1 for y, not {}", axis);
  return changed(*state_, [&](detail::MeshSource& source) { source.radial = 1 - axis; });
}

Mesh Mesh::periodic(const std::string& first, const std::string& second) const {
  MeshState state = *state_;
  state.warnings.clear();
  return changed(state, [&](detail::MeshSource& source) { source.periodic.emplace_back(first, second); });
}

Mesh Mesh::with_boundary(const std::string& name, const Scalar& test) const {
  const auto expression = of_position(test, dimension());
  if (name.empty() || !expression)
    throw detail::input_error("a new boundary needs a name, and a test of the position alone");
  MeshState state = *state_;
  state.boundaries.push_back({name, *expression, "the boundary " + name});
  return Access::make<Mesh>(built(state));
}

}  // namespace lsfem
