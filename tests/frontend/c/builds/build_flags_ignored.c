#ifdef SINGLE
typedef float real;
#else
typedef double real;
#endif
// fpbound: require 1 <= x <= 2
// fpbound: ensure absolute <= 1e-15
real third(real x) { return x / 3; }
