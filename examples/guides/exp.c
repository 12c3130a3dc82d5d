#include <math.h>

// fpbound: spec exp(x)
// fpbound: require -80 <= x <= 80
float my_expf(float x)
{
    double z = x * 1.4426950408889634, k = rint(z), r = (z - k) * 0.6931471805599453, sum = 1;
    for (int i = 8; i > 0; i--)
        sum = 1 + sum * r / i;
    return ldexp(sum, (int)k);
}
