// Lists with an entry for each cell of a mesh, as users get and give them: the same on all ranks, and in the
// order of the cells' ids.
#pragma once

#include <algorithm>
#include <numeric>

#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Of the cells of all ranks, rank after rank. Collective, as are the next two.
inline std::vector<std::size_t> places_in_list(const Mesh& mesh) {
  std::vector<GlobalIndex> own(mesh.cells.size());
  std::ranges::transform(mesh.cells, own.begin(), &Cell::id);
  const std::vector<GlobalIndex> ids = mesh.communicator.gather(own);
  std::vector<std::size_t> order(ids.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t k) { return ids[k]; });
  std::vector<std::size_t> places(ids.size());
  for (std::size_t k = 0; k < order.size(); ++k) places[order[k]] = k;
  return places;
}

template <class Item>
std::vector<Item> list_of_all_cells(const Mesh& mesh, const std::vector<Item>& own) {
  const std::vector<Item> items = mesh.communicator.gather(own);
  std::vector<Item> list(items.size());
  for (std::size_t k = 0; const std::size_t place : places_in_list(mesh)) list[place] = items[k++];
  return list;
}

template <class Item>
std::vector<Item> entries_of_own_cells(const Mesh& mesh, const std::vector<Item>& list) {
  const std::vector<std::size_t> places = places_in_list(mesh);
  const GlobalIndex first = mesh.communicator.offset(count(mesh.cells));
  std::vector<Item> own(mesh.cells.size());
  for (int c = 0; c < count(own); ++c) own[c] = list[places[first + c]];
  return own;
}

}  // namespace lsfem::detail
