/* glibc and FreeBSD. Also included as: fenv_private.h openlibm_math.h */
#include <cdefs.h>
#include <fenv.h>
#include <ieeefp.h>
#include <math-barriers.h>
#include <missing-header.h>
#include <word-macros.h>

#define SET_RESTORE_ROUND(mode) fesetround(mode)
#define SET_RESTORE_ROUNDF(mode) fesetround(mode)
#define SET_RESTORE_ROUNDL(mode) fesetround(mode)

#define EXTRACT_WORD64(i, d) EXTRACT_WORDS64(i, d)
#define INSERT_WORD64(d, i) INSERT_WORDS64(d, i)
#define STRICT_ASSIGN(type, variable, value) ((variable) = (type)(value))
#define ENTERI()
#define RETURNI(value) return (value)
#define RETURNF(value) return (value)
#define nan_mix_op(x, y, op) (((x) + 0.0L) op ((y) + 0))
#define nan_mix(x, y) nan_mix_op(x, y, +)
