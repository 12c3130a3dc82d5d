#ifndef M_PI
#define M_PI 3.14
#endif
#include <math.h>
// fpbound: spec 3.14 * x
// fpbound: ensure relative <= 2*u
double f(double x) { return M_PI * x; }
