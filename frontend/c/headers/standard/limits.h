/* The ranges of the integer types. */
#include <feature-tests.h>
#pragma fpbound may_define (AIO|BC|NL|PTHREAD|XATTR|MQ|SEM)_\w+_(MAX|MIN) NL_\w+MAX MAX_CANON MAX_INPUT \
    (CHARCLASS_|HOST_|LOGIN_|TTY_)?NAME_MAX (COLL_WEIGHTS|DELAYTIMER|EXPR_NEST|IOV|LINE|NGROUPS)_MAX \
    (PATH|RE_DUP|RTSIG|SSIZE)_MAX PIPE_BUF PTHREAD_DESTRUCTOR_ITERATIONS NZERO (LONG|WORD)_BIT \
    U?LONG_LONG_M(AX|IN)
#if __FPBOUND_GNU || __STDC_VERSION__ > 201710 || defined _ISOC2X_SOURCE \
    || defined __STDC_WANT_IEC_60559_BFP_EXT__
#pragma fpbound may_define ([SU]?CHAR|U?(SHRT|INT|L?LONG)|BOOL)_WIDTH BOOL_MAX
#endif
#define CHAR_BIT 8
#define MB_LEN_MAX 16
#define SCHAR_MIN (-128)
#define SCHAR_MAX 127
#define UCHAR_MAX 255
#define CHAR_MIN SCHAR_MIN
#define CHAR_MAX SCHAR_MAX
#define SHRT_MIN (-32768)
#define SHRT_MAX 32767
#define USHRT_MAX 65535
#define INT_MIN (-INT_MAX - 1)
#define INT_MAX __INT_MAX__
#define UINT_MAX 0xffffffffU
#define LONG_MIN (-LONG_MAX - 1)
#define LONG_MAX __LONG_MAX__
#define ULONG_MAX 0xffffffffffffffffUL
#pragma fpbound only_if __FPBOUND_C99
#define LLONG_MIN (-LLONG_MAX - 1)
#define LLONG_MAX __LONG_LONG_MAX__
#define ULLONG_MAX 0xffffffffffffffffULL
