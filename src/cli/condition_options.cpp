#include "cli/condition_options.hpp"

#include <algorithm>

#include "api/state.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

struct Claim : ConditionOption {
  int part;
};

int part_of(const ConditionOption& given, const Domain& domain) {
  return in_context("-" + given.option, [&] { return part_with_facets(domain, given.name, true); });
}

/// Gives claim k the names of the earlier ones that overlap it.
void find_overlaps(const Options& options, const Domain& domain, std::vector<Claim>& claims, int k) {
  const Boundary& boundary = domain.boundary;
  Claim& claim = claims[k];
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
    if (overlap > 0) claim.stronger.push_back(other.name);
    const bool is_inside = overlap == boundary.total(other.part) && overlap < boundary.total(claim.part);
    const bool agrees = other.kind == claim.kind && claim.kind != "power" &&
                        options.values().at(other.option) == options.values().at(claim.option);
    if (overlap == 0 || is_inside || agrees ||
        boundary.is_from_mesh(other.part) != boundary.is_from_mesh(claim.part))
      continue;
    throw input_error(
        "-{} and -{} set different conditions on the same facets; drop one, or name a smaller part with "
        "-boundary_NAME",
        other.option, claim.option);
  }
}

}  // namespace

std::vector<ConditionOption> read_conditions(const Options& options, const Domain& domain,
                                             const std::vector<std::string>& kinds,
                                             const std::function<bool(const ConditionOption&)>& is_wanted) {
  std::vector<ConditionOption> found;
  std::vector<Claim> claims;
  for (const std::string& kind : kinds) {
    for (const std::string& name : options.suffixes(kind)) {
      const ConditionOption given = {kind, fmt::format("{}_{}", kind, name), name};
      if (is_wanted(given)) claims.push_back({given, part_of(given, domain)});
    }
    if (!options.has(kind) || !is_wanted({kind, kind, ""})) continue;
    if (!found.empty())
      throw input_error(
          "-{0} and -{1} both apply to the rest of the boundary; add a name to one, as in -{1}_NAME",
          found[0].kind, kind);
    found.push_back({kind, kind, ""});
  }
  std::ranges::stable_sort(claims, {}, [&](const Claim& claim) {
    return std::pair(domain.boundary.is_from_mesh(claim.part), domain.boundary.total(claim.part));
  });
  for (int k = 0; k < count(claims); ++k) find_overlaps(options, domain, claims, k);
  found.insert(found.end(), claims.rbegin(), claims.rend());
  return found;
}

}  // namespace lsfem::detail
