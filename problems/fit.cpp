#include "fit.hpp"

#include "cli/embedding.hpp"

int main(int argc, char** argv) { return lsfem::detail::run_fit(argc, argv, problems::fit::program()); }
