/* Read before every file: GCC on a little-endian LP64 machine with no excess precision. */
#define __FPBOUND__ 1
#define __STDC__ 1
#define __STDC_HOSTED__ 1
#define __STDC_IEC_559__ 1
#define __STDC_IEC_559_COMPLEX__ 1
#define __STDC_IEC_60559_BFP__ 201404L
#define __GCC_IEC_559 2
#define __VERSION__ "12.2.0"
#define __DATE__ "Jan  1 1970"
#define __TIME__ "00:00:00"
#define __GNUC__ 12
#define __GNUC_MINOR__ 2
#define __GNUC_PATCHLEVEL__ 0
#define __GNUC_STDC_INLINE__ 1
#define __FINITE_MATH_ONLY__ 0
#define __FLT_EVAL_METHOD__ 0

#define __LP64__ 1
#define _LP64 1
#define __CHAR_BIT__ 8
#define __SIZEOF_SHORT__ 2
#define __SIZEOF_INT__ 4
#define __SIZEOF_LONG__ 8
#define __SIZEOF_LONG_LONG__ 8
#define __SIZEOF_INT128__ 16
#define __SIZEOF_POINTER__ 8
#define __SIZEOF_FLOAT__ 4
#define __SIZEOF_DOUBLE__ 8
#define __SIZEOF_LONG_DOUBLE__ 16
#define __SIZEOF_FLOAT80__ 16
#define __SIZEOF_FLOAT128__ 16
#define __SIZEOF_SIZE_T__ 8
#define __SIZEOF_PTRDIFF_T__ 8
#define __SIZEOF_WCHAR_T__ 4
#define __SIZE_MAX__ 0xffffffffffffffffUL
#define __UINTPTR_MAX__ 0xffffffffffffffffUL
#define __INTPTR_MAX__ 0x7fffffffffffffffL
#define __INT_WIDTH__ 32
#define __LONG_WIDTH__ 64
#define __SCHAR_MAX__ 0x7f
#define __SHRT_MAX__ 0x7fff
#define __INT_MAX__ 0x7fffffff
#define __LONG_MAX__ 0x7fffffffffffffffL
#define __LONG_LONG_MAX__ 0x7fffffffffffffffLL
#define __SIZE_TYPE__ unsigned long
#define __PTRDIFF_TYPE__ long
#define __WCHAR_TYPE__ int
#define __INT32_TYPE__ int
#define __UINT32_TYPE__ unsigned
#define __INT64_TYPE__ long
#define __UINT64_TYPE__ unsigned long

#define __ORDER_LITTLE_ENDIAN__ 1234
#define __ORDER_BIG_ENDIAN__ 4321
#define __ORDER_PDP_ENDIAN__ 3412
#define __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__
#define __FLOAT_WORD_ORDER__ __ORDER_LITTLE_ENDIAN__

#define __FLT_RADIX__ 2

#define __FLT_MANT_DIG__ 24
#define __FLT_DIG__ 6
#define __FLT_HAS_DENORM__ 1
#define __FLT_MIN_EXP__ (-125)
#define __FLT_MAX_EXP__ 128
#define __FLT_EPSILON__ 0x1p-23f
#define __FLT_MIN__ 0x1p-126f
#define __FLT_MAX__ 0x1.fffffep127f
#define __FLT_DENORM_MIN__ 0x1p-149f

#define __DBL_MANT_DIG__ 53
#define __DBL_DIG__ 15
#define __DBL_HAS_DENORM__ 1
#define __DBL_MIN_EXP__ (-1021)
#define __DBL_MAX_EXP__ 1024
#define __DBL_EPSILON__ ((double)0x1p-52)
#define __DBL_MIN__ ((double)0x1p-1022)
#define __DBL_MAX__ ((double)0x1.fffffffffffffp1023)
#define __DBL_DENORM_MIN__ ((double)0x1p-1074)

#define __LDBL_MANT_DIG__ 64
#define __LDBL_DIG__ 18
#define __LDBL_HAS_DENORM__ 1
#define __LDBL_MIN_EXP__ (-16381)
#define __LDBL_MAX_EXP__ 16384
#define __LDBL_EPSILON__ 0x1p-63L
#define __LDBL_MIN__ 0x1p-16382L
#define __LDBL_MAX__ 0x1.fffffffffffffffep16383L
#define __LDBL_DENORM_MIN__ 0x1p-16445L

#define __FLT16_MANT_DIG__ 11
#define __FLT16_MIN_EXP__ (-13)
#define __FLT16_MAX_EXP__ 16
#define __FLT16_EPSILON__ 0x1p-10f16
#define __FLT16_MIN__ 0x1p-14f16
#define __FLT16_MAX__ 0x1.ffcp15f16
#define __FLT16_DENORM_MIN__ 0x1p-24f16

#define __FLT128_MANT_DIG__ 113
#define __FLT128_MIN_EXP__ (-16381)
#define __FLT128_MAX_EXP__ 16384
#define __FLT128_EPSILON__ 0x1p-112f128
#define __FLT128_MIN__ 0x1p-16382f128
#define __FLT128_MAX__ 0x1.ffffffffffffffffffffffffffffp16383f128
#define __FLT128_DENORM_MIN__ 0x1p-16494f128

/* glibc and the BSDs see these in every file, through their build or <sys/cdefs.h>. */
#pragma fpbound only_if 0
#define __GNUC_PREREQ(major, minor) (__GNUC__ * 100 + __GNUC_MINOR__ >= (major) * 100 + (minor))
#define __glibc_likely(condition) (condition)
#define __glibc_unlikely(condition) (condition)
#define __predict_true(condition) (condition)
#define __predict_false(condition) (condition)
#define __always_inline inline

/* Clang has these. */
#define __has_feature(name) 0
#define __has_extension(name) 0
