/* Sun's fdlibm and newlib. */
#include <cdefs.h>
#include <errno.h>
#include <ieeefp.h>
#include <missing-header.h>
#include <word-macros.h>

#define __HI(x) (((int *)&(x))[1])
#define __LO(x) (((int *)&(x))[0])

/* Tests on the encoding of a float whose sign is cleared. */
#define FLT_UWORD_MIN 1
#define FLT_UWORD_MAX 0x7f7fffffL
#define FLT_UWORD_HALF_MAX 0x7effffffL
#define FLT_UWORD_IS_ZERO(w) ((w) == 0)
#define FLT_UWORD_IS_SUBNORMAL(w) ((w) < 0x00800000L)
#define FLT_UWORD_IS_FINITE(w) ((w) < 0x7f800000L)
#define FLT_UWORD_IS_INFINITE(w) ((w) == 0x7f800000L)
#define FLT_UWORD_IS_NAN(w) ((w) > 0x7f800000L)
#define FLT_LARGEST_EXP 254
#define FLT_SMALLEST_EXP (-22)
