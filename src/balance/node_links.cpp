#include "balance/node_links.hpp"

#include "balance/policy.hpp"

namespace lsfem::detail::balance {
namespace {

/// Kirchhoff's law on a few vertices, the first of which has the potential 0.
class Network {
 public:
  void reset(int vertices) {
    size_ = vertices;
    conductances_.assign(static_cast<std::size_t>(size_) * size_, 0);
    potentials.assign(size_, 0);
  }
  double& conductance(int from, int to) { return conductances_[from * size_ + to]; }

  /// Gauss's elimination, with each pivot as a sum of conductances (Grassmann, Taksar and Heyman). Nothing
  /// cancels, so the last pivot of a part without a way to the first vertex is exactly zero.
  void solve() {
    for (int k = size_ - 1; k > 0; --k) {
      double pivot = 0;
      for (int j = 0; j < k; ++j) pivot += conductance(k, j);
      potentials[k] = pivot > 0 ? potentials[k] / pivot : 0;
      for (int j = 0; j < k && pivot > 0; ++j) conductance(k, j) /= pivot;
      for (int i = 1; i < k; ++i) {
        potentials[i] += conductance(i, k) * potentials[k];
        for (int j = 0; j < k; ++j) conductance(i, j) += conductance(i, k) * conductance(k, j);
      }
    }
    for (int k = 1; k < size_; ++k) {
      for (int j = 1; j < k; ++j) potentials[k] += conductance(k, j) * potentials[j];
    }
  }

  std::vector<double> potentials;  // before `solve`, the currents that are to leave the vertices

 private:
  int size_ = 0;
  std::vector<double> conductances_;
};

struct NodeEdge {
  int place;
  int from;
  int to;
  double share;  // the other side's of the two weights
  double jump;   // b_a + b_b, over their sum
};

/// Quasi-monotonicity (Dryja, Sarkis and Widlund): each region has a way through none that conducts much
/// worse, to the outside or, if no link leads there, to the best conductor. The outside is the first vertex.
bool is_quasi_monotone(const std::vector<NodeEdge>& edges, const std::vector<double>& conductivities) {
  std::vector<double> widest(conductivities.size(), -1);  // the least mu on the best way
  const bool is_open = std::ranges::count(edges, 0, &NodeEdge::to) > 0;
  widest[0] = HUGE_VAL;
  if (!is_open) widest[std::ranges::max_element(conductivities) - conductivities.begin()] = HUGE_VAL;
  for (int pass = 1; pass < count(widest); ++pass) {
    for (const NodeEdge& edge : edges)
      widest[edge.from] = std::max(widest[edge.from], std::min(conductivities[edge.from], widest[edge.to]));
  }
  return std::ranges::equal(widest, conductivities,
                            [](double way, double own) { return policy::harmless_contrast * way >= own; });
}

}  // namespace

int NodeLinks::add(int dof, const Key& key, double moment, double weight, double conductivity) {
  int place = first_[dof];
  while (place >= 0 && sums_[place].key != key) place = sums_[place].next;
  if (place < 0) {
    place = count(sums_);
    sums_.push_back({.key = key, .next = std::exchange(first_[dof], place)});
  }
  sums_[place].moment += moment;
  sums_[place].weight += weight;
  sums_[place].conductivity = std::max(sums_[place].conductivity, conductivity);
  return place;
}

// The sums of a dof meet on the rank that has it under an even split.
std::optional<std::vector<double>> NodeLinks::corrections(const Space& space) const {
  const Communicator& communicator = space.communicator();
  const int ranks = communicator.size();
  if (ranks == 1) return solve();
  struct Message {
    GlobalIndex dof;
    Sums sums;
  };
  const std::vector<GlobalIndex> numbers = space.global_dofs();
  std::vector<std::vector<Message>> messages(ranks);
  std::vector<std::vector<int>> places(ranks);
  for (int dof = 0; dof < count(first_); ++dof) {
    for (int place = first_[dof]; place >= 0; place = sums_[place].next) {
      const int rank = share_owner(space.global_size(), numbers[dof], ranks);
      messages[rank].push_back({numbers[dof], sums_[place]});
      places[rank].push_back(place);
    }
  }
  messages = communicator.exchange(std::move(messages));
  const GlobalIndex begin = share_begin(space.global_size(), communicator.rank(), ranks);
  NodeLinks all(static_cast<int>(share_begin(space.global_size(), communicator.rank() + 1, ranks) - begin));
  std::vector<std::vector<int>> sources(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const auto& [dof, sums] : messages[rank])
      sources[rank].push_back(
          all.add(static_cast<int>(dof - begin), sums.key, sums.moment, sums.weight, sums.conductivity));
  }
  const std::optional<std::vector<double>> solved = all.solve();
  if (communicator.any(!solved) || !solved) return std::nullopt;
  std::vector<std::vector<double>> replies(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const int place : sources[rank]) replies[rank].push_back((*solved)[place]);
  }
  replies = communicator.exchange(std::move(replies));
  std::vector<double> found(sums_.size());
  for (int rank = 0; rank < ranks; ++rank) {
    for (int k = 0; k < count(places[rank]); ++k) found[places[rank][k]] = replies[rank][k];
  }
  return found;
}

std::optional<std::vector<double>> NodeLinks::solve() const {
  std::vector<double> found(sums_.size());
  std::vector<int> regions;
  std::vector<double> conductivities;
  std::vector<NodeEdge> edges;
  Network network;
  const auto vertex = [&](int region) {
    return static_cast<int>(std::ranges::find(regions, region) - regions.begin());
  };
  for (const int first : first_) {
    if (first < 0) continue;
    regions.assign(1, outside);
    for (int place = first; place >= 0; place = sums_[place].next) {
      if (vertex(sums_[place].key.region) == count(regions)) regions.push_back(sums_[place].key.region);
    }
    std::ranges::sort(regions);  // so that the same one takes up the solver's error on any number of ranks
    network.reset(count(regions));
    conductivities.assign(regions.size(), 0);
    edges.clear();
    for (int place = first; place >= 0; place = sums_[place].next) {
      const auto& [key, moment, weight, conductivity, next] = sums_[place];
      NodeEdge edge = {place, vertex(key.region), 0, 1, 0};
      network.potentials[edge.from] -= moment;
      if (key.beyond == key.region) continue;
      conductivities[edge.from] = std::max(conductivities[edge.from], conductivity);
      int other = first;
      while (other >= 0 && sums_[other].key != Key{key.beyond, key.region, key.label})
        other = sums_[other].next;
      if (const double both = other < 0 ? 0 : weight + sums_[other].weight; both > 0)
        edge = {place, edge.from, vertex(key.beyond), sums_[other].weight / both,
                (moment + sums_[other].moment) / both};
      network.potentials[edge.from] += weight * edge.jump;
      network.conductance(edge.from, edge.to) += weight * edge.share;
      edges.push_back(edge);
    }
    if (!is_quasi_monotone(edges, conductivities)) return std::nullopt;
    network.solve();
    for (const auto& [place, from, to, share, jump] : edges)
      found[place] = share * (network.potentials[from] - network.potentials[to]) - jump;
  }
  return found;
}

}  // namespace lsfem::detail::balance
