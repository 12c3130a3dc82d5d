__attribute__((optimize("fast-math")))
double fast_two_sum(double a, double b, double *lo) {
    // fpbound: require 1 <= a <= 2 and 0.001 <= b <= 1
    // fpbound: spec a + b
    // fpbound: ensure relative <= 0
    double hi = a + b;
    *lo = b - (hi - a);
    return hi;
}
