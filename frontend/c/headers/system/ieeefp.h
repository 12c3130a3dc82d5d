/* newlib and the BSDs. Also included as: sys/endian.h machine/endian.h machine/ieeefp.h */
#include <endian.h>
#define _LITTLE_ENDIAN __LITTLE_ENDIAN
#define _BIG_ENDIAN __BIG_ENDIAN
#define _BYTE_ORDER __BYTE_ORDER
#define __IEEE_LITTLE_ENDIAN
