// fpbound: spec 8 * x
// fpbound: ensure relative <= u
double f(double x) { return x * sizeof "abc"; }
