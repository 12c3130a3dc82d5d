/* An assertion is a requirement on the inputs, unless NDEBUG removes it. Read at each include. */
#include <feature-tests.h>
#pragma fpbound may_define _ASSERT_H assert_perror
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
#define assert(condition) __fpbound_assert(condition)
#endif
#pragma fpbound only_if __FPBOUND_C11
#define static_assert _Static_assert
