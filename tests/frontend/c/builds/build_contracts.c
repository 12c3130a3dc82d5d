__attribute__((noinline)) double cross(double ax, double ay, double bx, double by) { return ax * by - ay * bx; }
// fpbound: require 1 <= x <= 2 and 1 <= y <= 2
// fpbound: ensure absolute <= 0
double self_cross(double x, double y) { return cross(x, y, x, y); }
