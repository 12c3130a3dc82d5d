/* A complex number is a pair of parts. */
#include <feature-tests.h>
#pragma fpbound may_define _COMPLEX_H CMPLXF\d+X?
#define complex _Complex
#define _Complex_I __builtin_complex(0.0f, 1.0f)
#define I _Complex_I
#pragma fpbound only_if __FPBOUND_C11
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#define CMPLXF(x, y) __builtin_complex((float)(x), (float)(y))
#define CMPLXL(x, y) __builtin_complex((long double)(x), (long double)(y))
