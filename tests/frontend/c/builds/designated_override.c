struct dd { double hi, lo; };
struct cfg { struct dd k; };
#define DEFAULTS .k = {1, 0.5}
static const struct cfg c = { DEFAULTS, .k = {2} };
// fpbound: spec 2.5 * x
// fpbound: ensure relative <= u
double f(double x) { return (c.k.hi + c.k.lo) * x; }
