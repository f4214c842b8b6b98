# One search, published with the command that it chose.

std_msgs/Header header
string status                     # such as navigating, arrived or stalled; docs/planner.md lists all
string backend                    # cpu or cuda
uint64 simulations
uint64 nodes
uint64 overflows                  # outcomes that found no free slot in the tree
float64 value                     # of the chosen action
float64 budget                    # s allowed
float64 search_time               # s taken
float64 clearance                 # m from the hull to the nearest obstacle
float64 cost_to_go                # about metres; infinite with no route
geometry_msgs/Wrench disturbance  # the estimated steady push
uint64 overruns                   # searches that missed their command, since configuring
