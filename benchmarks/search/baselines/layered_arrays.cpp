// The paper's algorithm: each layer has arrays of its own.
#include "arrays.hpp"

int main(int argc, char** argv) { run<ArrayTree<true>>(argc, argv); }
