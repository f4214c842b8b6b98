// The pointer tree as a control loop would pay for it: the default allocator, and freeing timed.
#define TIME_FREEING
#include "pointer_tree.cpp"
