#include <math.h>

// fpbound: ensure relative <= 5/2*u + 3/8*u^2
double hypot(double x, double y)
{
    double a = fmax(fabs(x), fabs(y)), b = fmin(fabs(x), fabs(y));
    if (a == 0) return 0;
    double r = b / a;
    return a * sqrt(fma(r, r, 1));
}

double naive_hypot(double x, double y) { return sqrt(x * x + y * y); }

// fpbound: require 1 <= x <= 2
double residual(double x) { return x * x - OFFSET; }

void both(double x, double y, double *sum, double *product) { *sum = x + y; *product = x * y; }
