// What double precision can tell from zero. Each level is a share of the size of the terms.
#pragma once

namespace lsfem::detail::policy {

/// What rounding leaves after a few operations. So much more on its diagonal keeps a matrix definite.
inline constexpr double local_rounding = 1e-14;
/// What rounding leaves after a longer computation, such as an integral over the whole mesh.
inline constexpr double rounding = 1e-12;
/// A term or a difference below this share keeps too few digits to compute with. It counts as zero, or it is
/// found in another way.
inline constexpr double negligible = 1e-10;
/// Half of the digits, which is all that a solve with an ill-conditioned matrix can be relied on to keep.
inline constexpr double least_accuracy = 1e-7;

}  // namespace lsfem::detail::policy
