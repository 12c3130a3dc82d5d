/* The limits of each format. The values are in predefined.h. */
#if __STDC_VERSION__ > 201710 || defined __STDC_WANT_DEC_FP__ || defined __STDC_WANT_IEC_60559_BFP_EXT__ \
    || defined __STDC_WANT_IEC_60559_DFP_EXT__ || defined __STDC_WANT_IEC_60559_EXT__
#pragma fpbound may_define (FLT|L?DBL)_(NORM_MAX|SNAN|IS_IEC_60559) DEC(\d+_\w+|_EVAL_METHOD|_INFINITY|_NAN)
#pragma fpbound may_define CR_DECIMAL_DIG INFINITY NAN
#endif
#define FLT_RADIX 2
#define FLT_ROUNDS 1

#define FLT_MANT_DIG __FLT_MANT_DIG__
#define FLT_MIN_EXP __FLT_MIN_EXP__
#define FLT_MAX_EXP __FLT_MAX_EXP__
#define FLT_EPSILON __FLT_EPSILON__
#define FLT_MIN __FLT_MIN__
#define FLT_MAX __FLT_MAX__
#define FLT_DIG 6
#define FLT_MIN_10_EXP (-37)
#define FLT_MAX_10_EXP 38

#define DBL_MANT_DIG __DBL_MANT_DIG__
#define DBL_MIN_EXP __DBL_MIN_EXP__
#define DBL_MAX_EXP __DBL_MAX_EXP__
#define DBL_EPSILON __DBL_EPSILON__
#define DBL_MIN __DBL_MIN__
#define DBL_MAX __DBL_MAX__
#define DBL_DIG 15
#define DBL_MIN_10_EXP (-307)
#define DBL_MAX_10_EXP 308

#define LDBL_MANT_DIG __LDBL_MANT_DIG__
#define LDBL_MIN_EXP __LDBL_MIN_EXP__
#define LDBL_MAX_EXP __LDBL_MAX_EXP__
#define LDBL_EPSILON __LDBL_EPSILON__
#define LDBL_MIN __LDBL_MIN__
#define LDBL_MAX __LDBL_MAX__
#define LDBL_DIG 18
#define LDBL_MIN_10_EXP (-4931)
#define LDBL_MAX_10_EXP 4932

#pragma fpbound only_if __STDC_VERSION__ >= 199901
#define FLT_EVAL_METHOD __FLT_EVAL_METHOD__
#define DECIMAL_DIG 21

#pragma fpbound only_if __STDC_VERSION__ >= 201112
#define FLT_TRUE_MIN __FLT_DENORM_MIN__
#define FLT_DECIMAL_DIG 9
#define FLT_HAS_SUBNORM 1
#define DBL_TRUE_MIN __DBL_DENORM_MIN__
#define DBL_DECIMAL_DIG 17
#define DBL_HAS_SUBNORM 1
#define LDBL_TRUE_MIN __LDBL_DENORM_MIN__
#define LDBL_DECIMAL_DIG 21
#define LDBL_HAS_SUBNORM 1

#pragma fpbound only_if defined __STDC_WANT_IEC_60559_TYPES_EXT__
#pragma fpbound may_define FLT\d+X?_\w+
#define FLT16_MANT_DIG __FLT16_MANT_DIG__
#define FLT16_MIN_EXP __FLT16_MIN_EXP__
#define FLT16_MAX_EXP __FLT16_MAX_EXP__
#define FLT16_EPSILON __FLT16_EPSILON__
#define FLT16_MIN __FLT16_MIN__
#define FLT16_MAX __FLT16_MAX__
#define FLT16_TRUE_MIN __FLT16_DENORM_MIN__

#define FLT128_MANT_DIG __FLT128_MANT_DIG__
#define FLT128_MIN_EXP __FLT128_MIN_EXP__
#define FLT128_MAX_EXP __FLT128_MAX_EXP__
#define FLT128_EPSILON __FLT128_EPSILON__
#define FLT128_MIN __FLT128_MIN__
#define FLT128_MAX __FLT128_MAX__
#define FLT128_TRUE_MIN __FLT128_DENORM_MIN__
