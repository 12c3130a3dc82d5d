static double two_sum(double a, double b, double *e) {
    double s = a + b; *e = b - (s - a); return s;
}
static double sub(double a, double b) { return a - b; }
// fpbound: require 1 <= x <= 2 and 0.25 <= y <= 1
// fpbound: spec x + y
// fpbound: ensure relative <= 3*u
double f(double x, double y) { double e = 1; return sub(two_sum(x, y, &e), e); }
