// Classes of cells with spectrally similar matrices, so that BDDC factorises one matrix for many cells.
#pragma once

#include <vector>

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// Local cells whose matrices for one block are nearly multiples of one another, in the spectral sense.
struct CellClass {
  struct Member {
    int cell;
    double scale;  // of its matrix, over that of the model
  };

  int model;  // the most typical cell
  std::vector<Member> members;
};

/// Sorts the cells by the mean coefficients of a block in H(div), which hold geometry and physics. Classes
/// are as narrow as the number `wanted` allows, but never so wide that the model misleads.
std::vector<CellClass> classify_cells(const Jacobian& jacobian, int block, int wanted);

}  // namespace lsfem::detail
