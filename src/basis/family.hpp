#pragma once

namespace lsfem {

/// A kind of element. In d dimensions each has d + 1 jets: for `lagrange` the value, then the partial
/// derivatives; for `raviart_thomas` the divergence, then the components.
enum class Family { lagrange, raviart_thomas };

}  // namespace lsfem
