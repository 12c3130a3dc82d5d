/* The functions themselves are built in, with or without this header. */
#include <feature-tests.h>
#pragma fpbound may_define _MATH_H
#if __FPBOUND_GNU || __STDC_VERSION__ > 201710 || defined _ISOC2X_SOURCE \
    || defined __STDC_WANT_IEC_60559_BFP_EXT__ || defined __STDC_WANT_IEC_60559_TYPES_EXT__
#pragma fpbound may_define FP_(INT_|LLOGB)\w+ HUGE_VAL_F\w+ SNAN(L|F\w*)? M_\w+f\d+x? \
    is(canonical|eqsig|signaling|subnormal|zero)
#endif
typedef float float_t;
typedef double double_t;

#define HUGE_VAL __builtin_inf()

#pragma fpbound only_if __FPBOUND_C99
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
#define HUGE_VALF __builtin_inff()
#define HUGE_VALL __builtin_infl()

#define FP_NAN 0
#define FP_INFINITE 1
#define FP_ZERO 2
#define FP_SUBNORMAL 3
#define FP_NORMAL 4
#define FP_ILOGB0 (-__INT_MAX__ - 1)
#define FP_ILOGBNAN (-__INT_MAX__ - 1)
#define MATH_ERRNO 1
#define MATH_ERREXCEPT 2
#ifdef __NO_MATH_ERRNO__
#define math_errhandling MATH_ERREXCEPT
#else
#define math_errhandling (MATH_ERRNO | MATH_ERREXCEPT)
#endif

#define fpclassify(x) __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x)
#define isnan(x) __builtin_isnan(x)
#define isinf(x) __builtin_isinf_sign(x)
#define isfinite(x) __builtin_isfinite(x)
#define isnormal(x) __builtin_isnormal(x)
#define signbit(x) __builtin_signbit(x)
#define isgreater isgreater
#define isgreaterequal isgreaterequal
#define isless isless
#define islessequal islessequal
#define islessgreater islessgreater
#define isunordered isunordered

#ifdef __FP_FAST_FMA
#define FP_FAST_FMA 1
#endif
#ifdef __FP_FAST_FMAF
#define FP_FAST_FMAF 1
#endif

#pragma fpbound only_if __FPBOUND_XOPEN
#define MAXFLOAT __FLT_MAX__

#pragma fpbound only_if __FPBOUND_MISC || __FPBOUND_XOPEN
#define M_E 2.71828182845904523536
#define M_LOG2E 1.44269504088896340736
#define M_LOG10E 0.434294481903251827651
#define M_LN2 0.693147180559945309417
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 1.57079632679489661923
#define M_PI_4 0.785398163397448309616
#define M_1_PI 0.318309886183790671538
#define M_2_PI 0.636619772367581343076
#define M_2_SQRTPI 1.12837916709551257390
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 0.707106781186547524401

#pragma fpbound only_if __FPBOUND_GNU
#define M_Ef 2.71828182845904523536f
#define M_LOG2Ef 1.44269504088896340736f
#define M_LOG10Ef 0.434294481903251827651f
#define M_LN2f 0.693147180559945309417f
#define M_LN10f 2.30258509299404568402f
#define M_PIf 3.14159265358979323846f
#define M_PI_2f 1.57079632679489661923f
#define M_PI_4f 0.785398163397448309616f
#define M_1_PIf 0.318309886183790671538f
#define M_2_PIf 0.636619772367581343076f
#define M_2_SQRTPIf 1.12837916709551257390f
#define M_SQRT2f 1.41421356237309504880f
#define M_SQRT1_2f 0.707106781186547524401f

#define M_El 2.718281828459045235360287471352662498L
#define M_LOG2El 1.442695040888963407359924681001892137L
#define M_LOG10El 0.4342944819032518276511289189166050823L
#define M_LN2l 0.6931471805599453094172321214581765681L
#define M_LN10l 2.302585092994045684017991454684364208L
#define M_PIl 3.141592653589793238462643383279502884L
#define M_PI_2l 1.570796326794896619231321691639751442L
#define M_PI_4l 0.7853981633974483096156608458198757210L
#define M_1_PIl 0.3183098861837906715377675267450287241L
#define M_2_PIl 0.6366197723675813430755350534900574481L
#define M_2_SQRTPIl 1.128379167095512573896158903121545172L
#define M_SQRT2l 1.414213562373095048801688724209698079L
#define M_SQRT1_2l 0.7071067811865475244008443621048490393L
