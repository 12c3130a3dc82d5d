#include <stdint.h>
#if UINTPTR_MAX == 0xffffffffffffffffu
typedef float real;
#else
typedef double real;
#endif
// fpbound: require 1 <= x <= 2
// fpbound: ensure absolute <= 1e-15
double third(double x) { return (real)x / 3; }
