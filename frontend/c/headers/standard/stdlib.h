/* Its functions are built in, or not known. */
#include <stddef.h>
#include <feature-tests.h>
#pragma fpbound may_define _STDLIB_H MB_CUR_MAX alloca \
    W(CONTINUED|EXITED|EXITSTATUS|IF[A-Z]+ED|NOHANG|NOWAIT|STOPPED|STOPSIG|TERMSIG|UNTRACED)
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX __INT_MAX__
#if __FPBOUND_MISC
#include <endian.h>
#pragma fpbound may_define FD_[A-Z]+ NFDBITS
#endif
