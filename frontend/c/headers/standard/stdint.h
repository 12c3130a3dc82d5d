/* Also included as: inttypes.h */
#include <feature-tests.h>
#pragma fpbound may_define _STDINT_H _INTTYPES_H (PRI|SCN)[diouxX]\w+
#if __FPBOUND_GNU || __STDC_VERSION__ > 201710 || defined _ISOC2X_SOURCE \
    || defined __STDC_WANT_IEC_60559_BFP_EXT__
#pragma fpbound may_define (U?INT(\d+|_LEAST\d+|_FAST\d+|PTR|MAX)|PTRDIFF|SIG_ATOMIC|SIZE|WCHAR|WINT)_WIDTH
#endif

typedef signed char int8_t, __int8_t, int_least8_t, int_fast8_t;
typedef unsigned char uint8_t, __uint8_t, u_int8_t, uint_least8_t, uint_fast8_t;
#define INT8_MAX 0x7f
#define INT8_MIN (-INT8_MAX - 1)
#define UINT8_MAX 0xff
#define INT8_C(n) n
#define UINT8_C(n) n

typedef short int16_t, __int16_t, int_least16_t;
typedef unsigned short uint16_t, __uint16_t, u_int16_t, uint_least16_t;
#define INT16_MAX 0x7fff
#define INT16_MIN (-INT16_MAX - 1)
#define UINT16_MAX 0xffff
#define INT16_C(n) n
#define UINT16_C(n) n

typedef int int32_t, __int32_t, int_least32_t;
typedef unsigned uint32_t, __uint32_t, u_int32_t, uint_least32_t;
#define INT32_MAX 0x7fffffff
#define INT32_MIN (-INT32_MAX - 1)
#define UINT32_MAX 0xffffffffU
#define INT32_C(n) n
#define UINT32_C(n) n##U

typedef long int64_t, __int64_t, int_least64_t, int_fast64_t;
typedef unsigned long uint64_t, __uint64_t, u_int64_t, uint_least64_t, uint_fast64_t;
#define INT64_MAX 0x7fffffffffffffffL
#define INT64_MIN (-INT64_MAX - 1)
#define UINT64_MAX 0xffffffffffffffffUL
#define INT64_C(n) n##L
#define UINT64_C(n) n##UL

typedef long int_fast16_t, int_fast32_t, intptr_t, intmax_t, ssize_t;
typedef unsigned long uint_fast16_t, uint_fast32_t, uintptr_t, uintmax_t;
#define INT_LEAST8_MIN INT8_MIN
#define INT_LEAST8_MAX INT8_MAX
#define UINT_LEAST8_MAX UINT8_MAX
#define INT_LEAST16_MIN INT16_MIN
#define INT_LEAST16_MAX INT16_MAX
#define UINT_LEAST16_MAX UINT16_MAX
#define INT_LEAST32_MIN INT32_MIN
#define INT_LEAST32_MAX INT32_MAX
#define UINT_LEAST32_MAX UINT32_MAX
#define INT_LEAST64_MIN INT64_MIN
#define INT_LEAST64_MAX INT64_MAX
#define UINT_LEAST64_MAX UINT64_MAX
#define INT_FAST8_MIN INT8_MIN
#define INT_FAST8_MAX INT8_MAX
#define UINT_FAST8_MAX UINT8_MAX
#define INT_FAST16_MIN INT64_MIN
#define INT_FAST16_MAX INT64_MAX
#define UINT_FAST16_MAX UINT64_MAX
#define INT_FAST32_MIN INT64_MIN
#define INT_FAST32_MAX INT64_MAX
#define UINT_FAST32_MAX UINT64_MAX
#define INT_FAST64_MIN INT64_MIN
#define INT_FAST64_MAX INT64_MAX
#define UINT_FAST64_MAX UINT64_MAX
#define INTPTR_MIN INT64_MIN
#define INTPTR_MAX INT64_MAX
#define UINTPTR_MAX UINT64_MAX
#define INTMAX_MIN INT64_MIN
#define INTMAX_MAX INT64_MAX
#define UINTMAX_MAX UINT64_MAX
#define INTMAX_C(n) n##L
#define UINTMAX_C(n) n##UL
#define SIZE_MAX UINT64_MAX
#define PTRDIFF_MIN INT64_MIN
#define PTRDIFF_MAX INT64_MAX
#define SIG_ATOMIC_MIN INT32_MIN
#define SIG_ATOMIC_MAX INT32_MAX
#define WCHAR_MIN INT32_MIN
#define WCHAR_MAX INT32_MAX
#define WINT_MIN 0U
#define WINT_MAX UINT32_MAX

#pragma fpbound only_if 0
#include <stddef.h>
