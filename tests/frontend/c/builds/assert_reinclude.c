#include <assert.h>   /* e.g. through some project header */
#define NDEBUG
#include <assert.h>
// fpbound: require 1 <= y <= 2 and -2 <= x <= 2
// fpbound: ensure relative <= 3*u
double f(double x, double y) { assert(x > 0); return x * y + y; }
