#include <math.h>

// fpbound: require 1 <= x <= 1e15
double gap_naive(double x) { return sqrt(x + 1) - sqrt(x); }

// fpbound: require 1 <= x <= 1e15
// fpbound: ensure relative <= 4*u
double gap(double x) { return 1 / (sqrt(x + 1) + sqrt(x)); }
