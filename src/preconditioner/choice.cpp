#include "preconditioner/choice.hpp"

#include "preconditioner/block_diagonal.hpp"
#include "preconditioner/multilevel.hpp"
#include "preconditioner/policy.hpp"
#include "preconditioner/substructuring.hpp"

namespace lsfem::detail {

// On a cell that is neither affine nor a tensor product, the matrix-free product has dense matrices for all
// quadrature points, whereas a factorisation costs what it does on any cell. For each of its N dofs, nested
// dissection takes a time in proportion to N in a cube, and to sqrt(N T) in a plate or rod that is as thick
// as a cube of T dofs. That cube has as many cells for each boundary facet: 6 m^3 tetrahedra for 12 m^2.
bool is_thin_and_curved(const Space& space) {
  const Mesh& mesh = space.mesh();
  if (mesh.dimension < 3 || mesh.geometry_degree == 1 || typical_shape(mesh) != Shape::tetrahedron)
    return false;
  const auto cells = static_cast<double>(mesh.total_cells());
  const auto sum = [&](auto own) { return mesh.communicator.sum(static_cast<double>(own)); };
  if (2 * sum(std::ranges::count(mesh.cells, true, &Cell::affine)) > cells) return false;
  const double thickness = 2 * cells / sum(space.topology().boundary().size());
  const double share = 6 * std::pow(thickness, 3) / cells;  // T / N
  return static_cast<double>(space.global_size()) * std::sqrt(share) <= policy::least_multilevel_dofs;
}

PreconditionerChoice choose_preconditioner(const DiscreteSystem& system, const std::optional<BoxModel>& model,
                                           const std::vector<FieldModel>& fields) {
  const Space& space = system.space();
  if (!fields.empty()) {
    if (space.splines() != nullptr || space.mesh().dimension == 1) return {};
    const int least =
        space.basis().lowered.any() ? policy::least_block_diagonal_dofs / 2 : policy::least_multilevel_dofs;
    return {[fields](Jacobian& jacobian) { return std::make_unique<FieldCycle>(jacobian, fields); },
            space.global_size() > (space.mesh().dimension == 3 ? least : policy::most_factorised_dofs_2d)};
  }
  // Without a model, a scalar with a flux is most likely diffusion; if it is not, the direct solver takes
  // over.
  const bool can_cycle = (model || space.blocks() == 2) && Multilevel::suits(system);
  const bool is_diffusive = !model || model->is_diffusive;
  const bool is_convective = !is_diffusive && !system.is_definite();
  const bool is_streamlined = is_convective && space.blocks() == 1 && !model->has_waves;
  const bool is_large = space.mesh().dimension == 3 || space.global_size() > policy::most_factorised_dofs_2d;
  const bool cycle_pays = Multilevel::beats_factorisation(system) && (model || is_large) &&
                          (is_diffusive || (is_streamlined && is_large) ||
                           (is_convective && space.mesh().dimension == 3 && !model->has_waves));
  if (model && !space.topology().has_hanging_nodes() && FastDiagonalisation::suits(space) &&
      (model->is_close || !can_cycle || !(is_diffusive || is_streamlined || cycle_pays)))
    return {
        [box = *model](Jacobian& jacobian) { return std::make_unique<FastDiagonalisation>(jacobian, box); },
        model->is_close};
  if (model && Substructuring::suits(system))
    return {[](Jacobian& jacobian) { return std::make_unique<Substructuring>(jacobian); },
            model->is_close && Substructuring::beats_factorisation(space, model->untested_reaction > 0)};
  if (!can_cycle && !model && BlockDiagonal::suits(system))
    return {[](Jacobian& jacobian) { return std::make_unique<BlockDiagonal>(jacobian); },
            space.mesh().dimension == 3 && space.global_size() > policy::least_block_diagonal_dofs};
  if (!can_cycle) return {};
  return {
      [is_convective](Jacobian& jacobian) { return std::make_unique<Multilevel>(jacobian, is_convective); },
      cycle_pays};
}

}  // namespace lsfem::detail
