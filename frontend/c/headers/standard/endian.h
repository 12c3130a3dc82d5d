/* The order of bytes. */
#include <feature-tests.h>
#pragma fpbound may_define _ENDIAN_H PDP_ENDIAN hto[bl]e\d+ [bl]e\d+toh
#define __LITTLE_ENDIAN 1234
#define __BIG_ENDIAN 4321
#define __BYTE_ORDER __LITTLE_ENDIAN
#define __FLOAT_WORD_ORDER __LITTLE_ENDIAN
#pragma fpbound only_if __FPBOUND_MISC
#define LITTLE_ENDIAN __LITTLE_ENDIAN
#define BIG_ENDIAN __BIG_ENDIAN
#define BYTE_ORDER __BYTE_ORDER
