#include "app/boundary_options.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

constexpr std::array<const char*, 5> kinds = {"dirichlet", "neumann", "robin", "inflow", "contact"};

struct Claim {
  std::string kind;
  std::string option;
  int part;
};

/// The conditions with a name, the strongest claim first.
std::vector<Claim> named_conditions(const Options& options, const Domain& domain) {
  const Boundary& boundary = domain.boundary;
  std::vector<Claim> claims;
  for (const char* kind : kinds) {
    for (const std::string& name : options.suffixes(kind)) {
      const std::string option = fmt::format("{}_{}", kind, name);
      if (point_group(domain, name) != nullptr) {
        if (std::string_view(kind) == "dirichlet") continue;
        throw input_error("-{}: '{}' is a group of points, which have no area for a flux", option, name);
      }
      const int part =
          in_context("-" + option, [&] { return find_group(boundary.parts(), name, "boundary"); });
      if (boundary.is_periodic(part))
        throw input_error("-{}: '{}' is periodic, and so takes no condition", option, name);
      if (boundary.total(part) == 0 && domain.mesh.radial && std::string_view(kind) == "neumann") continue;
      if (boundary.total(part) == 0 && domain.mesh.radial)
        throw input_error("-{}: '{}' has no facet beside the axis, which takes no condition", option, name);
      if (boundary.total(part) == 0)
        throw input_error(
            "-{}: '{}' has no facet: it is collapsed, or the "
            "cells beside it are in no physical group and so were not saved",
            option, name);
      claims.push_back({kind, option, part});
    }
  }
  std::ranges::stable_sort(claims, {}, [&](const Claim& claim) {
    return std::pair(boundary.is_from_mesh(claim.part), boundary.total(claim.part));
  });
  return claims;
}

/// Between claim k and the stronger ones.
void refuse_overlaps(const Options& options, const Domain& domain, const std::vector<Claim>& claims, int k) {
  const Boundary& boundary = domain.boundary;
  const Claim& claim = claims[k];
  std::vector<bool> is_member(boundary.all_sides().size());
  for (const int side : boundary.members(claim.part)) is_member[side] = true;
  std::vector<double> overlaps(k);
  for (int earlier = 0; earlier < k; ++earlier) {
    for (const int side : boundary.members(claims[earlier].part))
      overlaps[earlier] += is_member[side] ? 1 : 0;
  }
  domain.mesh.communicator.sum_each(overlaps);
  for (int earlier = 0; earlier < k; ++earlier) {
    const Claim& other = claims[earlier];
    const auto overlap = static_cast<GlobalIndex>(overlaps[earlier]);
    const bool is_inside = overlap == boundary.total(other.part) && overlap < boundary.total(claim.part);
    const bool agrees = other.kind == claim.kind && options.text(other.option) == options.text(claim.option);
    if (overlap == 0 || is_inside || agrees ||
        boundary.is_from_mesh(other.part) != boundary.is_from_mesh(claim.part))
      continue;
    throw input_error("-{} and -{} set different conditions on the same facets; drop one", other.option,
                      claim.option);
  }
}

std::string condition_for_the_rest(const Options& options) {
  if (options.has("contact"))
    throw input_error("-contact needs the name of an inner surface, as in -contact_joint 5000");
  std::string found;
  for (const char* kind : kinds) {
    if (!options.has(kind)) continue;
    if (!found.empty())
      throw input_error(
          "-{} and -{} both apply to all the boundary that is left; add a name to one, as in -{}_xmin", found,
          kind, kind);
    found = kind;
  }
  return found;
}

std::string describe_rest(const Domain& domain, const std::vector<int>& holders, bool is_all) {
  if (is_all) return domain.mesh.periodicity ? "the boundary that is not periodic" : "the whole boundary";
  const Boundary& boundary = domain.boundary;
  std::vector<std::string> names;
  std::vector<int> named = holders;
  for (int part = 0; part < count(boundary.parts()); ++part) {
    const std::vector<int>& members = boundary.members(part);
    const bool is_touched =
        std::any_of(members.begin(), members.end(), [&](int side) { return holders[side] >= 0; });
    const bool is_inner =
        std::ranges::any_of(members, [&](int side) { return side >= count(boundary.sides()); });
    if (domain.mesh.communicator.any(is_touched || is_inner) || boundary.total(part) == 0) continue;
    names.push_back(boundary.parts()[part].title());
    for (const int side : members) named[side] = 0;
  }
  constexpr int most_listed = 12;
  if (names.empty() || count(names) > most_listed) return "the rest of the boundary";
  return join(names, ", ") + (domain.mesh.communicator.any(
                                  std::count(named.begin(), named.begin() + count(boundary.sides()), -1) > 0)
                                  ? " and the rest of the boundary"
                                  : "");
}

}  // namespace

const Group* point_group(const Domain& domain, const std::string& name) {
  const auto is_meant = [&](const Group& group) {
    return group.is_called(name) || to_integer(name) == group.number;
  };
  const auto found = std::ranges::find_if(domain.mesh.point_groups, is_meant);
  return found == domain.mesh.point_groups.end() || std::ranges::any_of(domain.boundary.parts(), is_meant)
             ? nullptr
             : &*found;
}

std::vector<BoundaryShare> share_boundary(const Options& options, const Domain& domain,
                                          const std::vector<BoundaryPlace>& posed) {
  const Boundary& boundary = domain.boundary;
  const Communicator& communicator = domain.mesh.communicator;
  const std::vector<Claim> claims = named_conditions(options, domain);
  std::vector<int> holders(boundary.all_sides().size(), -1);
  std::vector<BoundaryShare> shares;
  const auto take = [&](BoundaryShare share, const std::vector<int>& members, GlobalIndex wanted) {
    for (const int side : members) {
      if (holders[side] >= 0) continue;
      holders[side] = count(shares);
      share.place.sides.push_back(boundary.all_sides()[side]);
    }
    const GlobalIndex facets = communicator.sum(GlobalIndex{count(share.place.sides)});
    if (facets < wanted) share.place.where = "the rest of " + share.place.where;
    if (facets > 0) shares.push_back(std::move(share));
  };
  for (int k = 0; k < count(claims); ++k) {
    const Claim& claim = claims[k];
    refuse_overlaps(options, domain, claims, k);
    take({claim.option, {boundary.parts()[claim.part].title(), {}, claim.part}}, boundary.members(claim.part),
         boundary.total(claim.part));
  }
  for (int k = count(posed) - 1; k >= 0; --k) {
    const std::set<Side> sides(posed[k].sides.begin(), posed[k].sides.end());
    std::vector<int> members;
    for (int side = 0; side < count(holders); ++side) {
      if (sides.contains(boundary.all_sides()[side])) members.push_back(side);
    }
    take({"", {posed[k].where, {}, posed[k].part}, k}, members,
         communicator.sum(GlobalIndex{count(members)}));
  }
  std::vector<int> all(boundary.sides().size());
  std::iota(all.begin(), all.end(), 0);
  take({condition_for_the_rest(options), {describe_rest(domain, holders, shares.empty()), {}}}, all, 0);
  return shares;
}

}  // namespace lsfem::detail
