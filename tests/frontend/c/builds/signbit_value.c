#include <math.h>
// fpbound: require -2 <= x <= -1
// fpbound: spec -x
// fpbound: ensure relative <= u
float f(float x) { return (1 - 2 * signbit(x)) * x; }
