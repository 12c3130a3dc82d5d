/* Also included as: sys/types.h */
#include <feature-tests.h>
#pragma fpbound may_define _SYS_TYPES_H ((BIG|LITTLE|PDP)_ENDIAN|BYTE_ORDER) hto[bl]e\d+ [bl]e\d+toh FD_[A-Z]+ NFDBITS
#pragma fpbound only_if 0
#include <stdint.h>
