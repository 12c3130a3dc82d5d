/* newlib. */
#include <cdefs.h>
