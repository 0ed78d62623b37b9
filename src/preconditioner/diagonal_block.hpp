// Some blocks of a Jacobian with themselves, as a Jacobian on a space of their own.
#pragma once

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// Its vectors are the part of the whole's that these blocks have. Everything here is collective.
struct DiagonalBlock : NonCopyable {
  DiagonalBlock(const DiscreteSystem& whole, Jacobian::Blocks own, bool is_definite);

  /// Takes the terms of a new linearisation.
  void follow(const Jacobian& whole);
  template <class Vector>
  [[nodiscard]] Vector part_of(Vector whole) const {
    return whole.subspan(first_, space.owned_size());
  }

  Jacobian::Blocks blocks;
  Space space;
  DiscreteSystem system;
  Jacobian jacobian;

 private:
  int first_;
};

}  // namespace lsfem::detail
