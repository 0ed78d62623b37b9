// No PDE: approximates a function in a space. The example compares local and global least squares.
#pragma once

#include <lsfem/lsfem.hpp>

namespace problems::fit {

inline lsfem::Program program() {
  return {.name = "lsfem-fit",
          .description = "u = f approximately, by a projection",
          .example =
              "-function 'cos(6*pi*x)' -cells 64 -basis spline -degree 3 -projection lsq,llsq,llsq_weighted"};
}

}  // namespace problems::fit
