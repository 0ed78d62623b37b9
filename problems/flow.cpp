#include "flow.hpp"

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, problems::flow::program(), problems::flow::pose);
}
