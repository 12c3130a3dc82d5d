static const double C[][1] = {{1}, {2}, {}};
// fpbound: require 1 <= x <= 2
// fpbound: spec x + 2
// fpbound: ensure relative <= 2*u
double f(double x) {
    double s = 0;
    for (unsigned i = 0; i < sizeof C / sizeof *C; i++) s = s * x + C[i][0];
    return s;
}
