/* Also included as: sys/types.h */
#include <feature-tests.h>
#pragma fpbound may_define _SYS_TYPES_H
#if __FPBOUND_MISC
#include <endian.h>
#pragma fpbound may_define FD_[A-Z]+ NFDBITS
#endif
#pragma fpbound only_if 0
#include <stdint.h>
