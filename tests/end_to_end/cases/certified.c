#include <math.h>

double cross(double a, double b, double c, double d) { return a * d - b * c; }

double hypot_naive(double x, double y)
{
    double sx = x * x, sy = y * y;
    return sqrt(sx + sy);
}

// fpbound: require 1 <= x <= 2 and y >= 0
double quotient(double x, double y) { return -(0.1 * x + y) / (4 * fabs(x * y) + 1) / 2; }

// fpbound: require 1 <= x <= 2 and |in| <= 3
double ranged(double x, double in) { return sqrt(x * 0.3 - 0.1) / (-5 - in * in) + fma(x, in, 40) / 8; }
