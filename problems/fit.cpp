#include "fit.hpp"

int main(int argc, char** argv) { return lsfem::run(argc, argv, problems::fit::program(), {}); }
