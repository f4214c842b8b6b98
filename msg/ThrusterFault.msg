# What your own fault detector says of one thruster. It replaces what it last said of that thruster.

string DEAD="dead"    # it gives no force
string WEAK="weak"    # it gives `strength` of what it is commanded
string STUCK="stuck"  # it gives `force`, whatever it is commanded
string SOUND="sound"  # it works as the vehicle file says

uint32 thruster   # from 0, in the vehicle file's order
string condition  # one of the four above
float64 strength  # only if weak: above 0 and below 1
float64 force     # only if stuck: newtons, within the thruster's limits
