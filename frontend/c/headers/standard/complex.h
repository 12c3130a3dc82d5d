/* A complex number is a pair of parts. The arithmetic operators are not supported on it. */
#include <feature-tests.h>
#pragma fpbound may_define _COMPLEX_H I _Complex_I CMPLXF\d+X?
#define complex _Complex
#pragma fpbound only_if __FPBOUND_C11
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#define CMPLXF(x, y) __builtin_complex((float)(x), (float)(y))
#define CMPLXL(x, y) __builtin_complex((long double)(x), (long double)(y))
