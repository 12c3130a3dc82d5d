/* newlib. Also included as: sys/_types.h machine/_default_types.h */
#pragma fpbound only_if 0
#include <stdint.h>
