// The paper's control: the nodes of all layers share one set of arrays, in order of creation.
#include "arrays.hpp"

int main(int argc, char** argv) { run<ArrayTree<false>>(argc, argv); }
